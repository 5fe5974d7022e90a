"""What the training loop asks of a way to learn."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from stable_baselines3.common.logger import Logger
from torch import Tensor

from agents.learning.checkpoint import RunRecord
from agents.protocol import Agent
from agents.support.statistics import Estimate, geometric_percent, mean_interval, percent_terms
from imma_env import IMMAEnv
from imma_env.support.arrays import Array

VALIDATION_GRAPHS = 200


class Learner(ABC):
    """Learns in rounds. Each round seeds itself, so a resumed run equals an unbroken one.

    Attributes:
        rules: The first of these that fits is drawn beside the curve.
    """

    rules: tuple[str, ...] = ("credit-greedy", "max-reach")
    validation_envs: list[IMMAEnv]

    def validation_episodes(self) -> int:
        return VALIDATION_GRAPHS

    def percent(self, spreads: Array, baseline: Array) -> Estimate:
        """Sum up the validation episodes."""
        if len(self.validation_envs) > 1:
            return geometric_percent(spreads, baseline)
        return mean_interval(percent_terms(spreads, baseline))

    @abstractmethod
    def start(self, record: RunRecord, state: dict[str, Tensor] | None, log: Logger) -> None:
        """Build the network, anew or from a checkpoint's state."""

    @abstractmethod
    def learn_until(self, end: int, report: Callable[[int], None]) -> int:
        """Learn up to step `end` or just past it. Return the steps, and `report` on the way."""

    @abstractmethod
    def agent(self) -> Agent: ...

    @abstractmethod
    def state(self) -> dict[str, Tensor]: ...
