"""The evidence, in counts of RR sets, that a node has 1 - epsilon of every rival's weighted gain.

It is the logarithm of a fair bet's winnings: each set that holds the node wins, and each that holds
the rival loses. docs/methods.md says why it seldom gets large if the claim is false.
"""

import numpy as np

from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel, signed

_AIM = 0.4  # the bet grows fastest if the node has (1 - epsilon) ** _AIM of its rival's gain


@inlined
def stakes(weight_ratio: float, epsilon: float) -> tuple[float, float]:
    """Return the share won with each of a node's sets, and that lost with each of its rival's."""
    wanted = 1 - epsilon
    aim = wanted**_AIM
    won = (aim / wanted - 1) / (1 + aim * weight_ratio)
    return won, won * wanted * weight_ratio


@kernel
def evidence_share(
    node: int, weights: Array, counts: Array, epsilon: float, needed: float
) -> float:
    """Return the least evidence against any rival as a share of that needed, and at most 1.

    No weight may be above 1.
    """
    # Evidence falls with a rival's weight and count, so most rivals are beaten with the heaviest.
    won, lost = stakes(1 / weights[node], epsilon)
    hits = counts[node]
    harmless = np.floor((hits * np.log1p(won) - needed) / -np.log1p(-lost))
    harmless_count = signed(min(max(harmless, -1), 2**31))
    least = needed
    for rival, count in enumerate(counts):
        if count > harmless_count and rival != node and weights[rival] > 0:
            won, lost = stakes(weights[rival] / weights[node], epsilon)
            lower_bound = hits * won / (1 + won) - count * lost / (1 - lost)
            if lower_bound < least:  # which spares most logarithms
                least = min(least, hits * np.log1p(won) + count * np.log1p(-lost))
    return least / needed


@kernel
def leader(weights: Array, counts: Array) -> int:
    """Return the node with the highest weighted count. No weight may be above 1."""
    best, highest = 0, 0.0
    least_count = 0  # with fewer sets, a node cannot lead even at a weight of 1
    for node, count in enumerate(counts):
        # The half lets a node with weight and no sets beat one with no weight.
        if count >= least_count and weights[node] * (count + 0.5) > highest:
            best = node
            highest = weights[node] * (count + 0.5)
            least_count = signed(highest - 0.5)
    return best
