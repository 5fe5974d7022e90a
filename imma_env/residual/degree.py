"""Out-degrees in the residual graph."""

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.graphs.graph import Adjacency, Graph


class ResidualDegree:
    """Counts each node's inactive out-neighbours. An update costs the new nodes' in-arcs."""

    def __init__(self, graph: Graph) -> None:
        self._incoming = graph.incoming
        self._active = np.zeros(graph.num_nodes, np.int8)
        self._degree = np.diff(graph.outgoing.offsets).astype(np.int32)

    def update(self, active: Array) -> Array:
        _update_degrees(self._incoming, self._active, active, self._degree)
        return self._degree


@kernel
def _update_degrees(incoming: Adjacency, known: Array, active: Array, degree: Array) -> None:
    offsets, sources, _ = incoming
    for node in np.flatnonzero(known != active):
        change = known[node] - active[node]
        known[node] = active[node]
        for arc in range(offsets[node], offsets[node + 1]):
            degree[sources[arc]] += change


@kernel
def residual_degrees(outgoing: Adjacency, active: Array, nodes: Array) -> Array:
    """Count the inactive out-neighbours of a few nodes."""
    offsets, targets, _ = outgoing
    degrees = np.zeros(len(nodes), np.int32)
    for place, node in enumerate(nodes):
        for arc in range(offsets[node], offsets[node + 1]):
            degrees[place] += active[targets[arc]] == 0
    return degrees
