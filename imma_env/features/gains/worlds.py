"""Imagined worlds under thresholds, in which a yes can be tried and taken back.

A world fixes every node's threshold. It holds each node's *gap*, the pressure that the node still
lacks, and a node is active once that is 0 or less. A node's *progress* is its pressure over its
threshold.

A yes *gains* the nodes that it activates. It also brings others nearer to their thresholds, which
two *credits* measure. The linear credit is the rise in the summed progress of the inactive nodes.
The squared credit is the rise in the sum of squared progress, which favours nodes that are nearly
convinced. It counts each node by its *weight*: 1 for itself, plus the share of each neighbour's
gap that the node would close.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.model import condition, draw_world
from imma_env.diffusion.threshold import (
    GAP,
    THRESHOLD,
    Credit,
    Propagation,
    ThresholdArcs,
    propagate,
    withdraw_pressure,
)
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, inlined, inlined_loop
from imma_env.support.draws import Key, draw


class Worlds(NamedTuple):
    """Some worlds of one graph.

    Attributes:
        gaps: (worlds, n) int64, in the model's units.
        inverse_thresholds: (worlds, n). Where all worlds agree it may be (1, n), which stays in
            the processor's cache.
        node_weights: (n,), for the squared credit.
    """

    gaps: Array
    inverse_thresholds: Array
    node_weights: Array


def draw_worlds(arcs: ThresholdArcs, active: Array, key: Key, count: int) -> Worlds:
    """Draw worlds that agree with these active nodes."""
    num_nodes = len(active)
    worlds = Worlds(
        gaps=np.empty((count, num_nodes), np.int64),
        inverse_thresholds=np.empty((count, num_nodes)),
        node_weights=np.empty(num_nodes),
    )
    _draw(arcs, active, key, worlds, np.empty((2, num_nodes), np.int64), np.empty(num_nodes))
    return worlds


@allocation_free_kernel
def _draw(
    arcs: ThresholdArcs, active: Array, key: Key, worlds: Worlds, memory: Array, inverse_gaps: Array
) -> None:
    """Fill `worlds`. The last two arguments are scratch space."""
    gaps, inverse_thresholds, node_weights = worlds
    condition(arcs, active, memory)
    for world in range(len(gaps)):
        draw_world(arcs, draw(key, world), memory)
        for node in range(len(active)):
            gaps[world, node] = 0 if active[node] else memory[GAP, node]
            inverse_thresholds[world, node] = 1 / memory[THRESHOLD, node]

    for node in range(len(active)):
        pressure = memory[THRESHOLD, node] - memory[GAP, node]
        inverse_gaps[node] = inverse_expected_gap(arcs, node, active[node], pressure)
    for node in range(len(active)):
        node_weights[node] = node_weight(arcs, node, inverse_gaps)


@inlined
def inverse_thresholds_of(worlds: Worlds, world: int) -> Array:
    return worlds.inverse_thresholds[world % len(worlds.inverse_thresholds)]


@inlined
def inverse_expected_gap(arcs: ThresholdArcs, node: Any, is_active: int, pressure: int) -> float:
    """Return the share of a node's expected gap that one unit of pressure closes."""
    expected_threshold = (max(arcs.low[node], pressure) + arcs.high[node]) / 2
    return 0.0 if is_active else 1 / max(expected_threshold - pressure, 1)


@inlined
def node_weight(arcs: ThresholdArcs, node: Any, inverse_gaps: Array) -> float:
    weight = 1.0
    for arc in range(arcs.offsets[node], arcs.offsets[node + 1]):
        weight += min(1.0, arcs.weights[arc] * inverse_gaps[arcs.targets[arc]])
    return weight


@inlined_loop
def activate(
    arcs: ThresholdArcs, worlds: Worlds, world: int, node: Any, queue: Array, stops: Array
) -> Propagation:
    """Play an inactive node's yes in one world.

    `queue` and `stops` are as for `propagate`. To stop nowhere, pass a mask that is all False: None
    would compile this loop a second time.
    """
    gap, node_weights = worlds.gaps[world], worlds.node_weights
    inverse_thresholds = inverse_thresholds_of(worlds, world)
    # The node's own progress jumps to 1.
    lacking = gap[node] * inverse_thresholds[node]
    squared_rise = lacking * (2 - lacking) * node_weights[node]
    gap[node] = 0
    queue[0] = node
    credit = Credit(inverse_thresholds, node_weights, lacking, squared_rise)
    return propagate(arcs, gap, queue, 1, None, stops, credit)


@inlined_loop
def try_activating(
    arcs: ThresholdArcs, worlds: Worlds, world: int, node: Any, queue: Array, stops: Array
) -> Propagation:
    """Do as `activate`, and then leave the world as it was."""
    gap_before = worlds.gaps[world, node]
    result = activate(arcs, worlds, world, node, queue, stops)
    withdraw_pressure(arcs, worlds.gaps[world], queue, result.pressed)
    worlds.gaps[world, node] = gap_before
    return result
