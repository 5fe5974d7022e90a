"""A board is one imagined world under thresholds, on which a yes is tried and taken back.

It holds each node's `gap`, the pressure that it still lacks, and a node is active once that is 0
or less. A node's progress is its pressure over its threshold. Beside the nodes gained, a yes earns
two credits: the rise in the summed progress of inactive nodes, and that in its square, which
favours nodes that are nearly convinced. The second counts each node by its `worth`.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.model import condition, draw_world
from imma_env.diffusion.threshold import GAP, NEED, ThresholdArcs, press, release
from imma_env.features.changes import differences
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel, template
from imma_env.support.draws import Key, draw

GAIN, LINEAR, SQUARED = range(3)


class Boards(NamedTuple):
    gaps: Array  # (worlds, n), in the model's units
    inverses: Array  # (worlds, n), 1 / threshold; or (1, n) for all, which stays in the cache
    worth: Array  # (n,)


@kernel
def draw_boards(arcs: ThresholdArcs, active: Array, key: Key, worlds: int) -> Boards:
    memory = np.empty((2, len(active)), np.int64)
    condition(arcs, active, memory)
    gaps, inverses = np.empty((worlds, len(active)), np.int64), np.empty((worlds, len(active)))
    for world in range(worlds):
        draw_world(arcs, draw(key, world), memory)
        for node in range(len(active)):
            gaps[world, node] = 0 if active[node] else memory[GAP, node]
            inverses[world, node] = 1 / memory[NEED, node]
    shares, worth = np.empty(len(active)), np.empty(len(active))
    for node in range(len(active)):
        pressure = memory[NEED, node] - memory[GAP, node]
        shares[node] = share_per_unit(arcs, node, active[node], pressure)
    for node in range(len(active)):
        worth[node] = worth_of(arcs, node, shares)
    return Boards(gaps, inverses, worth)


@inlined
def share_per_unit(arcs: ThresholdArcs, node: Any, is_active: int, pressure: int) -> float:
    expected = (max(arcs.low[node], pressure) + arcs.high[node]) / 2
    return 0.0 if is_active else 1 / max(expected - pressure, 1)


@inlined
def worth_of(arcs: ThresholdArcs, node: Any, shares: Array) -> float:
    """A node is worth itself, and the share of each neighbour's gap that it would close."""
    worth = 1.0
    for arc in range(arcs.offsets[node], arcs.offsets[node + 1]):
        worth += min(1.0, arcs.weights[arc] * shares[arcs.targets[arc]])
    return worth


@template
def push(
    arcs: ThresholdArcs, boards: Boards, world: int, node: Any, queue: Array, stops: Array | None
) -> tuple[Any, Any, int, float, float]:
    """Play an inactive node's yes, and return what `press` does."""
    gap, worth = boards.gaps[world], boards.worth
    inverses = boards.inverses[world % len(boards.inverses)]
    lacking = gap[node] * inverses[node]
    gap[node], queue[0] = 0, node
    credit = (inverses, worth, lacking, lacking * (2 - lacking) * worth[node])
    return press(arcs, gap, queue, 1, None, stops, credit)


@template
def probe(
    arcs: ThresholdArcs, boards: Boards, world: int, node: Any, queue: Array, stops: Array | None
) -> tuple[Any, Any, int, float, float]:
    """Do a `push`, and take it back."""
    before = boards.gaps[world, node]
    result = push(arcs, boards, world, node, queue, stops)
    release(arcs, boards.gaps[world], queue, result[0])
    boards.gaps[world, node] = before
    return result


class Watch(NamedTuple):
    """Boards that follow the active nodes of some episodes, with each threshold as expected."""

    boards: Boards
    active: Array  # (episodes, n)
    pressure: Array


def new_watch(arcs: ThresholdArcs, episodes: int) -> Watch:
    none = np.zeros((episodes, len(arcs.low)), np.int8)
    gaps = np.tile((arcs.low + arcs.high) // 2, (episodes, 1))
    worth, is_known = (
        draw_boards(arcs, none[0], np.uint64(0), 0).worth,
        (arcs.low == arcs.high).all(),
    )
    return Watch(
        Boards(gaps, 1 / (gaps[:1] if is_known else gaps), worth), none, np.zeros_like(gaps)
    )


@kernel
def follow(arcs: ThresholdArcs, watch: Watch, row: int, active: Array) -> Array:
    """Bring a row's board, but not `worth`, to this state. Return the nodes that have turned."""
    known, pressure = watch.active[row], watch.pressure[row]
    gap, inverses = watch.boards.gaps[row], watch.boards.inverses[row % len(watch.boards.inverses)]
    turned = differences(known, active)
    for source in turned:
        known[source] = active[source]
        _settle(arcs, source, known, pressure, gap, inverses)
        for arc in range(arcs.offsets[source], arcs.offsets[source + 1]):
            pressure[arcs.targets[arc]] += (2 * known[source] - 1) * arcs.weights[arc]
            _settle(arcs, arcs.targets[arc], known, pressure, gap, inverses)
    return turned


@template
def _settle(
    arcs: ThresholdArcs, node: Any, active: Array, pressure: Array, gap: Array, inverses: Array
) -> None:
    lowest = max(arcs.low[node], pressure[node] + 1)
    expected = (lowest + max(arcs.high[node], lowest)) // 2
    gap[node] = 0 if active[node] else expected - pressure[node]
    if arcs.low[node] < arcs.high[node]:
        inverses[node] = 1 / expected
