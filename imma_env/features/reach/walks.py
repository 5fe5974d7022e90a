"""Every node's degree, inflow and expected reach in the residual graphs of some episodes."""

from typing import NamedTuple

import numpy as np

from imma_env.features.changes import differences
from imma_env.features.reach.sums import Arcs, Sums, prepare, toggle
from imma_env.graphs.graph import Adjacency, Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import copy_into, kernel, lean, signed

HOPS = 4
_SUMS = len(Sums._fields)
LANES = 32  # episodes whose walks are counted side by side, in the processor's vectors


class Topology(NamedTuple):
    outgoing: Adjacency
    incoming: Adjacency
    loops: Array  # in the order of `incoming`
    arcs: Arcs
    first_sums: Array


class _State(NamedTuple):
    sums: Array
    active: Array
    inactive: Array
    degrees: Array
    is_fresh: Array  # the row starts again at its next update


def topology(graph: Graph) -> Topology:
    loops, sums = np.zeros(graph.num_arcs), np.zeros((_SUMS, graph.num_nodes))
    arcs = prepare(graph.outgoing, graph.incoming, loops, Sums(*sums))
    return Topology(graph.outgoing, graph.incoming, loops, arcs, sums)


def first_reach(graph: Topology) -> Array:
    """Return every node's reach within `HOPS` arcs, while none is active."""
    inactive = np.ones((1, graph.first_sums.shape[1]), np.int8)
    values = np.empty((1, 2 + HOPS, inactive.size), np.float32)
    _count_walks(
        graph.arcs, graph.first_sums[None], inactive, None, 0, values, _block(inactive.size, 1)
    )
    return values[0, -1].copy()


def _block(nodes: int, lanes: int) -> Array:
    return np.empty((HOPS + 1, nodes, lanes), np.float32)


class Residual:
    """Sums the probabilities of walks that never step straight back.

    That is the expected spread within so many hops on a tree, and more than that elsewhere.

    Attributes:
        logs: (episodes, 6, n): of 1 plus the out-degree, the inflow, and the walks of up to 1, 2,
            3 and 4 arcs.
    """

    def __init__(self, graph: Graph, count: int = 1) -> None:
        nodes = graph.num_nodes
        self._graph, self._shared = graph, topology(graph)
        self._own: dict[int, Topology] = {}  # of the rows that have another graph
        active, inactive = np.ones((2, count, nodes), np.int8)
        counts = active, inactive, np.zeros((count, nodes), np.int32)
        self._state = _State(np.zeros((count, _SUMS, nodes)), *counts, np.ones(count, bool))
        self._blocks = _block(nodes, 1), _block(nodes, min(count, LANES))
        self.logs = np.zeros((count, 2 + HOPS, nodes), np.float32)

    def set_graph(self, row: int, graph: Graph) -> None:
        if graph is not self._graph:
            self._own[row] = topology(graph)

    def restart(self, rows: Array) -> None:
        self._state.is_fresh[rows] = True

    def update(self, rows: Array, active: Array) -> Array:
        """Take note of some rows' active nodes, and return the places of those that changed."""
        state, logs = self._state, self.logs
        places = _changed(state, rows, active)
        lanes = 1 if self._own or len(places) < 4 else self._blocks[1].shape[2]
        for first in range(0, len(places), lanes):
            own = rows[part := places[first : first + lanes]]
            graph = self._own.get(own[0], self._shared)
            values = np.empty((len(own), *logs.shape[1:]), np.float32)
            _follow(graph, state, own, part, active, values)
            group, block = own if lanes > 1 else None, self._blocks[lanes > 1]
            _count_walks(graph.arcs, state.sums, state.inactive, group, own[0], values, block)
            logs[own] = np.log(values, out=values)
        return places


