"""The exact distribution of a cascade in a tiny graph. Sets of nodes are bit masks."""

import numpy as np
import scipy.sparse

from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.graphs import Graph


def members(num_nodes: int) -> Array:
    """Return (sets, n) bool: whether each set holds each node."""
    return (np.arange(2**num_nodes)[:, None] >> np.arange(num_nodes) & 1).astype(bool)


def transitions(graph: Graph) -> list[scipy.sparse.csr_array]:
    """For each seed node, the chance of going from each active set to each other."""
    size = 2**graph.num_nodes
    fails = np.ones((graph.num_nodes, graph.num_nodes))
    fails[graph.sources, graph.targets] = 1 - graph.probabilities
    # misses[S, v]: no arc from the set S to node v is live.
    misses = np.where(members(graph.num_nodes)[:, :, None], fails, 1).prod(axis=1)
    matrices = []
    for node in range(graph.num_nodes):
        before, after, chance = _outcomes(misses, node)
        matrices.append(scipy.sparse.csr_array((chance, (before, after)), shape=(size, size)))
    return matrices


@kernel
def _outcomes(misses: Array, seed_node: int) -> tuple[Array, Array, Array]:
    """A cascade is the set S if it reaches all of S from inside, and no arc leaves S.

    The first chance is 1, less the chances that it stops at a smaller set. Going through the
    sets in rising order, each hands that share on to its supersets.
    """
    size, num_nodes = misses.shape
    reaches_all = np.ones(size)
    room = 3 ** (num_nodes - 1)
    before, after, chances = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    count = 0
    for reached in range(size):
        if not reached >> seed_node & 1 or reaches_all[reached] < 1e-15:
            continue
        others = spared = (size - 1) ^ reached
        while True:  # over the subsets of `others`: the nodes that stay inactive
            chance = reaches_all[reached]
            for node in range(num_nodes):
                if spared >> node & 1:
                    chance *= misses[reached, node]
            before[count], after[count] = others ^ spared, (size - 1) ^ spared
            chances[count] = chance
            count += chance > 0
            if not spared:
                break
            reaches_all[reached | spared] -= chance
            spared = (spared - 1) & others
    return before[:count], after[:count], chances[:count]
