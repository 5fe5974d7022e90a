"""The paper's four heuristics, and the fixed rule over the learned policy's features."""

from functools import partial

import numpy as np

from agents.protocol import BaseAgent
from agents.support.choice import LazyGreedy, best_per_cost
from imma_env.features.reach.degree import residual_degrees
from imma_env.features.reach.on_demand import ReachOnDemand
from imma_env.problem.observation import Observation, chances_of_yes


class Random(BaseAgent):
    """A legal node, uniformly."""

    def _choose(self, observation: Observation) -> int:
        return int(self.rng.choice(np.flatnonzero(observation["action_mask"])))


class MaxProb(BaseAgent):
    """The most beta per cost."""

    def _choose(self, observation: Observation) -> int:
        chances = chances_of_yes(self.instance, observation)
        return best_per_cost(self.instance, observation, chances, times_beta=False)


class MaxDegree(BaseAgent):
    """The most residual out-degree per cost."""

    _times_beta = False

    def _prepare(self) -> None:
        degrees = np.diff(self.instance.graph.outgoing.offsets)
        self._greedy = LazyGreedy(self.instance, degrees, self._times_beta)

    def _choose(self, observation: Observation) -> int:
        degrees = partial(residual_degrees, self.instance.graph.outgoing, observation["active"])
        return self._greedy.best(observation, degrees)


class MaxDegreeProb(MaxDegree):
    """The most beta times residual out-degree per cost."""

    _times_beta = True


class MaxReach(BaseAgent):
    """The most beta times four-hop reach per cost."""

    def _prepare(self) -> None:
        self._reach = ReachOnDemand(self.instance.graph)
        # The margin is for rounding in single precision.
        self._greedy = LazyGreedy(self.instance, 1.001 * self._reach.first, times_beta=True)

    def _start(self) -> None:
        self._reach.restore()

    def _choose(self, observation: Observation) -> int:
        self._reach.update(observation["active"])
        return self._greedy.best(observation, self._reach.of)
