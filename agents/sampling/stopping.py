"""The paper's Algorithm 3, which decides how many RR sets one choice needs.

It doubles two independent collections. The first picks the best node. The second gives a lower
bound on that node's gain, and the rule stops once this is close enough to the first's estimate.
"""

from math import ceil, log, log2, sqrt
from typing import NamedTuple

import numpy as np

from agents.sampling.reverse import Sampler, count_sets, residual_graph_of
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel
from imma_env.support.draws import new_key


class Schedule(NamedTuple):
    """The rule's constants, each with its name in the paper."""

    first_size: int  # theta
    rounds: int  # i_max
    confidence: float  # a
    good_ratio: float  # 1 - epsilon-bar


def schedule(residual_nodes: int, epsilon: float) -> Schedule:
    delta = 0.01 * epsilon / residual_nodes
    epsilon_bar = (epsilon - delta * residual_nodes) / (1 - delta * residual_nodes)
    epsilon_hat = epsilon_bar / (1 - epsilon_bar)
    rounds = max(1, ceil(log2((2 + 2 * epsilon_hat / 3) * residual_nodes / epsilon_hat**2)) + 1)
    first_size = ceil(log(2 / delta) + log(residual_nodes))
    return Schedule(first_size, rounds, log(2 * rounds / delta), 1 - epsilon_bar)


def lower_bound(estimate: float, size: int, confidence: float) -> float:
    """Return the paper's lower confidence bound on a mean of `size` values in [0, 1]."""
    share = confidence / size
    return (sqrt(estimate + 2 * share / 9) - sqrt(share / 2)) ** 2 - share / 18


def select_node(
    sampler: Sampler,
    active: Array,
    weights: Array,
    epsilon: float,
    rng: np.random.Generator,
    pending: Array | None = None,
) -> int:
    """Pick a node for weight times spread. Weights are in [0, 1], and 0 for illegal nodes.

    With `pending`, the chances of the trials that are not answered yet, a node's spread is what it
    would add to theirs.
    """
    residual = residual_graph_of(active, pending)
    plan = schedule(len(residual.roots), epsilon)
    # Narrow counts stay in the processor's cache.
    count_type = np.int32 if plan.first_size * 2**plan.rounds < 2**31 else np.int64
    choosing, checking = np.zeros((2, len(active)), count_type)
    size = 0
    for _ in range(plan.rounds):
        more = size or plan.first_size
        for counts in (choosing, checking):
            count_sets(sampler, new_key(rng), more, residual, counts)
        size += more
        node = _heaviest(weights, choosing)
        upper = weights[node] * choosing[node] / size
        lower = lower_bound(weights[node] * checking[node] / size, size, plan.confidence)
        if upper > 0 and lower >= plan.good_ratio * upper:
            break
    return node if upper > 0 else int(weights.argmax())


@allocation_free_kernel
def _heaviest(weights: Array, counts: Array) -> int:
    """Return the argmax of `weights * counts`, without making that array."""
    best, highest = 0, 0.0
    for node in range(len(counts)):
        if weights[node] * counts[node] > highest:
            best, highest = node, weights[node] * counts[node]
    return best
