"""Keeps marginal gains up from step to step, so that only those that may have changed are redone.

The tracker has one world for each episode of a batch, with every hidden threshold at its expected
value. When nodes turn active, it updates their neighbours' gaps. A node's gain can then differ
only if its own spread touches a changed gap. The tracker finds such nodes by walking the arcs
backwards, and onwards through every *relay*: a node that some yes was seen to activate. Nodes that
were active already play no part, so the walk skips them.

It keeps one thing true: a node that is not marked stale would get the very gain that it got last.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold, ThresholdArcs
from imma_env.features.changes import differences
from imma_env.features.gains.marginal import (
    GAIN,
    LINEAR,
    SMALLEST_PIVOT,
    SQUARED,
    add_gains,
    new_workspace,
)
from imma_env.features.gains.worlds import (
    Worlds,
    draw_worlds,
    inverse_expected_gap,
    inverse_thresholds_of,
    node_weight,
)
from imma_env.graphs.graph import Adjacency
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined_loop, jitable, kernel, signed
from imma_env.support.draws import ONE


class GainTracker(NamedTuple):
    """The state of a batch of episodes, as far as gains depend on it.

    Attributes:
        arcs, incoming: The graph, forwards and backwards.
        worlds: One for each episode. Its node weights are those of the empty state, unless
            `update_node_weights` is called.
        active: (episodes, n) int8, as last seen.
        pressure: (episodes, n) int64, in the model's units.
        is_stale: (episodes, n) bool, where the gain must be computed again.
        is_relay: (episodes, n) bool, where some yes was seen to activate the node.
        is_large: (episodes, n) bool, where the spread was large enough to go by way of a pivot.
            The rounding of its credits then depends on which node the pivot is.
        tracks_credits: Whether the credits must be right to the last bit too.
    """

    arcs: ThresholdArcs
    incoming: Adjacency
    worlds: Worlds
    active: Array
    pressure: Array
    is_stale: Array
    is_relay: Array
    is_large: Array
    tracks_credits: bool


def new_tracker(model: LinearThreshold, episodes: int, tracks_credits: bool = True) -> GainTracker:
    """Return a tracker for episodes in which no node is active yet."""
    arcs, shape = model.arcs, (episodes, model.graph.num_nodes)
    active = np.zeros(shape, np.int8)
    gaps = np.tile((arcs.low + arcs.high) // 2, (episodes, 1))
    inverse_thresholds = 1 / (gaps[:1] if model.is_certain else gaps)
    node_weights = draw_worlds(arcs, active[0], np.uint64(0), 0).node_weights
    return GainTracker(
        arcs=arcs,
        incoming=model.graph.incoming,
        worlds=Worlds(gaps, inverse_thresholds, node_weights),
        active=active,
        pressure=np.zeros(shape, np.int64),
        is_stale=np.ones(shape, bool),
        is_relay=np.zeros(shape, bool),
        is_large=np.zeros(shape, bool),
        tracks_credits=tracks_credits,
    )


def copy_episode(tracker: GainTracker, source: int, rows: Array) -> None:
    """Give these episodes the state of the episode `source`."""
    gaps, inverse_thresholds, _ = tracker.worlds
    marks = (tracker.is_stale, tracker.is_relay, tracker.is_large)
    for array in (gaps, tracker.active, tracker.pressure, *marks):
        array[rows] = array[source]
    if len(inverse_thresholds) > 1:
        inverse_thresholds[rows] = inverse_thresholds[source]


@kernel
def update_tracker(tracker: GainTracker, row: int, active: Array) -> Array:
    """Bring one episode to these active nodes, and mark the gains that may have changed.

    Returns:
        The nodes whose gap has changed.
    """
    arcs = tracker.arcs
    turned = differences(tracker.active[row], active)
    if len(turned) == 0:
        return turned
    _update_gaps(tracker, row, turned, active)
    changed = _with_neighbours(arcs.offsets, arcs.targets, turned, None, tracker.active[row])
    _mark_stale(tracker, row, changed)
    if tracker.tracks_credits:
        is_stale, is_large = tracker.is_stale[row], tracker.is_large[row]
        for node in range(np.uint64(len(is_stale))):
            is_stale[node] |= is_large[node]
    return changed


@kernel
def update_node_weights(tracker: GainTracker, changed: Array, inverse_gaps: Array) -> None:
    """Bring the node weights up to date, in a tracker that has a single episode.

    Args:
        changed: What `update_tracker` returned.
        inverse_gaps: (n,), which the caller keeps between calls. It starts as 1 / threshold.
    """
    arcs, incoming = tracker.arcs, tracker.incoming
    active, pressure = tracker.active[0], tracker.pressure[0]
    for node in changed:
        inverse_gaps[node] = inverse_expected_gap(arcs, node, active[node], pressure[node])
    reweighted = _with_neighbours(
        incoming.offsets, incoming.neighbours, changed, None, np.zeros_like(active)
    )
    for node in reweighted:
        tracker.worlds.node_weights[node] = node_weight(arcs, node, inverse_gaps)
    _mark_stale(tracker, 0, reweighted)


@kernel
def recompute_gains(tracker: GainTracker, row: int, nodes: Array, gains: Array) -> None:
    """Write these nodes' gains and credits to the (3, n) `gains`, and mark them as fresh."""
    for node in nodes:
        gains[GAIN, node] = 0
        gains[LINEAR, node] = 0
        gains[SQUARED, node] = 0
    add_gains(tracker.arcs, tracker.worlds, row, nodes, new_workspace(gains), tracker.is_relay[row])
    for node in nodes:
        tracker.is_stale[row, node] = False
        tracker.is_large[row, node] = gains[GAIN, node] >= SMALLEST_PIVOT


