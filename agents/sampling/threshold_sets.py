"""RR sets of the classical threshold model: a walk back over the one in-arc that each node picks.

An inactive node is known to have picked no arc from an active node. Such a pick is drawn again,
which gives each other arc the chance weight / (1 - pressure).
"""

from typing import Any, NamedTuple

import numpy as np

from agents.sampling.growth import grow_set
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.support.arrays import Array
from imma_env.support.compiling import implements, inlined, kernel, signed
from imma_env.support.draws import ONE, Key, draw, uniform

_OUTSIDE, _IN_SET = 1, 2
_NO_ARC = -1
_ATTEMPTS = 16


class WalkSampler(NamedTuple):
    """The incoming arcs. Each owns a stretch of [0, 1), and a uniform draw picks one."""

    offsets: Array
    sources: Array
    ends: Array  # the running sum of the weights of each node's in-arcs


def walk_sampler(model: LinearThreshold) -> WalkSampler:
    offsets, sources, weights = model.graph.incoming
    return WalkSampler(offsets, sources, _running_sums(offsets, weights))


@kernel
def _running_sums(offsets: Array, weights: Array) -> Array:
    ends = weights.copy()
    for node in range(len(offsets) - 1):
        for arc in range(offsets[node] + 1, offsets[node + 1]):
            ends[arc] += ends[arc - 1]
    return ends


@inlined
def _arc_at(ends: Array, first: int, end: int, point: float) -> int:
    """Return the arc, among a node's, whose stretch holds the point."""
    if first == end or point >= ends[end - 1]:
        return _NO_ARC
    guess = min(first + signed(point / ends[end - 1] * (end - first)), end - 1)
    if point < ends[guess] and (guess == first or ends[guess - 1] <= point):  # equal weights
        return guess
    return first + signed(np.searchsorted(ends[first:end], point, side="right"))


@inlined
def _race(sampler: WalkSampler, key: Key, first: int, end: int, visited: Array) -> int:
    """Pick by exponential clocks, for a node that is under nearly all possible pressure."""
    best, before = _NO_ARC, 0.0
    earliest = -np.log1p(-uniform(key, end)) / max(1 - sampler.ends[end - 1], 0.0)
    for arc in range(first, end):
        time = -np.log1p(-uniform(key, arc)) / (sampler.ends[arc] - before)
        before = sampler.ends[arc]
        if time < earliest and visited[sampler.sources[arc]] != _OUTSIDE:
            best, earliest = arc, time
    return best


@implements(grow_set, WalkSampler)
def _grow_set(sampler: WalkSampler, set_key: Key, root: Any, visited: Array, queue: Array) -> Any:
    offsets, sources, ends = sampler
    node = signed(root)
    size = np.uint64(0)
    while not visited[node]:
        visited[node] = _IN_SET
        queue[size] = node
        size += ONE
        first, end = signed(offsets[node]), signed(offsets[node + 1])
        index = (node + 1) << 8  # of the node's first draw
        for attempt in range(_ATTEMPTS):
            arc = _arc_at(ends, first, end, uniform(set_key, index + attempt))
            if arc == _NO_ARC or visited[sources[arc]] != _OUTSIDE:
                break
        else:
            arc = _race(sampler, draw(set_key, index + _ATTEMPTS), first, end, visited)
        if arc == _NO_ARC:
            break
        node = signed(sources[arc])
    return size
