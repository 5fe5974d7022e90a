"""What the training loop asks of a way to learn."""

from collections.abc import Callable
from typing import Protocol

from stable_baselines3.common.logger import Logger
from torch import Tensor

from agents.learning.checkpoint import RunRecord
from agents.protocol import Agent
from agents.support.statistics import Estimate
from imma_env import IMMAEnv
from imma_env.support.arrays import Array


class Learner(Protocol):
    """Learns in rounds. Each round seeds itself, so a resumed run equals an unbroken one."""

    rules: tuple[str, ...]  # the first of these that fits is drawn beside the curve
    validation_envs: list[IMMAEnv]

    def validation_episodes(self) -> int: ...

    def percent(self, spreads: Array, baseline: Array) -> Estimate:
        """Sum up the validation episodes."""

    def start(self, record: RunRecord, state: dict[str, Tensor] | None, log: Logger) -> None:
        """Build the network, anew or from a checkpoint's state."""

    def learn_round(self, report: Callable[[int], None]) -> int:
        """Return the steps done so far, and `report` them on the way."""

    def agent(self) -> Agent: ...

    def state(self) -> dict[str, Tensor]: ...
