"""The gains and credits of many nodes at once."""

from typing import Any

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold, ThresholdArcs, release
from imma_env.features.gains.worlds import GAIN, LINEAR, SQUARED, Boards, draw_boards, probe, push
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel, lean, signed, template
from imma_env.support.draws import Key, draw

SMALLEST_PIVOT = 64


@kernel
def survey(
    arcs: ThresholdArcs,
    boards: Boards,
    world: int,
    nodes: Array,
    totals: Array,
    follows: Array | None,
) -> int:
    """Add each node's gain and credits on a board to (3, n) totals, and return the work.

    Many nodes may set off one giant spread. Whoever activates its pivot, or a node known to do so,
    is put off and then tried on top of it. Put the likeliest pivots first in `nodes`.
    `follows` gets a mark for each node that another's yes would activate.
    """
    count = boards.gaps.shape[1]
    queues, put_off = np.empty((2, count + 1), np.uint32), np.empty(len(nodes), np.int64)
    stops = np.zeros(count, np.bool_)
    return _survey(arcs, boards, world, nodes, totals, follows, queues, put_off, stops)


@lean
def _survey(
    arcs: ThresholdArcs,
    boards: Boards,
    world: int,
    nodes: Array,
    totals: Array,
    follows: Array | None,
    queues: Array,
    put_off: Array,
    stops: Array,
) -> int:
    work, waiting, pivot_size, queue = 0, 0, SMALLEST_PIVOT // 4, queues[0]
    for node in nodes:
        if boards.gaps[world, node] <= 0:
            continue
        pressed, size, arcs_seen, linear, squared = probe(arcs, boards, world, node, queue, stops)
        work += 8 + arcs_seen
        _mark(follows, queue, size)
        if pressed == size:
            if size < 4 * pivot_size:
                _add(totals, node, size, linear, squared)
                continue
            work += _try_on_pivot(arcs, boards, world, put_off[:waiting], totals, follows, queues)
            stops[:] = False
            waiting, pivot_size = 0, signed(size)
        put_off[waiting], stops[node] = node, True
        waiting += 1
    return work + _try_on_pivot(arcs, boards, world, put_off[:waiting], totals, follows, queues)


@lean
def _try_on_pivot(
    arcs: ThresholdArcs,
    boards: Boards,
    world: int,
    nodes: Array,
    totals: Array,
    follows: Array | None,
    queues: Array,
) -> int:
    if len(nodes) == 0:
        return 0
    gap, queue, giant = boards.gaps[world], queues[0], queues[1]
    pivot_gap = gap[nodes[0]]
    _, giant_size, work, all_linear, all_squared = push(arcs, boards, world, nodes[0], giant, None)
    for node in nodes:
        _add(totals, node, giant_size, all_linear, all_squared)
        if gap[node] > 0:
            _, size, arcs_seen, linear, squared = probe(arcs, boards, world, node, queue, None)
            work += arcs_seen
            _mark(follows, queue, size)
            _add(totals, node, size, linear, squared)
    release(arcs, gap, giant, giant_size)
    gap[nodes[0]] = pivot_gap
    return work


@template
def _mark(follows: Array | None, queue: Array, size: Any) -> None:
    if follows is not None:
        for place in range(1, signed(size)):
            follows[queue[place]] = True


@template
def _add(totals: Array, node: int, size: Any, linear: float, squared: float) -> None:
    totals[GAIN, node] += size
    totals[LINEAR, node] += linear
    totals[SQUARED, node] += squared


def hub_first(nodes: Array, degrees: Array) -> Array:
    hub = np.argmax(degrees[nodes])
    return np.concatenate([nodes[hub : hub + 1], nodes[:hub], nodes[hub + 1 :]])


def mean_returns(
    model: LinearThreshold, active: Array, nodes: Array, key: Key, worlds: int, most_work: float
) -> Array:
    """Return the (3, n) mean gains and credits of `nodes`, in `worlds` or `most_work` arcs."""
    nodes = hub_first(nodes, np.diff(model.arcs.offsets))
    worlds = 1 if model.is_certain else worlds
    totals, done, work = np.zeros((3, len(active))), 0, 0
    while done < worlds and work < most_work:
        count = min(worlds - done, max(done, 1), 1 + 100_000 // len(active))
        boards = draw_boards(model.arcs, active, np.uint64(draw(key, done)), count)
        work += _survey_all(model.arcs, boards, nodes, totals) + 4 * count * len(active)
        done += count
    return totals / done


@kernel
def _survey_all(arcs: ThresholdArcs, boards: Boards, nodes: Array, totals: Array) -> int:
    work = 0
    for world in range(len(boards.gaps)):
        work += survey(arcs, boards, world, nodes, totals, None)
    return work
