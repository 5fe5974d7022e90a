"""The paper's four heuristics, and the fixed rule over the learned policy's features."""

import numpy as np

from agents.choice import best_per_cost
from agents.protocol import BaseAgent
from imma_env.observation import Observation
from imma_env.residual import ResidualDegree, ResidualReach


class Random(BaseAgent):
    """A legal node, uniformly."""

    def _choose(self, observation: Observation) -> int:
        return int(self.rng.choice(np.flatnonzero(observation["action_mask"])))


class MaxProb(BaseAgent):
    """The most beta per cost."""

    def _choose(self, observation: Observation) -> int:
        return best_per_cost(self.instance, observation, self.instance.beta, times_beta=False)


class MaxDegree(BaseAgent):
    """The most residual out-degree per cost."""

    _times_beta = False

    def _start(self) -> None:
        self._degree = ResidualDegree(self.instance.graph)

    def _choose(self, observation: Observation) -> int:
        degree = self._degree.update(observation["active"])
        return best_per_cost(self.instance, observation, degree, self._times_beta)


class MaxDegreeProb(MaxDegree):
    """The most beta times residual out-degree per cost."""

    _times_beta = True


class MaxReach(BaseAgent):
    """The most beta times four-hop reach per cost."""

    def _start(self) -> None:
        self._reach = ResidualReach(self.instance.graph)

    def _choose(self, observation: Observation) -> int:
        self._reach.update(observation["active"])
        return best_per_cost(self.instance, observation, self._reach.reach[-1])
