"""Every node's degree, inflow and reach, in the residual graphs of a batch of episodes.

A walk of h arcs from u is an arc from u to v and a walk of h - 1 arcs from v, less those walks that
return to u at once. Unrolling that exclusion gives terms in u's own sums (see `sums`). So four hops
take three passes over the arcs, and no value for each arc is carried from pass to pass.

Episodes on one graph share those passes. Each has a *lane*, and the processor's vectors serve the
lanes side by side.
"""

from typing import NamedTuple

import numpy as np

from imma_env.features.changes import differences
from imma_env.features.reach.sums import (
    INFLOW,
    LOOP,
    LOOP_LOOP,
    NUM_SUMS,
    P_LOOP,
    P,
    ReachGraph,
    prepare,
    toggle_nodes,
)
from imma_env.graphs.graph import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, copy_into, kernel, signed

HOPS = 4
REACH_FEATURES = tuple(f"log_reach_{hops}" for hops in range(1, HOPS + 1))
LANES = 32
_FEWEST_FOR_LANES = 4  # episodes; fewer are quicker one by one
_DEGREE, _INFLOW, _FIRST_REACH = range(3)  # the rows of an episode's values


class _ResidualGraphs(NamedTuple):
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


def _new_residual_graphs(num_nodes: int, episodes: int) -> _ResidualGraphs:
    return _ResidualGraphs(
        sums=np.zeros((episodes, NUM_SUMS, num_nodes)),
        active=np.zeros((episodes, num_nodes), np.int8),
        inactive=np.ones((episodes, num_nodes), np.int8),
        degrees=np.zeros((episodes, num_nodes), np.int32),
        needs_restart=np.ones(episodes, bool),
    )


def _new_scratch(num_nodes: int, lanes: int) -> Array:
    return np.empty((HOPS + 1, num_nodes, lanes), np.float32)


def first_reach(graph: ReachGraph) -> Array:
    """Return every node's reach within four hops, while no node is active."""
    num_nodes = graph.first_sums.shape[1]
    whole = _new_residual_graphs(num_nodes, 1)._replace(sums=graph.first_sums[None])
    values = np.empty((1, _FIRST_REACH + HOPS, num_nodes), np.float32)
    _count_walks(graph, whole, None, 0, values, _new_scratch(num_nodes, 1))
    return values[0, -1].copy()


class ResidualReach:
    """Keeps the degree, the inflow and the reach of every node, for a batch of episodes.

    Attributes:
        logs: (episodes, 6, n) float32. The rows are the logarithms of 1 plus the out-degree, of 1
            plus the inflow, and of the reach within 1, 2, 3 and 4 hops.
    """

    def __init__(self, graph: Graph, episodes: int = 1) -> None:
        num_nodes = graph.num_nodes
        self.logs = np.zeros((episodes, _FIRST_REACH + HOPS, num_nodes), np.float32)
        self._graph = graph
        self._shared_graph = prepare(graph)
        self._own_graphs: dict[int, ReachGraph] = {}  # by row, where graphs vary
        self._residual = _new_residual_graphs(num_nodes, episodes)
        self._lanes = min(episodes, LANES)
        # Scratch space that no thread is using, by its number of lanes.
        self._spare_scratch: dict[int, list[Array]] = {1: [], self._lanes: []}

    def set_graph(self, row: int, graph: Graph) -> None:
        """Give one episode another graph of the same size. A restart must follow."""
        if graph is not self._graph:
            self._own_graphs[row] = prepare(graph)

    def restart(self, rows: Array) -> None:
        """Take note that these episodes begin anew."""
        self._residual.needs_restart[rows] = True

    def update(self, rows: Array, active: Array) -> Array:
        """Bring these episodes to their active nodes, which `active` has a row for each of.

        Returns:
            The indices into `rows` of the episodes that have changed.
        """
        changed = _find_changed(self._residual, rows, active)
        uses_lanes = not self._own_graphs and len(changed) >= _FEWEST_FOR_LANES
        lanes = self._lanes if uses_lanes else 1
        scratch = self._take_scratch(lanes)
        for start in range(0, len(changed), lanes):
            indices = changed[start : start + lanes]
            group = rows[indices]
            graph = self._own_graphs.get(group[0], self._shared_graph)
            values = np.empty((len(group), *self.logs.shape[1:]), np.float32)
            _remove_active_nodes(graph, self._residual, group, indices, active, values)
            lane_rows = group if uses_lanes else None
            _count_walks(graph, self._residual, lane_rows, group[0], values, scratch)
            self.logs[group] = np.log(values, out=values)
        self._spare_scratch[lanes].append(scratch)
        return changed

    def _take_scratch(self, lanes: int) -> Array:
        try:
            return self._spare_scratch[lanes].pop()
        except IndexError:
            return _new_scratch(self._graph.num_nodes, lanes)


