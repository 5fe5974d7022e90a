"""The marginal gain and the credits of many nodes at once.

Each node's yes is tried in turn and taken back. That would be slow near a tipping point, where
many nodes set off one and the same giant spread. So a node that is found to have a giant spread
becomes the *pivot*. Whoever activates the pivot, or a node known to do so, is put off. In the end
the pivot's spread is played once, and those nodes are tried on top of it.

Results come as a (3, n) array, whose rows are `GAIN`, `LINEAR` and `SQUARED`.
"""

from typing import NamedTuple

import numpy as np

from imma_env.diffusion.threshold import (
    LinearThreshold,
    Propagation,
    ThresholdArcs,
    withdraw_pressure,
)
from imma_env.features.gains.worlds import Worlds, activate, draw_worlds, try_activating
from imma_env.support.arrays import Array
from imma_env.support.compiling import (
    allocation_free_kernel,
    inlined_loop,
    inner_kernel,
    jitable,
    signed,
)
from imma_env.support.draws import Key, draw

GAIN, LINEAR, SQUARED = range(3)
SMALLEST_PIVOT = 64  # nodes in a spread
_PIVOT_FACTOR = 4  # a new pivot's spread must be this many times as large as the last one's
_WORK_PER_NODE = 8  # in arcs
_CELLS_PER_DRAW = 100_000  # worlds times nodes that are held at once


class Workspace(NamedTuple):
    """What `add_gains` writes to.

    Attributes:
        totals: (3, n), the results.
        queue, pivot_queue: Room for a node's spread, and for the pivot's below it.
        put_off: Room for the nodes that activate the pivot. The pivot itself comes first.
        is_put_off: (n,) bool, the same as a mask. It is all False between calls.
    """

    totals: Array
    queue: Array
    pivot_queue: Array
    put_off: Array
    is_put_off: Array


@jitable
def new_workspace(totals: Array) -> Workspace:
    num_nodes = totals.shape[1]
    queues = np.empty((2, num_nodes + 1), np.uint32)
    put_off = np.empty(num_nodes, np.int64)
    is_put_off = np.zeros(num_nodes, np.bool_)
    return Workspace(totals, queues[0], queues[1], put_off, is_put_off)


@allocation_free_kernel
def add_gains(
    arcs: ThresholdArcs,
    worlds: Worlds,
    world: int,
    nodes: Array,
    workspace: Workspace,
    is_relay: Array | None,
) -> int:
    """Add each node's gain and credits in one world to the workspace's totals.

    Args:
        nodes: Distinct, with the likeliest pivots first.
        is_relay: Gets a mark for each node that another's yes would activate.

    Returns:
        The work done, in arcs.
    """
    totals, queue, _, put_off, is_put_off = workspace
    work, waiting = 0, 0
    pivot_size = SMALLEST_PIVOT // _PIVOT_FACTOR
    for node in nodes:
        if worlds.gaps[world, node] <= 0:
            continue
        result = try_activating(arcs, worlds, world, node, queue, is_put_off)
        work += _WORK_PER_NODE + result.arcs
        _mark_relays(is_relay, queue, result)
        has_met_the_pivot = result.pressed < result.size
        if not has_met_the_pivot:
            if result.size < _PIVOT_FACTOR * pivot_size:
                _add(totals, node, result)
                continue
            # This node becomes the pivot, once those that wait for the last one are done.
            work += _try_on_pivot(arcs, worlds, world, put_off[:waiting], workspace, is_relay)
            waiting = 0
            pivot_size = signed(result.size)
        put_off[waiting] = node
        is_put_off[node] = True
        waiting += 1
    return work + _try_on_pivot(arcs, worlds, world, put_off[:waiting], workspace, is_relay)


@inner_kernel
def _try_on_pivot(
    arcs: ThresholdArcs,
    worlds: Worlds,
    world: int,
    nodes: Array,
    workspace: Workspace,
    is_relay: Array | None,
) -> int:
    """Give each node that was put off the spread of the first, plus whatever it adds to that.

    Returns:
        The work done, in arcs.
    """
    if len(nodes) == 0:
        return 0
    totals, queue, pivot_queue, _, is_put_off = workspace
    for node in nodes:
        is_put_off[node] = False  # so that nothing stops the spreads below
    gap, pivot = worlds.gaps[world], nodes[0]
    pivot_gap = gap[pivot]
    shared = activate(arcs, worlds, world, pivot, pivot_queue, is_put_off)
    work = shared.arcs
    for node in nodes:
        _add(totals, node, shared)
        if gap[node] > 0:
            result = try_activating(arcs, worlds, world, node, queue, is_put_off)
            work += result.arcs
            _mark_relays(is_relay, queue, result)
            _add(totals, node, result)
    withdraw_pressure(arcs, gap, pivot_queue, shared.size)
    gap[pivot] = pivot_gap
    return work


@inlined_loop
def _mark_relays(is_relay: Array | None, queue: Array, result: Propagation) -> None:
    if is_relay is not None:
        for index in range(1, signed(result.size)):
            is_relay[queue[index]] = True


@inlined_loop
def _add(totals: Array, node: int, result: Propagation) -> None:
    totals[GAIN, node] += result.size
    totals[LINEAR, node] += result.linear
    totals[SQUARED, node] += result.squared


def hub_first(nodes: Array, degrees: Array) -> Array:
    """Move the node of highest degree, which is the likeliest pivot, to the front."""
    hub = np.argmax(degrees[nodes])
    return np.concatenate([nodes[hub : hub + 1], nodes[:hub], nodes[hub + 1 :]])


def mean_gains(
    model: LinearThreshold, active: Array, nodes: Array, key: Key, worlds: int, most_work: float
) -> Array:
    """Return the (3, n) mean gains and credits of `nodes`, and 0 for all others.

    The mean is over so many worlds, or fewer if they would take more than `most_work` arcs. Under
    known thresholds one world is exact.
    """
    num_nodes = len(active)
    nodes = hub_first(nodes, np.diff(model.arcs.offsets))
    worlds = 1 if model.is_certain else worlds
    workspace = new_workspace(np.zeros((3, num_nodes)))
    done, work = 0, 0
    while done < worlds and work < most_work:
        # Doubling keeps the overshoot of the work small.
        count = min(worlds - done, max(done, 1), 1 + _CELLS_PER_DRAW // num_nodes)
        drawn = draw_worlds(model.arcs, active, np.uint64(draw(key, done)), count)
        work += 4 * count * num_nodes  # for drawing them
        if count == 1:  # as under known thresholds, which so have one kernel less to compile
            work += add_gains(model.arcs, drawn, 0, nodes, workspace, None)
        else:
            work += _add_gains_in_all(model.arcs, drawn, nodes, workspace)
        done += count
    return workspace.totals / done


@allocation_free_kernel
def _add_gains_in_all(
    arcs: ThresholdArcs, worlds: Worlds, nodes: Array, workspace: Workspace
) -> int:
    work = 0
    for world in range(len(worlds.gaps)):
        work += add_gains(arcs, worlds, world, nodes, workspace, None)
    return work
