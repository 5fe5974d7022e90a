"""Degrees, inflow and reach for a batch of episodes."""

from typing import NamedTuple

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import inlined, kernel
from imma_env.graphs.graph import Adjacency, Graph
from imma_env.residual.reach import HOPS, Arcs, Sums, prepare, toggle

_SUMS = len(Sums._fields)
_LANES = 64  # episodes whose walks are counted side by side, in the processor's vectors


class _Topology(NamedTuple):
    outgoing: Adjacency
    incoming: Adjacency
    loops: Array
    arcs: Arcs
    first_sums: Array


class _State(NamedTuple):
    sums: Array
    inactive: Array
    degrees: Array
    is_fresh: Array  # the row starts again at its next update


def _topology(graph: Graph) -> _Topology:
    loops, sums = np.zeros(graph.num_arcs), np.zeros((_SUMS, graph.num_nodes))
    arcs = prepare(graph.outgoing, graph.incoming, loops, Sums(*sums))
    return _Topology(graph.outgoing, graph.incoming, loops, arcs, sums)


class ResidualBatch:
    """Attributes: `logs` is (episodes, 6, n), the logarithms that `NodeFeatures` ends with."""

    def __init__(self, graph: Graph, count: int) -> None:
        nodes = graph.num_nodes
        self._graph, self._shared = graph, _topology(graph)
        self._own: dict[int, _Topology] = {}  # of the rows that have another graph
        counts = np.ones((count, nodes), np.int8), np.zeros((count, nodes), np.int32)
        self._state = _State(np.zeros((count, _SUMS, nodes)), *counts, np.ones(count, bool))
        self.logs = np.zeros((count, 2 + HOPS, nodes), np.float32)

    def set_graph(self, row: int, graph: Graph) -> None:
        if graph is not self._graph:
            self._own[row] = _topology(graph)

    def restart(self, rows: Array) -> None:
        self._state.is_fresh[rows] = True

    def update(self, rows: Array, active: Array) -> Array:
        """Take note of the active nodes of some rows, and tell for each whether it changed."""
        state = self._state
        is_changed = state.is_fresh[rows] | (state.inactive[rows] == active).any(axis=1)
        rows, active = rows[is_changed], active[is_changed]
        values = np.empty((len(rows), *self.logs.shape[1:]), np.float32)
        if not self._own:
            _update(self._shared, state, rows, active, values)
        for place in range(len(rows) if self._own else 0):
            one = slice(place, place + 1)
            _update(
                self._own.get(rows[place], self._shared), state, rows[one], active[one], values[one]
            )
        self.logs[rows] = np.log(values, out=values)
        return is_changed


@kernel
def _update(graph: _Topology, state: _State, rows: Array, active: Array, values: Array) -> None:
    for place, row in enumerate(rows):
        _follow(graph, state, row, active[place])
        degrees, inflow, out = state.degrees[row], state.sums[row, 4], values[place]
        for u in range(np.uint64(len(degrees))):
            out[0, u], out[1, u] = degrees[u] + 1, inflow[u] + 1
    for first in range(0, len(rows), _LANES):
        _count_walks(graph.arcs, state, rows[first : first + _LANES], values[first:])


@inlined
def _follow(graph: _Topology, state: _State, row: int, active: Array) -> None:
    outgoing, incoming, loops, _, first_sums = graph
    table, inactive, degrees = state.sums[row], state.inactive[row], state.degrees[row]
    if state.is_fresh[row]:
        state.is_fresh[row] = False
        for node in range(len(inactive)):
            inactive[node], degrees[node] = 1, outgoing.offsets[node + 1] - outgoing.offsets[node]
            for part in range(_SUMS):
                table[part, node] = first_sums[part, node]
    sums, changed = (
        Sums(table[0], table[1], table[2], table[3], table[4]),
        np.flatnonzero(inactive == active),
    )
    toggle(outgoing, incoming, loops, sums, inactive, changed)
    for target in changed:
        for arc in range(incoming.offsets[target], incoming.offsets[target + 1]):
            degrees[incoming.neighbours[arc]] -= 1


@kernel
def _count_walks(arcs: Arcs, state: _State, rows: Array, values: Array) -> None:
    """Do the sums of `reach.count_walks`, in its order, for several episodes at once."""
    sources, targets, p, p_loop = arcs
    nodes, lanes = np.uint64(values.shape[2]), np.uint64(len(rows))
    sums, is_inactive = state.sums, state.inactive
    block = np.empty((HOPS + 1, values.shape[2], len(rows)), np.float32)
    one, two, three, four, inactive = block[0], block[1], block[2], block[3], block[4]
    for u in range(nodes):
        for lane in range(lanes):
            row = np.uint64(rows[lane])
            own, loop, inactive[u, lane] = sums[row, 0, u], sums[row, 1, u], is_inactive[row, u]
            one[u, lane], two[u, lane] = own * is_inactive[row, u], -loop
            three[u, lane], four[u, lane] = sums[row, 2, u] - loop * own, -sums[row, 3, u]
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
    for u in range(nodes):
        for lane in range(lanes):
            last = np.float32(four[u, lane] - sums[np.uint64(rows[lane]), 1, u] * two[u, lane])
            values[lane, 2, u] = reach = np.float32(1) + max(one[u, lane], zero)
            values[lane, 3, u] = reach = reach + max(two[u, lane], zero)
            values[lane, 4, u] = reach = reach + max(three[u, lane], zero)
            values[lane, 5, u] = reach + max(last, zero) * inactive[u, lane]
