"""The error by which an agent declines an instance."""


class UnsuitableInstanceError(ValueError):
    """An agent cannot play this instance. The leaderboard shows it as skipped there."""
