"""Every node's degree, inflow and reach, in the residual graphs of a batch of episodes.

A walk of h arcs from u is an arc from u to v and a walk of h - 1 arcs from v, less those walks that
return to u at once. Unrolling that exclusion gives terms in u's own sums (see `sums`). So four hops
take three passes over the arcs, and no value for each arc is carried from pass to pass.

Episodes on one graph share those passes. Each has a *lane*, and the processor's vectors serve the
lanes side by side.
"""

from typing import Any

import numpy as np

from imma_env.features.columns import FIRST_ROW
from imma_env.features.reach.residual import (
    NUM_LOCAL_VALUES,
    ResidualGraphs,
    find_changed,
    new_residual_graphs,
    remove_active_nodes,
    within_one_hop,
)
from imma_env.features.reach.sums import LOOP, LOOP_LOOP, P_LOOP, P, ReachGraph, prepare
from imma_env.graphs.graph import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, inlined, signed

HOPS = 4
REACH_FEATURES = tuple(f"log_reach_{hops}" for hops in range(1, HOPS + 1))
LANES = 32
_FEWEST_FOR_LANES = 4  # episodes; fewer are quicker one by one
_NODES_PER_BLOCK = np.uint64(32)  # which stay in the processor's cache from one lane to the next
_FIRST_NODE = np.uint64(0)


def first_reach(graph: ReachGraph) -> Array:
    """Return every node's reach within four hops, while no node is active."""
    num_nodes = graph.first_sums.shape[1]
    whole = new_residual_graphs(num_nodes, 1)._replace(sums=graph.first_sums[None])
    return _longer_reach(graph, whole, FIRST_ROW)[0, -1].copy()


def present_reach(graph: ReachGraph, residual: ResidualGraphs, active: Array) -> Array:
    """Bring one episode to its active nodes, and return every node's reach within four hops."""
    remove_active_nodes(graph, residual, FIRST_ROW, active[None], NUM_LOCAL_VALUES)
    return _longer_reach(graph, residual, FIRST_ROW)[0, -1]


class ResidualReach:
    """Keeps the degree, the inflow and the reach of every node, for a batch of episodes.

    Attributes:
        logs: (episodes, 6, n) float32. The rows are the logarithms of 1 plus the out-degree, of 1
            plus the inflow, and of the reach within 1, 2, 3 and 4 hops.
    """

    def __init__(self, graph: Graph, episodes: int = 1) -> None:
        self.logs = np.zeros((episodes, 2 + HOPS, graph.num_nodes), np.float32)
        self._graph = graph
        self._shared_graph = prepare(graph)
        self._own_graphs: dict[int, ReachGraph] = {}  # by row, where graphs vary
        self._residual = new_residual_graphs(graph.num_nodes, episodes)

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
        changed = find_changed(self._residual, rows, active)
        if self._own_graphs:
            for one in changed[:, None]:
                graph = self._own_graphs.get(rows[one[0]], self._shared_graph)
                self._update_on(graph, rows[one], active[one])
        elif len(changed):
            self._update_on(self._shared_graph, rows[changed], active[changed])
        return changed

    def _update_on(self, graph: ReachGraph, rows: Array, active: Array) -> None:
        """Update some episodes that share a graph."""
        cells, values = remove_active_nodes(graph, self._residual, rows, active, self.logs.shape[1])
        self.logs.reshape(-1)[cells] = np.log(values, out=values)
        reach = _longer_reach(graph, self._residual, rows)
        self.logs[rows, NUM_LOCAL_VALUES:] = np.log(reach, out=reach)


def _longer_reach(graph: ReachGraph, residual: ResidualGraphs, rows: Array) -> Array:
    """Return (rows, 3, n) float32, these episodes' reach within two, three and four hops."""
    num_nodes = graph.first_sums.shape[1]
    reach = np.empty((len(rows), HOPS - 1, num_nodes), np.float32)
    lanes = None if len(rows) < _FEWEST_FOR_LANES else min(len(residual.sums), LANES)
    scratch = np.empty((HOPS + 1, num_nodes, lanes or 1), np.float32)
    _write_reach(graph, residual, rows, lanes, scratch, reach)
    return reach


