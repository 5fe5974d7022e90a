"""The error by which an agent declines an instance."""

INSTANCE_FLAGS = "--graph GRAPH [the env's flags]"  # in a message; the leaderboard fills them in


class UnsuitableInstanceError(ValueError):
    """An agent cannot play this instance. The leaderboard shows it as skipped there."""
