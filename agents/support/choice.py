"""The greedy choice: the legal node with the most gain per cost."""

from collections.abc import Callable

import numpy as np

from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array, top
from imma_env.support.compiling import kernel

_FIRST_BATCH = 128


def best_per_cost(
    instance: Instance, observation: Observation, gains: Array, times_beta: bool = True
) -> int:
    """Ties go to the lowest node number."""
    beta = instance.beta if times_beta else None
    return _best(gains, beta, instance.cost, observation["trials"], observation["action_mask"])


@kernel
def _best(gains: Array, beta: Array | None, cost: Array, trials: Array, legal: Array) -> int:
    best, best_ratio = -1, -np.inf
    last = cost.shape[1] - 1
    for node in range(len(legal)):
        gain = gains[node] if beta is None else gains[node] * beta[node]
        ratio = gain / cost[node, min(trials[node], last)]
        if ratio > best_ratio and legal[node]:
            best, best_ratio = node, ratio
    return best


class ChancesPerCost:
    """Gives each node's beta over its next cost, and 0 for illegal nodes."""

    def __init__(self, instance: Instance) -> None:
        self._prices = (instance.beta / instance.cost[:, 0], instance.beta, instance.cost)

    def __call__(self, observation: Observation) -> Array:
        return _chances(*self._prices, observation["trials"], observation["action_mask"])


@kernel
def _chances(first: Array, beta: Array, cost: Array, trials: Array, legal: Array) -> Array:
    chances, last = first * legal, cost.shape[1] - 1
    for node, earlier in enumerate(trials):
        if earlier and legal[node]:
            chances[node] = beta[node] / cost[node, min(earlier, last)]
    return chances


class Contenders:
    """Finds the best node per cost by looking at few, where no gain ever passes its first value.

    Nodes are tried from the highest first score down, until none can beat the best so far.
    """

    def __init__(self, instance: Instance, highest_gains: Array, times_beta: bool) -> None:
        self._instance = instance
        self._beta = instance.beta if times_beta else np.ones(len(instance.beta))
        self._bounds = highest_gains * self._beta / instance.cost[:, 0]
        self._order = top(self._bounds, _FIRST_BATCH * 16)

    def best(self, observation: Observation, gains_of: Callable[[Array], Array]) -> int:
        """Return what `best_per_cost` would. `gains_of` gives the present gains of some nodes."""
        best, best_ratio, start, end = -1, -np.inf, 0, _FIRST_BATCH
        while start < len(self._bounds):
            if len(self._order) < min(end, len(self._bounds)):
                self._order = top(self._bounds, 8 * end)
            nodes = self._order[start:end]
            if self._bounds[nodes[0]] < best_ratio:
                break
            nodes = _still_in(nodes, observation["action_mask"], self._bounds, best_ratio)
            prices = (self._beta, self._instance.cost, observation["trials"])
            best, best_ratio = _best_among(nodes, gains_of(nodes), *prices, best, best_ratio)
            start, end = end, 4 * end
        return best


@kernel
def _still_in(nodes: Array, legal: Array, bounds: Array, best_ratio: float) -> Array:
    kept, count = np.empty(len(nodes), np.int64), 0
    for node in nodes:
        kept[count] = node
        count += legal[node] != 0 and bounds[node] >= best_ratio
    return kept[:count]


@kernel
def _best_among(
    nodes: Array, gains: Array, beta: Array, cost: Array, trials: Array, best: int, highest: float
) -> tuple[int, float]:
    for place, node in enumerate(nodes):
        ratio = gains[place] * beta[node] / cost[node, min(trials[node], cost.shape[1] - 1)]
        if ratio > highest or (ratio == highest and node < best):
            best, highest = node, ratio
    return best, highest
