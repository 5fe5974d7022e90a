"""The independent cascade: each arc is live with its probability."""

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.diffusion.frontier import admit
from imma_env.draws import ONE, Key, uniform
from imma_env.graphs.graph import Adjacency


@kernel
def cascade(arcs: Adjacency, key: Key, active: Array, queue: Array, seed_nodes: int) -> int:
    """Spread from the inactive nodes queue[:seed_nodes] and return how many turn active.

    They are marked in `active`, and listed at the front of `queue`.
    """
    offsets, targets, probabilities = arcs
    head, size = np.uint64(0), np.uint64(seed_nodes)
    for place in range(size):
        active[queue[place]] = 1
    while head < size:
        node = np.uint64(queue[head])
        head += ONE
        end = size
        # Write always and advance only if live: a branch here would be mispredicted often.
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
            queue[end] = targets[arc]
            end += np.uint64(uniform(key, arc) < probabilities[arc])
        size = admit(queue, size, end, active)
    return np.int64(size)  # type: ignore[return-value]
