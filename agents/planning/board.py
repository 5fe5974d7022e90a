"""A board is one imagined world under thresholds, on which a yes is tried and taken back.

It holds each node's `gap`, the pressure that it still lacks, and a node is active once that is 0
or less. A node's progress is its pressure over its threshold. Beside the nodes gained, a yes earns
two credits: the rise in the summed progress of inactive nodes, and that in its square, which
favours nodes that are nearly convinced. The second counts each node by its `worth`.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.unsuitable import UnsuitableInstanceError
from imma_env.arrays import Array
from imma_env.compiling import inlined, kernel, signed
from imma_env.diffusion import Diffusion
from imma_env.diffusion.model import condition, draw_world
from imma_env.diffusion.threshold import GAP, NEED, LinearThreshold, ThresholdArcs
from imma_env.draws import ONE, Key, draw

GAIN, LINEAR, SQUARED = range(3)
_SMALLEST_PIVOT = 64


class Boards(NamedTuple):
    gaps: Array  # (worlds, n), in the model's units
    inverses: Array  # (worlds, n), 1 / threshold
    worth: Array  # (n,)


def threshold_model(model: Diffusion) -> LinearThreshold:
    if not isinstance(model, LinearThreshold):
        raise UnsuitableInstanceError("this agent is for threshold diffusion; use sampled-greedy")
    return model


def synergy(model: Diffusion) -> float:
    """Return how much pressure can add up: 1 for known thresholds, 0 if all may be as low as 0.

    At 0 a node's chance to turn is concave in its pressure, and the spread is submodular.
    """
    if not isinstance(model, LinearThreshold):
        return 0.0
    low, high = model.arcs.low - 1, model.arcs.high
    return float(np.mean(2 * low / (low + high)))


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
    return Boards(gaps, inverses, _worth(arcs, active, memory))


@kernel
def _worth(arcs: ThresholdArcs, active: Array, memory: Array) -> Array:
    """A node is worth itself, and the share of each neighbour's gap that it would close."""
    share_per_unit, worth = np.zeros(len(active)), np.ones(len(active))
    for node in range(len(active)):
        pressure = memory[NEED, node] - memory[GAP, node]
        expected = (max(arcs.low[node], pressure) + arcs.high[node]) / 2
        share_per_unit[node] = 0 if active[node] else 1 / max(expected - pressure, 1)
    for node in range(len(active)):
        for arc in range(arcs.offsets[node], arcs.offsets[node + 1]):
            worth[node] += min(1.0, arcs.weights[arc] * share_per_unit[arcs.targets[arc]])
    return worth


@inlined
def push(
    arcs: ThresholdArcs, boards: Boards, world: int, node: Any, queue: Array, stops: Array | None
) -> tuple[Any, Any, float, float]:
    """Play an inactive node's yes, until it ends or comes to one of `stops`.

    Return how many nodes of `queue` have pressed, how many turned active, and the two credits.
    """
    gaps, inverses, worth = boards
    offsets, targets, weights = arcs.offsets, arcs.targets, arcs.weights
    row, seed_node = np.uint64(world), np.uint64(node)
    lacking = gaps[row, seed_node] * inverses[row, seed_node]
    linear, squared = lacking, lacking * (2 - lacking) * worth[seed_node]
    gaps[row, seed_node], queue[0] = 0, seed_node
    head, size = np.uint64(0), ONE
    while head < size:
        source = np.uint64(queue[head])
        if stops is not None and stops[source]:
            break
        head += ONE
        linear -= 1  # an active node has progress 1, and no credit
        squared -= worth[source]
        for arc in range(np.uint64(offsets[source]), np.uint64(offsets[source + ONE])):
            target, weight = targets[arc], weights[arc]
            before = gaps[row, target]
            gaps[row, target] = before - weight
            queue[size] = target
            size += np.uint64(np.uint64(before - 1) < np.uint64(weight))  # 0 < before <= weight
            old = max(before, 0) * inverses[row, target]
            new = max(before - weight, 0) * inverses[row, target]
            linear += old - new
            squared += (old - new) * (2 - old - new) * worth[target]
    return head, size, linear, squared


