"""The exact distribution of a spread in a tiny graph. Sets of nodes are bit masks.

A spread ends as the set S if it reaches all of S from inside, and S convinces no one else. The
second chance is a product over nodes. The first is 1, less the chances that the spread stops at a
smaller set. So the sets are taken in rising order, and each hands its share on to its supersets.
"""

import numpy as np
import scipy.sparse

from imma_env.diffusion import Diffusion
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel


def members(num_nodes: int) -> Array:
    """Return (sets, n) bool: whether each set holds each node."""
    return (np.arange(2**num_nodes)[:, None] >> np.arange(num_nodes) & 1).astype(bool)


def transitions(model: Diffusion) -> list[scipy.sparse.csr_array]:
    """For each seed node, the chance of going from each active set to each other."""
    num_nodes = model.graph.num_nodes
    size = 2**num_nodes
    # misses[S, v]: the set S does not convince node v.
    misses = np.array(
        [model.chance_to_stay_inactive(x) for x in members(num_nodes).astype(np.int8)]
    )
    matrices = []
    for node in range(num_nodes):
        sets = np.empty((2, 3 ** (num_nodes - 1)), np.int32)
        chances = _outcomes(misses, node, sets[0], sets[1])
        before, after = sets[:, : len(chances)]
        matrices.append(scipy.sparse.csr_array((chances, (before, after)), shape=(size, size)))
    return matrices


@kernel
def _outcomes(misses: Array, seed_node: int, before: Array, after: Array) -> Array:
    """List each possible active set `before` a yes and the set `after` it. Return the chances.

    They are given that the first set has convinced none of the others.
    """
    size, num_nodes = misses.shape
    chances = np.empty(len(before))
    reaches_all = np.empty(size)
    all_miss = np.ones(size)
    count = 0
    for start in range(size):
        is_possible = not start >> seed_node & 1
        for node in range(num_nodes):
            is_possible &= start >> node & 1 == 1 or misses[start, node] > 0
        if not is_possible:
            continue
        first = reached = start | 1 << seed_node
        reaches_all[:] = 1
        while reached < size:  # over the supersets of `first`, rising
            if reaches_all[reached] >= 1e-15:
                others, spared = (size - 1) ^ reached, 0
                while spared != others:  # over the subsets of `others`, rising
                    spared = (spared - others) & others
                    node = 0
                    while not spared >> node & 1:
                        node += 1
                    still_misses = misses[reached, node] / misses[start, node]
                    all_miss[spared] = all_miss[spared ^ 1 << node] * still_misses
                    reaches_all[reached | spared] -= reaches_all[reached] * all_miss[spared]
                chance = reaches_all[reached] * all_miss[others]
                if chance > 0:
                    before[count] = start
                    after[count] = reached
                    chances[count] = chance
                    count += 1
            reached = (reached + 1) | first
    return chances[:count]
