"""The greedy choice: the legal node with the most gain per cost. Ties go to the lowest number."""

import numpy as np

from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, chances_of_yes
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, kernel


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
