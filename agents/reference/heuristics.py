"""The paper's four heuristics, and the fixed rule over the learned policy's features."""

import numpy as np

from agents.protocol import BaseAgent
from agents.support.choice import best_per_cost
from imma_env.features.columns import FIRST_ROW
from imma_env.features.reach.residual import find_changed, new_residual_graphs
from imma_env.features.reach.sums import prepare
from imma_env.features.reach.walks import present_reach
from imma_env.graphs.graph import Adjacency
from imma_env.problem.observation import Observation, chances_of_yes
from imma_env.support.arrays import Array, top
from imma_env.support.compiling import allocation_free_kernel

_FIRST_SORTED = 2048  # nodes, since to sort a whole large graph takes longer than an episode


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
        instance = self.instance
        # A hidden beta's chance may rise, so only 1 bounds it.
        is_bounded = self._times_beta and instance.has_known_betas
        self._beta = instance.beta if is_bounded else np.ones(len(instance.beta))
        self._bounds = np.diff(instance.graph.outgoing.offsets) * self._beta / instance.cost[:, 0]
        self._order = top(self._bounds, _FIRST_SORTED)

    def _choose(self, observation: Observation) -> int:
        instance = self.instance
        beta = chances_of_yes(instance, observation) if self._times_beta else self._beta
        state = observation["active"], observation["trials"], observation["action_mask"]
        terms = instance.graph.outgoing, beta, instance.cost, self._bounds
        while (node := _best_by_degree(self._order, *terms, *state)) < 0:
            self._order = top(self._bounds, 8 * len(self._order))
        return node


@allocation_free_kernel
def _best_by_degree(
    order: Array,
    outgoing: Adjacency,
    beta: Array,
    cost: Array,
    bounds: Array,
    active: Array,
    trials: Array,
    legal: Array,
) -> int:
    """Try nodes from the highest bound down, until none can win. Return -1 if `order` runs out."""
    best, best_ratio = -1, -np.inf
    for node in order:
        if bounds[node] < best_ratio:
            return best
        if legal[node]:
            degree = 0
            for arc in range(outgoing.offsets[node], outgoing.offsets[node + 1]):
                degree += active[outgoing.neighbours[arc]] == 0
            ratio = degree * beta[node] / cost[node, min(trials[node], cost.shape[1] - 1)]
            if ratio > best_ratio or (ratio == best_ratio and node < best):
                best, best_ratio = node, ratio
    return best if len(order) == len(bounds) else -1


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
