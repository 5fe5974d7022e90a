"""RR sets of the independent cascade: the nodes that reach the root over live arcs.

An arc of probability p is live exactly if it is hit at least once by a Poisson process of rate
-log(1 - p). So instead of a coin per in-arc, a node draws its few hits and throws each at a
random in-arc. The work is then per live arc, and two hits on one arc need no care.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.sampling.growth import grow_set, trace_set
from imma_env.diffusion import Diffusion
from imma_env.support.arrays import Array
from imma_env.support.compiling import implements, inlined, jitable, kernel
from imma_env.support.draws import ONE, Key, draw, uniform

_NODE = np.dtype(
    [
        ("first_arc", np.uint32),
        ("degree", np.uint32),
        # The chance of no hit; negated if hits are thinned, and 0 if each arc tosses a coin.
        ("no_hit", np.float64),
    ]
)
_LARGEST_RATE = 600  # exp(-rate) must not underflow
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)


class CascadeSampler(NamedTuple):
    """The incoming arcs, with a way to draw them for each node.

    Attributes:
        nodes: (n,) records of `_NODE`.
        sources: (arcs,), in the order of `Graph.incoming`.
        chances: (arcs,), that the arc's coin comes up, or that a hit on it counts.
    """

    nodes: Array
    sources: Array
    chances: Array


def cascade_sampler(model: Diffusion) -> CascadeSampler:
    graph = model.graph
    offsets, sources, probabilities = graph.incoming
    sampler = CascadeSampler(np.zeros(graph.num_nodes, _NODE), sources, probabilities.copy())
    _plan_nodes(offsets, sampler)
    return sampler


def draws_per_node(sampler: CascadeSampler) -> Array:
    """Return about how many draws each node takes when it joins a set."""
    no_hit = np.abs(sampler.nodes["no_hit"])
    return np.where(no_hit > 0, 1 - np.log(no_hit + 1e-300), sampler.nodes["degree"])


@kernel
def _plan_nodes(offsets: Array, sampler: CascadeSampler) -> None:
    """Choose for each node between coins and hits. Hits pay where every arc is unlikely."""
    for number in range(len(sampler.nodes)):
        node = sampler.nodes[number]
        chances = sampler.chances[offsets[number] : offsets[number + 1]]
        node.first_arc = offsets[number]
        node.degree = len(chances)
        lowest, highest = 1.0, 0.0
        for chance in chances:
            lowest, highest = min(lowest, chance), max(highest, chance)
        rate = -np.log1p(-highest)
        if 0 < highest < 0.3 and rate * len(chances) < _LARGEST_RATE:
            node.no_hit = np.exp(-rate * len(chances))
            if lowest < highest:  # hit at the highest rate, and let the others count less
                node.no_hit = -node.no_hit
                for arc, chance in enumerate(chances):
                    chances[arc] = -np.log1p(-chance) / rate


@inlined
def _below(bits: Any, bound: Any) -> Any:
    return ((bits & _LOW_HALF) * np.uint64(bound)) >> _HALF


@implements(grow_set, CascadeSampler)
def _grow_set(
    sampler: CascadeSampler, set_key: Key, root: Any, visited: Array, queue: Array
) -> Any:
    return _search(sampler, set_key, root, visited, queue, None)[0]


@implements(trace_set, CascadeSampler)
def _trace_set(
    sampler: CascadeSampler, set_key: Key, root: Any, visited: Array, queue: Array, hits: Array
) -> Any:
    return _search(sampler, set_key, root, visited, queue, hits)


@inlined
def _search(
    sampler: CascadeSampler, set_key: Key, root: Any, visited: Array, queue: Array, hits: Any
) -> Any:
    """Search backwards from the root. Return the set's size, and the number of hits noted."""
    nodes, sources, chances = sampler
    queue[0] = root
    visited[root] = 1
    head = np.uint64(0)
    size = ONE
    num_hits = np.uint64(0)
    while head < size:
        index = np.uint64(queue[head]) << _HALF
        node = nodes[queue[head]]
        first = np.uint64(node.first_arc)
        if node.no_hit == 0:
            for arc in range(first, first + np.uint64(node.degree)):
                index += ONE
                live = uniform(set_key, index) < chances[arc]
                size = _add_source(sources[arc], live, visited, queue, size)
                num_hits = _note_hit(hits, num_hits, head, sources[arc], live)
        else:
            # Knuth's Poisson draw: a hit for each uniform until their product falls below no_hit.
            product = 1.0
            while True:
                index += ONE
                bits = draw(set_key, index)
                product *= (np.int64(bits >> _HALF) + 1) * 2.0**-32
                if product <= abs(node.no_hit):
                    break
                arc = first + _below(bits, node.degree)
                live = node.no_hit > 0 or uniform(bits, ONE) < chances[arc]
                size = _add_source(sources[arc], live, visited, queue, size)
                num_hits = _note_hit(hits, num_hits, head, sources[arc], live)
        head += ONE
    return size, num_hits


@inlined
def _add_source(source: Any, live: bool, visited: Array, queue: Array, size: Any) -> Any:
    """Add the source of a live arc to the set if it is new, without a branch. Return the size."""
    queue[size] = source
    is_new = live & (visited[source] == 0)
    visited[source] |= live
    return size + np.uint64(is_new)


@jitable  # not inlined by Numba, which would then type the branch that None rules out
def _note_hit(hits: Array | None, num_hits: Any, position: Any, source: Any, live: bool) -> Any:
    """Write a live arc to `hits`, as far as there is room. Return the number of hits."""
    if hits is None:
        return num_hits
    row = min(num_hits, np.uint64(len(hits) - 1))
    hits[row, 0], hits[row, 1] = position, source
    return num_hits + np.uint64(live)
