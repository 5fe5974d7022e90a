"""The greedy choice: the legal node with the most gain per cost."""

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.observation import Observation
from imma_env.problem.instance import Instance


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
