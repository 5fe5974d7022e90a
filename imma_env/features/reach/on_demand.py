"""The four-hop reach of a few nodes, at the cost of their neighbourhoods alone.

It adds the same terms in the same order as `walks`, and so gives the same bits, but works from the
asked node outwards and remembers what it has worked out. That pays on large graphs without hubs:
tenfold at 10 million random arcs, in the benchmark `reach`. On the paper's graphs they are level.
"""

from typing import NamedTuple

import numpy as np

from imma_env.features.reach.sums import LOOP, LOOP_LOOP, P_LOOP, P, loops_of, prepare, toggle_nodes
from imma_env.features.reach.walks import first_reach
from imma_env.graphs.graph import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, inlined

_TWO_ARCS, _THREE_ARCS, _REACH = range(3)  # the columns of the memo


class _ResidualGraph(NamedTuple):
    """One residual graph, and what has been worked out in it.

    Attributes:
        offsets, targets: The outgoing arcs.
        p, p_loop: (arcs,) float32, for those arcs.
        sums: (5, n), as in `sums`.
        inactive: (n,) int8.
        memo: (n, 3) float32: the walks of exactly two and three arcs, and the whole reach.
        versions: (n, 3) int32, the version of the graph for which each entry of the memo holds.
    """

    offsets: Array
    targets: Array
    p: Array
    p_loop: Array
    sums: Array
    inactive: Array
    memo: Array
    versions: Array


class ReachOnDemand:
    """Follows one episode, and gives the reach of whichever nodes are asked for.

    Attributes:
        first: Every node's reach while no node is active.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = prepare(graph)
        self.first = first_reach(self._graph)
        offsets, targets, p = graph.outgoing
        self._residual = _ResidualGraph(
            offsets=offsets,
            targets=targets,
            p=p.astype(np.float32),
            p_loop=(p * loops_of(graph.outgoing, graph.incoming)).astype(np.float32),
            sums=self._graph.first_sums.copy(),
            inactive=np.ones(graph.num_nodes, np.int8),
            memo=np.zeros((graph.num_nodes, 3), np.float32),
            versions=np.zeros((graph.num_nodes, 3), np.int32),
        )
        self._version = 1

    def restore(self) -> None:
        """Go back to the whole graph."""
        self._residual.sums[:] = self._graph.first_sums
        self._residual.inactive[:] = 1
        self._version += 1

    def update(self, active: Array) -> None:
        """Take these active nodes out of the residual graph."""
        residual = self._residual
        changed = np.flatnonzero(residual.inactive == active)
        if len(changed):
            toggle_nodes(self._graph, residual.sums, residual.inactive, changed)
            self._version += 1

    def of(self, nodes: Array) -> Array:
        """Return the reach of some inactive nodes."""
        _work_out_reach(self._residual, self._version, nodes)
        return self._residual.memo[nodes, _REACH]


@inlined
def _walks_of_two(graph: _ResidualGraph, version: int, node: int) -> np.float32:
    if graph.versions[node, _TWO_ARCS] != version:
        total = np.float32(-graph.sums[LOOP, node])
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            target = graph.targets[arc]
            total += graph.p[arc] * np.float32(graph.sums[P, target] * graph.inactive[target])
        graph.memo[node, _TWO_ARCS] = total
        graph.versions[node, _TWO_ARCS] = version
    return np.float32(graph.memo[node, _TWO_ARCS])


@inlined
def _walks_of_three(graph: _ResidualGraph, version: int, node: int) -> np.float32:
    if graph.versions[node, _THREE_ARCS] != version:
        sums = graph.sums
        total = np.float32(sums[P_LOOP, node] - sums[LOOP, node] * sums[P, node])
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            if graph.inactive[graph.targets[arc]]:
                total += graph.p[arc] * _walks_of_two(graph, version, graph.targets[arc])
        graph.memo[node, _THREE_ARCS] = total
        graph.versions[node, _THREE_ARCS] = version
    return np.float32(graph.memo[node, _THREE_ARCS])


@allocation_free_kernel
def _work_out_reach(graph: _ResidualGraph, version: int, nodes: Array) -> None:
    sums, zero = graph.sums, np.float32(0)
    for node in nodes:
        if graph.versions[node, _REACH] == version:
            continue
        one = np.float32(sums[P, node])
        two = _walks_of_two(graph, version, node)
        three = _walks_of_three(graph, version, node)
        four = np.float32(-sums[LOOP_LOOP, node])
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            target = graph.targets[arc]
            if graph.inactive[target]:
                returning = graph.p_loop[arc] * np.float32(sums[P, target])
                four += graph.p[arc] * _walks_of_three(graph, version, target) + returning
        four = np.float32(four - sums[LOOP, node] * two)
        reach = np.float32(1)
        for walks in (one, two, three, four):
            reach += max(walks, zero)
        graph.memo[node, _REACH] = reach
        graph.versions[node, _REACH] = version