@inlined_loop
def _update_gaps(tracker: GainTracker, row: int, turned: Array, active: Array) -> None:
    """Add the pressure of nodes that have turned active, or take it off in a new episode."""
    arcs, pressure = tracker.arcs, tracker.pressure[row]
    for source in turned:
        tracker.active[row, source] = active[source]
        sign = 1 if active[source] else -1
        _set_gap(tracker, row, source)
        for arc in range(arcs.offsets[source], arcs.offsets[source + 1]):
            pressure[arcs.targets[arc]] += sign * arcs.weights[arc]
            _set_gap(tracker, row, arcs.targets[arc])


@inlined_loop
def _set_gap(tracker: GainTracker, row: int, node: Any) -> None:
    """A hidden threshold is known to lie above the pressure, which moves its expected value."""
    low, high = tracker.arcs.low[node], tracker.arcs.high[node]
    pressure = tracker.pressure[row, node]
    lowest = max(low, pressure + 1)
    threshold = (lowest + max(high, lowest)) // 2
    tracker.worlds.gaps[row, node] = 0 if tracker.active[row, node] else threshold - pressure
    if low < high:
        inverse_thresholds_of(tracker.worlds, row)[node] = 1 / threshold


@jitable
def _mark_stale(tracker: GainTracker, row: int, changed: Array) -> None:
    """Mark every node whose spread may touch one of the changed nodes."""
    offsets, sources, _ = tracker.incoming
    is_relay, active = tracker.is_relay[row], tracker.active[row]
    for node in _with_neighbours(offsets, sources, changed, is_relay, active):
        tracker.is_stale[row, node] = True


@jitable
def _with_neighbours(
    offsets: Array, neighbours: Array, nodes: Array, is_relay: Array | None, skipped: Array
) -> Array:
    """List some distinct nodes, their neighbours, and the neighbours of each relay that is met.

    Args:
        skipped: (n,) int8, 1 for the nodes that do not count as neighbours.
    """
    is_listed = skipped.copy()
    listed = np.empty(len(offsets), np.int64)
    for index, node in enumerate(nodes):
        listed[index] = node
        is_listed[node] = 1
    index, size = 0, np.uint64(len(nodes))
    while index < signed(size):
        node = np.uint64(listed[index])
        goes_on = index < len(nodes)
        if is_relay is not None:
            goes_on |= is_relay[node]
        if goes_on:
            # Write always, and advance if the neighbour is new: a branch would be mispredicted.
            for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
                listed[size] = neighbours[arc]
                size += np.uint64(not is_listed[neighbours[arc]])
                is_listed[neighbours[arc]] = 1
        index += 1
    return listed[:size]
