"""The paper's four heuristics, and the fixed rule over the learned policy's features."""

from functools import partial

import numpy as np

from agents.protocol import BaseAgent
from agents.support.choice import LazyGreedy, best_per_cost
from imma_env.features.columns import FIRST_ROW
from imma_env.features.reach.degree import residual_degrees
from imma_env.features.reach.residual import find_changed, new_residual_graphs
from imma_env.features.reach.sums import prepare
from imma_env.features.reach.walks import present_reach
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
        self._graph = prepare(self.instance.graph)
        self._residual = new_residual_graphs(self.instance.graph.num_nodes, 1)

    def _start(self) -> None:
        self._residual.needs_restart[:] = True

    def _choose(self, observation: Observation) -> int:
        active = observation["active"]
        if len(find_changed(self._residual, FIRST_ROW, active[None])):
            self._reach = present_reach(self._graph, self._residual, active)
        return best_per_cost(self.instance, observation, self._reach)