@allocation_free_kernel
def _write_reach(
    graph: ReachGraph,
    residual: ResidualGraphs,
    rows: Array,
    lanes: int | None,
    scratch: Array,
    reach: Array,
) -> None:
    """With None for `lanes` it is compiled for a single one, which spares the loops over lanes."""
    width = np.uint64(1 if lanes is None else lanes)
    block = np.uint64(reach.shape[2]) if lanes is None else _NODES_PER_BLOCK
    for start in range(0, len(rows), signed(width)):
        group = rows[start : start + signed(width)]
        _load_lanes(residual, group, scratch, width, block)
        _count_walks(graph, scratch, width)
        _unload_lanes(scratch, reach[start : start + len(group)], block)
        for index, row in enumerate(group, start):
            _add_up_walks(residual.sums[row], residual.inactive[row], reach[index])


@inlined
def _load_lanes(
    residual: ResidualGraphs, rows: Array, scratch: Array, lanes: Any, block: Any
) -> None:
    """Start each count from its correction for the walks that step straight back.

    `scratch` holds five (n, lanes) arrays: the summed walks of exactly one, two, three and four
    arcs, and 1 for the inactive nodes. Lanes that are left over repeat the last episode.
    """
    one, two, three, four, inactive = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    num_nodes = np.uint64(len(one))
    for first in range(_FIRST_NODE, num_nodes, block):
        for lane in range(lanes):
            row = rows[min(signed(lane), len(rows) - 1)]
            sums, is_inactive = residual.sums[row], residual.inactive[row]
            for u in range(first, min(first + block, num_nodes)):
                inactive[u, lane] = is_inactive[u]
                one[u, lane] = sums[P, u] * is_inactive[u]
                two[u, lane] = -sums[LOOP, u]
                three[u, lane] = sums[P_LOOP, u] - sums[LOOP, u] * sums[P, u]
                four[u, lane] = -sums[LOOP_LOOP, u]


@inlined
def _count_walks(graph: ReachGraph, scratch: Array, lanes: Any) -> None:
    """Make the three passes over the arcs."""
    sources, targets, p, p_loop = graph.sources, graph.targets, graph.p, graph.p_loop
    one, two, three, four, inactive = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for shorter, longer in ((one, two), (two, three)):
        for arc in range(np.uint64(len(p))):
            source, target, weight = sources[arc], targets[arc], p[arc]
            for lane in range(lanes):
                longer[source, lane] += weight * shorter[target, lane]
        for u in range(np.uint64(len(longer))):
            for lane in range(lanes):
                longer[u, lane] *= inactive[u, lane]
    for arc in range(np.uint64(len(p))):
        source, target, weight, returning = sources[arc], targets[arc], p[arc], p_loop[arc]
        for lane in range(lanes):
            four[source, lane] += weight * three[target, lane] + returning * one[target, lane]


@inlined
def _unload_lanes(scratch: Array, walks: Array, block: Any) -> None:
    """Copy each lane's walks of two, three and four arcs to its episode's rows of `walks`."""
    num_nodes = np.uint64(walks.shape[2])
    for first in range(_FIRST_NODE, num_nodes, block):
        for lane in range(np.uint64(len(walks))):
            for u in range(first, min(first + block, num_nodes)):
                for length in range(HOPS - 1):
                    walks[lane, length, u] = scratch[1 + length, u, lane]


@inlined
def _add_up_walks(sums: Array, inactive: Array, reach: Array) -> None:
    """Turn the walks of exactly two, three and four arcs into the reach within so many hops."""
    zero = np.float32(0)  # rounding may leave a sum just below it
    for u in range(np.uint64(len(inactive))):
        two, three = reach[0, u], reach[1, u]
        four = np.float32(reach[2, u] - sums[LOOP, u] * two)
        within_two = within_one_hop(sums, inactive, u) + max(two, zero)
        within_three = within_two + max(three, zero)
        reach[0, u] = within_two
        reach[1, u] = within_three
        reach[2, u] = within_three + max(four, zero) * np.float32(inactive[u])
