"""Degrees, inflow and reach for a batch of episodes, by the kernels that serve a single one."""

from typing import NamedTuple

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.graphs.graph import Adjacency, Graph
from imma_env.residual.reach import HOPS, Arcs, Sums, count_walks, prepare, toggle

_SUMS = len(Sums._fields)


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
    outgoing, incoming, loops, arcs, first_sums = graph
    kept = Arcs(arcs.sources.copy(), arcs.targets.copy(), arcs.p.copy(), arcs.p_loop.copy())
    walks = np.empty((HOPS, active.shape[1]), np.float32)
    for place, row in enumerate(rows):
        table, inactive, degrees = state.sums[row], state.inactive[row], state.degrees[row]
        if state.is_fresh[row]:
            state.is_fresh[row] = False
            for node in range(len(inactive)):
                inactive[node], degrees[node] = (
                    1,
                    outgoing.offsets[node + 1] - outgoing.offsets[node],
                )
                for part in range(_SUMS):
                    table[part, node] = first_sums[part, node]
        sums = Sums(table[0], table[1], table[2], table[3], table[4])
        changed = np.flatnonzero(inactive == active[place])
        toggle(outgoing, incoming, loops, sums, inactive, changed)
        for target in changed:
            for arc in range(incoming.offsets[target], incoming.offsets[target + 1]):
                degrees[incoming.neighbours[arc]] -= 1
        count_walks(arcs, len(loops), kept, sums, inactive, walks, values[place, 2:])
        for node in range(len(inactive)):
            values[place, 0, node], values[place, 1, node] = (
                degrees[node] + 1,
                sums.inflow[node] + 1,
            )