@inlined
def pull(arcs: ThresholdArcs, gaps: Array, world: int, queue: Array, pressed: Any, gap: int) -> int:
    """Take back a `push` from a node that had this gap, and return the number of arcs."""
    offsets, targets, weights, row = arcs.offsets, arcs.targets, arcs.weights, np.uint64(world)
    work = 0
    for place in range(pressed):
        source = np.uint64(queue[place])
        first, end = np.uint64(offsets[source]), np.uint64(offsets[source + ONE])
        for arc in range(first, end):
            gaps[row, targets[arc]] += weights[arc]
        work += signed(end - first)
    gaps[row, queue[0]] = gap
    return work


@kernel
def survey(arcs: ThresholdArcs, boards: Boards, nodes: Array, totals: Array) -> int:
    """Add each node's gain and credits on every board to (3, n) totals, and return the work.

    Many nodes may set off one giant spread. Whoever activates its pivot, or a node known to do so,
    is put off and then tried on top of it. Put the likeliest pivots first in `nodes`.
    """
    gaps, count = boards.gaps, boards.gaps.shape[1]
    queue, put_off = np.empty(count + 1, np.uint32), np.empty(count, np.int64)
    stops = np.zeros(count, np.bool_)
    work = 0
    for world in range(len(gaps)):
        waiting, pivot_size = 0, _SMALLEST_PIVOT // 4
        for node in nodes:
            gap = gaps[world, node]
            if gap <= 0:
                continue
            pressed, size, linear, squared = push(arcs, boards, world, node, queue, stops)
            work += 8 + pull(arcs, gaps, world, queue, pressed, gap)
            if pressed == size:
                if size < 4 * pivot_size:
                    _add(totals, node, size, linear, squared)
                    continue
                work += _try_on_pivot(arcs, boards, world, put_off[:waiting], stops, totals)
                waiting, pivot_size = 0, signed(size)
            put_off[waiting], stops[node] = node, True
            waiting += 1
        work += _try_on_pivot(arcs, boards, world, put_off[:waiting], stops, totals)
    return work


@kernel
def _try_on_pivot(
    arcs: ThresholdArcs, boards: Boards, world: int, nodes: Array, stops: Array, totals: Array
) -> int:
    if len(nodes) == 0:
        return 0
    gaps = boards.gaps
    queues = np.empty((2, gaps.shape[1] + 1), np.uint32)
    pivot_gap, giant, queue = gaps[world, nodes[0]], queues[0], queues[1]
    _, giant_size, giant_linear, giant_squared = push(arcs, boards, world, nodes[0], giant, None)
    work = 0
    for node in nodes:
        stops[node] = False
        _add(totals, node, giant_size, giant_linear, giant_squared)
        gap = gaps[world, node]
        if gap > 0:
            _, size, linear, squared = push(arcs, boards, world, node, queue, None)
            work += pull(arcs, gaps, world, queue, size, gap)
            _add(totals, node, size, linear, squared)
    return work + pull(arcs, gaps, world, giant, giant_size, pivot_gap)


@inlined
def _add(totals: Array, node: int, size: Any, linear: float, squared: float) -> None:
    totals[GAIN, node] += size
    totals[LINEAR, node] += linear
    totals[SQUARED, node] += squared


def mean_returns(
    model: LinearThreshold, active: Array, nodes: Array, key: Key, worlds: int, most_work: float
) -> Array:
    """Return the (3, n) mean gains and credits of `nodes`, in `worlds` or `most_work` arcs."""
    offsets = model.arcs.offsets
    hub = np.argmax(offsets[nodes + 1] - offsets[nodes])
    nodes = np.concatenate([nodes[hub : hub + 1], nodes[:hub], nodes[hub + 1 :]])
    worlds = 1 if model.is_certain else worlds
    totals, done, work = np.zeros((3, len(active))), 0, 0
    while done < worlds and work < most_work:
        count = min(worlds - done, max(done, 1), 1 + 100_000 // len(active))
        boards = draw_boards(model.arcs, active, np.uint64(draw(key, done)), count)
        work += survey(model.arcs, boards, nodes, totals) + 4 * count * len(active)
        done += count
    return totals / done