@kernel
def _find_changed(residual: _ResidualGraphs, rows: Array, active: Array) -> Array:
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


@kernel
def _remove_active_nodes(
    graph: ReachGraph,
    residual: _ResidualGraphs,
    rows: Array,
    indices: Array,
    active: Array,
    values: Array,
) -> None:
    """Update these episodes' sums and degrees, and write degree and inflow to `values`."""
    outgoing, incoming = graph.outgoing, graph.incoming
    for lane, row in enumerate(rows):
        sums, degrees = residual.sums[row], residual.degrees[row]
        known, inactive = residual.active[row], residual.inactive[row]
        if residual.needs_restart[row]:
            residual.needs_restart[row] = False
            known[:] = 0
            inactive[:] = 1
            copy_into(sums.ravel(), graph.first_sums.ravel())
            for node in range(len(known)):
                degrees[node] = outgoing.offsets[node + 1] - outgoing.offsets[node]

        turned = differences(known, active[indices[lane]])
        toggle_nodes(graph, sums, inactive, turned)
        for target in turned:
            known[target] = 1
            for arc in range(incoming.offsets[target], incoming.offsets[target + 1]):
                degrees[incoming.neighbours[arc]] -= 1
        out = values[lane]
        for u in range(np.uint64(len(degrees))):
            out[_DEGREE, u] = degrees[u] + 1
            out[_INFLOW, u] = sums[INFLOW, u] + 1


@allocation_free_kernel
def _count_walks(
    graph: ReachGraph,
    residual: _ResidualGraphs,
    rows: Array | None,
    only_row: int,
    values: Array,
    scratch: Array,
) -> None:
    """Write the four reaches of `rows` to `values`.

    With None for `rows` it serves `only_row`, and is compiled for a single lane.
    """
    sources, targets, p, p_loop = graph.sources, graph.targets, graph.p, graph.p_loop
    num_nodes = np.uint64(values.shape[2])
    lanes = np.uint64(1 if rows is None else scratch.shape[2])
    # The summed walks of exactly so many arcs, (n, lanes) each.
    one, two, three, four = scratch[0], scratch[1], scratch[2], scratch[3]
    inactive = scratch[4]

    # Each starts from its correction for the walks that step straight back.
    for lane in range(lanes):
        row = only_row if rows is None else rows[min(signed(lane), len(rows) - 1)]
        sums, is_inactive = residual.sums[row], residual.inactive[row]
        for u in range(num_nodes):
            inactive[u, lane] = is_inactive[u]
            one[u, lane] = sums[P, u] * is_inactive[u]
            two[u, lane] = -sums[LOOP, u]
            three[u, lane] = sums[P_LOOP, u] - sums[LOOP, u] * sums[P, u]
            four[u, lane] = -sums[LOOP_LOOP, u]

    for shorter, longer in ((one, two), (two, three)):
        for arc in range(np.uint64(len(p))):
            source, target, weight = sources[arc], targets[arc], p[arc]
            for lane in range(lanes):
                longer[source, lane] += weight * shorter[target, lane]
        for u in range(num_nodes):
            for lane in range(lanes):
                longer[u, lane] *= inactive[u, lane]
    for arc in range(np.uint64(len(p))):
        source, target, weight, returning = sources[arc], targets[arc], p[arc], p_loop[arc]
        for lane in range(lanes):
            four[source, lane] += weight * three[target, lane] + returning * one[target, lane]

    zero = np.float32(0)  # rounding may leave a sum just below it
    for lane in range(np.uint64(len(values))):
        loops = residual.sums[only_row if rows is None else rows[lane], LOOP]
        out = values[lane]
        for u in range(num_nodes):
            longest = np.float32(four[u, lane] - loops[u] * two[u, lane])
            within_one = np.float32(1) + max(one[u, lane], zero)
            within_two = within_one + max(two[u, lane], zero)
            within_three = within_two + max(three[u, lane], zero)
            out[_FIRST_REACH, u] = within_one
            out[_FIRST_REACH + 1, u] = within_two
            out[_FIRST_REACH + 2, u] = within_three
            out[_FIRST_REACH + 3, u] = within_three + max(longest, zero) * inactive[u, lane]
