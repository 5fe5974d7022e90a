"""Out-degrees in the residual graph."""

import numpy as np

from imma_env.graphs.graph import Adjacency
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel


@kernel
def residual_degrees(outgoing: Adjacency, active: Array, nodes: Array) -> Array:
    """Count the inactive out-neighbours of a few nodes."""
    offsets, targets, _ = outgoing
    degrees = np.zeros(len(nodes), np.int32)
    for index, node in enumerate(nodes):
        for arc in range(offsets[node], offsets[node + 1]):
            degrees[index] += active[targets[arc]] == 0
    return degrees
