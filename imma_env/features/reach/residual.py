"""The residual graphs of a batch of episodes: what is left of each without its active nodes.

A node that turns active changes the degree, the inflow and the reach within one hop of its
neighbours alone. So those three *local values* are computed again only there.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.features.changes import differences
from imma_env.features.reach.sums import INFLOW, NUM_SUMS, P, ReachGraph, count_node
from imma_env.support.arrays import Array
from imma_env.support.compiling import copy_into, inlined, kernel

NUM_LOCAL_VALUES = 3
_DEGREE, _INFLOW, _ONE_HOP = range(NUM_LOCAL_VALUES)


class ResidualGraphs(NamedTuple):
    """The residual graph of each episode.

    Attributes:
        sums: (episodes, 5, n) float64.
        active, inactive: (episodes, n) int8, as last seen.
        degrees: (episodes, n) int32, the numbers of inactive out-neighbours.
        needs_restart: (episodes,) bool, where the next update starts from the whole graph.
    """

    sums: Array
    active: Array
    inactive: Array
    degrees: Array
    needs_restart: Array


def new_residual_graphs(num_nodes: int, episodes: int) -> ResidualGraphs:
    return ResidualGraphs(
        sums=np.zeros((episodes, NUM_SUMS, num_nodes)),
        active=np.zeros((episodes, num_nodes), np.int8),
        inactive=np.ones((episodes, num_nodes), np.int8),
        degrees=np.zeros((episodes, num_nodes), np.int32),
        needs_restart=np.ones(episodes, bool),
    )


@kernel
def find_changed(residual: ResidualGraphs, rows: Array, active: Array) -> Array:
    """List the episodes that need an update. One in which a node is no longer active is new."""
    is_changed = np.empty(len(rows), np.bool_)
    for index, row in enumerate(rows):
        before, now = residual.active[row], active[index]
        differs, has_lost_a_node = False, False
        for node in range(np.uint64(len(before))):
            differs |= before[node] != now[node]
            has_lost_a_node |= before[node] > now[node]
        residual.needs_restart[row] |= has_lost_a_node
        is_changed[index] = differs or residual.needs_restart[row]
    return np.flatnonzero(is_changed)


def remove_active_nodes(
    graph: ReachGraph, residual: ResidualGraphs, rows: Array, active: Array, height: int
) -> tuple[Array, Array]:
    """Bring these episodes to their active nodes, which `active` has a row for each of.

    Returns:
        Flat indices into an array of (episodes, height, n), and the local values that belong there,
        as far as they may have changed. An episode's first three rows are 1 plus the degree, 1 plus
        the inflow, and the reach within one hop.
    """
    values = np.empty(NUM_LOCAL_VALUES * active.size, np.float32)
    cells = _remove(graph, residual, rows, active, height, values)
    return cells, values[: len(cells)]


@kernel
def _remove(
    graph: ReachGraph,
    residual: ResidualGraphs,
    rows: Array,
    active: Array,
    height: int,
    values: Array,
) -> Array:
    num_nodes = active.shape[1]
    cells = np.empty(len(values), np.int64)
    untouched = np.zeros(num_nodes, np.int8)
    count = 0
    for index, row in enumerate(rows):
        is_touched = _update_episode(graph, residual, row, active[index])
        sums, degrees, inactive = residual.sums[row], residual.degrees[row], residual.inactive[row]
        for node in differences(untouched, is_touched):
            for kind in range(NUM_LOCAL_VALUES):
                cells[count + kind] = (row * height + kind) * num_nodes + node
            values[count + _DEGREE] = degrees[node] + 1
            values[count + _INFLOW] = sums[INFLOW, node] + 1
            values[count + _ONE_HOP] = within_one_hop(sums, inactive, node)
            count += NUM_LOCAL_VALUES
    return cells[:count]


@inlined
def within_one_hop(sums: Array, inactive: Array, node: Any) -> np.float32:
    walks = np.float32(sums[P, node] * inactive[node])
    return np.float32(1) + max(walks, np.float32(0))  # rounding may leave a sum just below 0


@inlined
def _update_episode(graph: ReachGraph, residual: ResidualGraphs, row: int, active: Array) -> Array:
    """Update one episode's sums and degrees, and return a mask of the nodes that this touches."""
    outgoing, incoming = graph.outgoing, graph.incoming
    sums, degrees = residual.sums[row], residual.degrees[row]
    known, inactive = residual.active[row], residual.inactive[row]
    is_touched = np.zeros(len(known), np.int8)
    if residual.needs_restart[row]:
        residual.needs_restart[row] = False
        is_touched[:] = 1
        known[:] = 0
        inactive[:] = 1
        copy_into(sums.ravel(), graph.first_sums.ravel())
        for node in range(len(known)):
            degrees[node] = outgoing.offsets[node + 1] - outgoing.offsets[node]

    for node in differences(known, active):
        count_node(graph, sums, node, -1)
        known[node] = 1
        inactive[node] = 0
        is_touched[node] = 1
        for arc in range(incoming.offsets[node], incoming.offsets[node + 1]):
            degrees[incoming.neighbours[arc]] -= 1
            is_touched[incoming.neighbours[arc]] = 1
        for arc in range(outgoing.offsets[node], outgoing.offsets[node + 1]):
            is_touched[outgoing.neighbours[arc]] = 1
    return is_touched
