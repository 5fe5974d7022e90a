"""What an agent is, how it declines an instance, and what the built-in agents share."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple, Protocol

import numpy as np

from imma_env.diffusion import Diffusion
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation, checked_observation
from imma_env.support.checks import whole_number
from imma_env.support.draws import named_stream
from imma_env.support.unpickling import OwnsItsArrays

INSTANCE_FLAGS = "--graph GRAPH [the env's flags]"  # in a message; the leaderboard fills them in
PUBLISHED = "its authors' graphs"  # the track of a network that others have trained
WayOfChoosing = Literal["lookup", "pool", "plan", "other"]
_INTEGER_TYPES = [np.dtype(np.int8), np.dtype(np.int8), np.dtype(np.int32)]


class Agent(Protocol):
    """Any object with these two methods. It never holds the env.

    One that draws no random numbers may say so with the attribute `is_deterministic = True`.
    One that has learnt may say how in `trained_on`, a text for the leaderboard.
    """

    def reset(self, instance: Instance, seed: int | None = None) -> None:
        """Start an episode. What follows must depend on no earlier episode.

        Args:
            instance: All that may be known before the first trial.
            seed: For the agent's own random numbers. It says nothing of the world.

        Raises:
            UnsuitableInstanceError: To decline the instance.
        """

    def act(self, observation: Observation) -> int | None:
        """Choose the next trial.

        Args:
            observation: The env's own observation.

        Returns:
            The number of the node to ask, or None to stop early.
        """


class UnsuitableInstanceError(ValueError):
    """An agent cannot play this instance. The leaderboard shows it as skipped there."""


class Training(NamedTuple):
    """What an agent was trained on, "one instance" or "generated graphs", and for how long."""

    track: str
    seconds: float | None


class WeightsFingerprint(str):
    """The `fingerprint` of a shipped learned agent. It covers weights, and no subclass's code."""


class BaseAgent(OwnsItsArrays):
    """Keeps the instance and a random stream, and stops when no action is legal.

    A subclass overrides `_choose`, and perhaps `_prepare` and `_start`.

    Attributes:
        revision: Raise it when an agent's choices or defaults change, so that no scores mix.
        training: What a learned agent was trained on.
        seconds_by_instance: Its training times, if it has weights for each of several instances.
        allows_for_pending: Whether it goes by `pending_chances`, so that advice need not show it an
            imagined spread. Advice looks for this attribute on any agent.
    """

    revision = 1
    training: Training | None = None
    seconds_by_instance: Mapping[str, float | None] = MappingProxyType({})
    allows_for_pending = False
    instance: Instance
    rng: np.random.Generator
    _ready = False

    @staticmethod
    def fits(model: Diffusion) -> bool:
        """Tell whether default runs should enter the agent under this model."""
        return True

    def way_of_choosing(self, model: Diffusion) -> WayOfChoosing:
        """Say where its time goes, so that advice can tell how many campaigns to simulate."""
        return "other"

    def for_forecasts(self, model: Diffusion) -> "BaseAgent":
        """Return the agent that chooses the later waves of simulated campaigns in its place."""
        return self

    def reset(self, instance: Instance, seed: int | None = None) -> None:
        check_instance(instance)
        self.rng = agent_stream(seed)
        if not self._ready or instance is not self.instance:
            self.instance = instance
            self._ready = False  # in case it declines
            self._prepare()
        self._ready = True
        self._start()

    def act(self, observation: Observation) -> int | None:
        if not self._ready:
            raise RuntimeError("act() was called before reset(instance); call that first")
        if np.shape(observation["active"]) != self.instance.beta.shape:
            raise ValueError("observation is not of the instance given to reset(); pass that one")
        if not _has_the_envs_types(observation):
            observation = checked_observation(self.instance, observation)
        if not np.count_nonzero(observation["action_mask"]):  # which is quicker than any()
            return None
        return self._choose(observation)

    def _prepare(self) -> None:
        """Do the work that lasts for all episodes of an instance. It may not use `rng`."""

    def _start(self) -> None:
        """Begin an episode."""

    def _choose(self, observation: Observation) -> int | None:
        """Return the node to ask. At least one is legal."""
        raise NotImplementedError


def require_papers_setting(instance: Instance) -> None:
    """Decline hidden betas and waves."""
    if not instance.is_papers_setting:
        raise UnsuitableInstanceError(
            "this agent needs known betas and each answer at once, and the instance has "
            f"{' and '.join(instance.describe_campaign())}; use a greedy agent"
        )


def _has_the_envs_types(observation: Observation) -> bool:
    """Check quickly, since every step does. A buffer of floats or a list fails the check."""
    types = [
        getattr(observation[key], "dtype", None) for key in ("active", "action_mask", "trials")
    ]
    return types == _INTEGER_TYPES


def agent_stream(seed: int | None) -> np.random.Generator:
    """Make a stream that differs from the env's even when both are given one seed."""
    return named_stream(seed, "agent")


def seeded_stream(seed: int | None) -> np.random.Generator:
    """Check a user's argument `seed`, and make its stream."""
    return agent_stream(seed if seed is None else whole_number("seed", seed, 0))
