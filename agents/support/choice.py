"""The greedy choice: the legal node with the most gain per cost. Ties go to the lowest number."""

from collections.abc import Callable

import numpy as np

from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, chances_of_yes
from imma_env.support.arrays import Array, top
from imma_env.support.compiling import allocation_free_kernel, jitable, kernel

_FIRST_BATCH = 128


def best_per_cost(
    instance: Instance, observation: Observation, gains: Array, times_beta: bool = True
) -> int:
    """Return the legal node with the most beta times gain per cost, or -1 if none is legal."""
    beta = chances_of_yes(instance, observation) if times_beta else None
    return _best(gains, beta, instance.cost, observation["trials"], observation["action_mask"])


@allocation_free_kernel
def _best(gains: Array, beta: Array | None, cost: Array, trials: Array, legal: Array) -> int:
    best, best_ratio = -1, -np.inf
    last_trial = cost.shape[1] - 1
    for node in range(len(legal)):
        gain = gains[node] if beta is None else gains[node] * beta[node]
        ratio = gain / cost[node, min(trials[node], last_trial)]
        if ratio > best_ratio and legal[node]:
            best, best_ratio = node, ratio
    return best


class ChancesPerCost:
    """Gives each node's beta over its next cost, and 0 for illegal nodes."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._of_first_trials = instance.beta / instance.cost[:, 0]

    def __call__(self, observation: Observation) -> Array:
        instance = self._instance
        beta, cost = chances_of_yes(instance, observation), instance.cost
        first = self._of_first_trials if instance.has_known_betas else beta / cost[:, 0]
        trials, legal = observation["trials"], observation["action_mask"]
        return _chances_per_cost(first, beta, cost, trials, legal)


@kernel
def _chances_per_cost(first: Array, beta: Array, cost: Array, trials: Array, legal: Array) -> Array:
    ratios = first * legal
    last_trial = cost.shape[1] - 1
    for node, earlier in enumerate(trials):
        if earlier and legal[node]:
            ratios[node] = beta[node] / cost[node, min(earlier, last_trial)]
    return ratios


class LazyGreedy:
    """Finds the best node per cost by looking at few, where no gain ever passes its first value.

    Nodes are tried from the highest first ratio down, until none can beat the best so far.
    """

    def __init__(self, instance: Instance, highest_gains: Array, times_beta: bool) -> None:
        self._instance = instance
        self._beta_varies = times_beta and not instance.has_known_betas
        # A hidden beta's chance may rise, so only 1 bounds it.
        is_bounded = times_beta and instance.has_known_betas
        self._beta = instance.beta if is_bounded else np.ones(len(instance.beta))
        self._bounds = highest_gains * self._beta / instance.cost[:, 0]
        self._order = top(self._bounds, 16 * _FIRST_BATCH)

    def best(self, observation: Observation, gains_of: Callable[[Array], Array]) -> int:
        """Return what `best_per_cost` would. `gains_of` gives the present gains of some nodes."""
        bounds, cost = self._bounds, self._instance.cost
        beta = chances_of_yes(self._instance, observation) if self._beta_varies else self._beta
        best, best_ratio = -1, -np.inf
        start, end = 0, _FIRST_BATCH
        while start < len(bounds):
            if len(self._order) < min(end, len(bounds)):
                self._order = top(bounds, 8 * end)
            nodes = self._order[start:end]
            if bounds[nodes[0]] < best_ratio:
                break
            nodes = _may_lead(nodes, observation["action_mask"], bounds, best_ratio)
            trials = observation["trials"]
            node, ratio = _best_among(nodes, gains_of(nodes), beta, cost, trials)
            if _beats(node, ratio, best, best_ratio):
                best, best_ratio = node, ratio
            start, end = end, 4 * end
        return best


@kernel
def _may_lead(nodes: Array, legal: Array, bounds: Array, best_ratio: float) -> Array:
    kept, count = np.empty(len(nodes), np.int64), 0
    for node in nodes:
        if legal[node] and bounds[node] >= best_ratio:
            kept[count] = node
            count += 1
    return kept[:count]


@allocation_free_kernel
def _best_among(
    nodes: Array, gains: Array, beta: Array, cost: Array, trials: Array
) -> tuple[int, float]:
    best, best_ratio = -1, -np.inf
    last_trial = cost.shape[1] - 1
    for index, node in enumerate(nodes):
        ratio = gains[index] * beta[node] / cost[node, min(trials[node], last_trial)]
        if _beats(node, ratio, best, best_ratio):
            best, best_ratio = node, ratio
    return best, best_ratio


@jitable
def _beats(node: int, ratio: float, best: int, best_ratio: float) -> bool:
    return ratio > best_ratio or (ratio == best_ratio and node < best)
