"""Out-degrees in the residual graph."""

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.graphs.graph import Adjacency


@kernel
def residual_degrees(outgoing: Adjacency, active: Array, nodes: Array) -> Array:
    """Count the inactive out-neighbours of a few nodes."""
    offsets, targets, _ = outgoing
    degrees = np.zeros(len(nodes), np.int32)
    for place, node in enumerate(nodes):
        for arc in range(offsets[node], offsets[node + 1]):
            degrees[place] += active[targets[arc]] == 0
    return degrees