@kernel
def _changed(state: _State, rows: Array, active: Array) -> Array:
    is_changed = np.empty(len(rows), np.bool_)
    for place, row in enumerate(rows):
        known, now, turned, undone = state.active[row], active[place], False, False
        for node in range(np.uint64(len(known))):
            turned |= known[node] != now[node]
            undone |= known[node] > now[node]
        state.is_fresh[row] |= undone
        is_changed[place] = turned or state.is_fresh[row]
    return np.flatnonzero(is_changed)


@kernel
def _follow(
    graph: Topology, state: _State, rows: Array, places: Array, active: Array, values: Array
) -> None:
    outgoing, incoming, loops, _, first_sums = graph
    for lane, row in enumerate(rows):
        table, known, inactive = state.sums[row], state.active[row], state.inactive[row]
        degrees, out = state.degrees[row], values[lane]
        if state.is_fresh[row]:
            state.is_fresh[row], known[:], inactive[:] = False, 0, 1
            copy_into(table.ravel(), first_sums.ravel())
            for node in range(len(known)):
                degrees[node] = outgoing.offsets[node + 1] - outgoing.offsets[node]
        sums, turned = (
            Sums(table[0], table[1], table[2], table[3], table[4]),
            differences(known, active[places[lane]]),
        )
        toggle(outgoing, incoming, loops, sums, inactive, turned)
        for target in turned:
            known[target] = 1
            for arc in range(incoming.offsets[target], incoming.offsets[target + 1]):
                degrees[incoming.neighbours[arc]] -= 1
        for u in range(np.uint64(len(degrees))):
            out[0, u], out[1, u] = degrees[u] + 1, sums.inflow[u] + 1


@lean
def _count_walks(
    arcs: Arcs,
    sums: Array,
    is_inactive: Array,
    rows: Array | None,
    only: int,
    values: Array,
    block: Array,
) -> None:
    """Fill the reach of `rows` into `values`. With None, it is compiled for the one row `only`.

    A walk of h arcs from u is an arc u -> v and a walk of h - 1 arcs from v, less those that
    return to u at once. Unrolling that exclusion gives terms in the node's own sums, so no
    value per arc has to be carried from hop to hop.
    """
    sources, targets, p, p_loop = arcs
    nodes, lanes = np.uint64(values.shape[2]), np.uint64(1 if rows is None else block.shape[2])
    one, two, three, four, inactive = block[0], block[1], block[2], block[3], block[4]
    for lane in range(lanes):
        row = only if rows is None else rows[min(signed(lane), len(rows) - 1)]
        own, is_in = sums[row], is_inactive[row]
        for u in range(nodes):
            one[u, lane], two[u, lane], inactive[u, lane] = (
                own[0, u] * is_in[u],
                -own[1, u],
                is_in[u],
            )
            three[u, lane], four[u, lane] = own[2, u] - own[1, u] * own[0, u], -own[3, u]
    for shorter, longer in ((one, two), (two, three)):
        for arc in range(np.uint64(len(p))):
            source, target, weight = sources[arc], targets[arc], p[arc]
            for lane in range(lanes):
                longer[source, lane] += weight * shorter[target, lane]
        for u in range(nodes):
            for lane in range(lanes):
                longer[u, lane] *= inactive[u, lane]
    for arc in range(np.uint64(len(p))):
        source, target, weight, returning = sources[arc], targets[arc], p[arc], p_loop[arc]
        for lane in range(lanes):
            four[source, lane] += weight * three[target, lane] + returning * one[target, lane]
    zero = np.float32(0)
    for lane in range(np.uint64(len(values))):
        loops, out = sums[only if rows is None else rows[lane], 1], values[lane]
        for u in range(nodes):
            last = np.float32(four[u, lane] - loops[u] * two[u, lane])
            out[2, u] = reach = np.float32(1) + max(one[u, lane], zero)
            out[3, u] = reach = reach + max(two[u, lane], zero)
            out[4, u] = reach = reach + max(three[u, lane], zero)
            out[5, u] = reach + max(last, zero) * inactive[u, lane]
