"""The four-hop reach of a few nodes, at the cost of their neighbourhoods.

This second form of the sums in `reach` pays on large graphs without hubs: tenfold at 10 million
random arcs, in the benchmark `reach`. On the paper's graphs the two are level.
"""

from typing import NamedTuple

import numpy as np

from imma_env.features.reach.sums import Sums, toggle
from imma_env.features.reach.walks import first_reach, topology
from imma_env.graphs.graph import Adjacency, Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel, lean

_TWO, _THREE, _ALL = range(3)


class _Residual(NamedTuple):
    offsets: Array
    targets: Array
    p: Array  # these two in single precision, by outgoing arc
    p_loop: Array
    sums: Sums
    inactive: Array
    known: Array  # (n, 3): the walks of two and of three arcs, and the whole reach
    stamps: Array  # the state in which each was worked out


class ReachOnDemand:
    """Gives the last reach of `Residual`, to the bit, by the same sums in the same order.

    Attributes:
        first: Every node's reach while none is active.
    """

    def __init__(self, graph: Graph) -> None:
        whole, nodes = topology(graph), graph.num_nodes
        self._graph, self.first = graph, first_reach(whole)
        self._first_sums, self._loops = whole.first_sums, whole.loops
        offsets, targets, p = graph.outgoing
        p_loop = (p * _by_source(graph.outgoing, graph.incoming, self._loops)).astype(np.float32)
        sums, inactive = Sums(*np.array(self._first_sums)), np.ones(nodes, np.int8)
        memo = np.zeros((nodes, 3), np.float32), np.zeros((nodes, 3), np.int32)
        self._residual = _Residual(
            offsets, targets, p.astype(np.float32), p_loop, sums, inactive, *memo
        )
        self._stamp = 1

    def restore(self) -> None:
        for now, first in zip(self._residual.sums, self._first_sums, strict=True):
            now[:] = first
        self._residual.inactive[:] = 1
        self._stamp += 1

    def update(self, active: Array) -> None:
        graph, sums, inactive = self._graph, self._residual.sums, self._residual.inactive
        changed = np.flatnonzero(inactive == active)
        if len(changed):
            toggle(graph.outgoing, graph.incoming, self._loops, sums, inactive, changed)
            self._stamp += 1

    def of(self, nodes: Array) -> Array:
        """Return the reach of inactive nodes."""
        _work_out(self._residual, self._stamp, nodes)
        return self._residual.known[nodes, _ALL]


@kernel
def _by_source(outgoing: Adjacency, incoming: Adjacency, loops: Array) -> Array:
    """Reorder the loops. An arc has one only if its reverse exists, and the two share it."""
    result = np.zeros(len(loops))
    for node in range(len(outgoing.offsets) - 1):
        back, end = np.int64(incoming.offsets[node]), incoming.offsets[node + 1]
        for arc in range(outgoing.offsets[node], outgoing.offsets[node + 1]):
            while back < end and incoming.neighbours[back] < outgoing.neighbours[arc]:
                back += 1
            if back < end and incoming.neighbours[back] == outgoing.neighbours[arc]:
                result[arc] = loops[back]
    return result


@inlined
def _two(graph: _Residual, stamp: int, node: int) -> np.float32:
    if graph.stamps[node, _TWO] != stamp:
        total = np.float32(-graph.sums.loop[node])
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            target = graph.targets[arc]
            total += graph.p[arc] * np.float32(graph.sums.p[target] * graph.inactive[target])
        graph.known[node, _TWO], graph.stamps[node, _TWO] = total, stamp
    return np.float32(graph.known[node, _TWO])


@inlined
def _three(graph: _Residual, stamp: int, node: int) -> np.float32:
    if graph.stamps[node, _THREE] != stamp:
        sums = graph.sums
        total = np.float32(sums.p_loop[node] - sums.loop[node] * sums.p[node])
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            if graph.inactive[graph.targets[arc]]:
                total += graph.p[arc] * _two(graph, stamp, graph.targets[arc])
        graph.known[node, _THREE], graph.stamps[node, _THREE] = total, stamp
    return np.float32(graph.known[node, _THREE])


@lean
def _work_out(graph: _Residual, stamp: int, nodes: Array) -> None:
    sums, zero = graph.sums, np.float32(0)
    for node in nodes:
        if graph.stamps[node, _ALL] == stamp:
            continue
        four = np.float32(-sums.loop_loop[node])
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            target = graph.targets[arc]
            if graph.inactive[target]:
                returning = graph.p_loop[arc] * np.float32(sums.p[target])
                four += graph.p[arc] * _three(graph, stamp, target) + returning
        two, reach = _two(graph, stamp, node), np.float32(1)
        four = np.float32(four - sums.loop[node] * two)
        for walks in (np.float32(sums.p[node]), two, _three(graph, stamp, node), four):
            reach += max(walks, zero)
        graph.known[node, _ALL], graph.stamps[node, _ALL] = reach, stamp
