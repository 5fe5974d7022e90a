"""Reverse reachable (RR) sets: the nodes that reach a random root over live arcs.

An arc of probability p is live exactly if it is hit at least once by a Poisson process of rate
-log(1 - p). So instead of a coin per in-arc, a node draws its few hits and throws each at a
random in-arc. The work is then per live arc, and two hits on one arc need no care.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import inlined, kernel
from imma_env.draws import ONE, Key, draw, uniform
from imma_env.graphs.graph import Graph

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


class Sampler(NamedTuple):
    nodes: Array
    sources: Array
    chances: Array  # per arc: that its coin comes up, or that a hit on it counts


def reverse_sampler(graph: Graph) -> Sampler:
    offsets, sources, probabilities = graph.incoming
    sampler = Sampler(np.zeros(graph.num_nodes, _NODE), sources, probabilities.copy())
    _plan_nodes(offsets, sampler)
    return sampler


@kernel
def _plan_nodes(offsets: Array, sampler: Sampler) -> None:
    for number in range(len(sampler.nodes)):
        node, chances = (
            sampler.nodes[number],
            sampler.chances[offsets[number] : offsets[number + 1]],
        )
        node.first_arc, node.degree = offsets[number], len(chances)
        highest = chances.max() if len(chances) else 1.0
        rate = -np.log1p(-highest)
        if 0 < highest < 0.3 and rate * len(chances) < _LARGEST_RATE:
            node.no_hit = np.exp(-rate * len(chances))
            if chances.min() < highest:  # hit at the highest rate, and let the others count less
                node.no_hit = -node.no_hit
                chances[:] = -np.log1p(-chances) / rate


@inlined
def _below(bits: Any, bound: Any) -> Any:
    return ((bits & _LOW_HALF) * np.uint64(bound)) >> _HALF


@inlined
def pick_root(key: Key, set_number: Any, choices: int) -> tuple[Key, Any]:
    """Return a set's own key, and its root as a number below `choices`."""
    set_key = draw(key, set_number)
    return set_key, np.uint64(np.int64(set_key >> np.uint64(11)) * 2.0**-53 * choices)


@inlined
def grow_set(sampler: Sampler, set_key: Key, root: Any, visited: Array, queue: Array) -> Any:
    """List one set in `queue`, mark it in `visited` and return its size.

    Nodes that are marked beforehand are outside the graph. Coins depend on the set's key and the
    node alone, so the same set can be grown again in a smaller graph.
    """
    nodes, sources, chances = sampler
    queue[0] = root
    visited[root] = 1
    head, size = np.uint64(0), ONE
    while head < size:
        index = np.uint64(queue[head]) << _HALF
        node = nodes[queue[head]]
        head += ONE
        first = np.uint64(node.first_arc)
        if node.no_hit == 0:
            for arc in range(first, first + np.uint64(node.degree)):
                source = sources[arc]
                index += ONE
                size = _add(source, uniform(set_key, index) < chances[arc], visited, queue, size)
            continue
        # Knuth's Poisson draw: a hit for each uniform until their product falls below no_hit.
        product = 1.0
        while True:
            index += ONE
            bits = draw(set_key, index)
            product *= (np.int64(bits >> _HALF) + 1) * 2.0**-32
            if product <= abs(node.no_hit):
                break
            arc = first + _below(bits, node.degree)
            counts = node.no_hit > 0 or uniform(bits, ONE) < chances[arc]
            size = _add(sources[arc], counts, visited, queue, size)
    return size


@inlined
def _add(source: Any, live: bool, visited: Array, queue: Array, size: Any) -> Any:
    queue[size] = source
    is_new = live & (visited[source] == 0)
    visited[source] |= live
    return size + np.uint64(is_new)


@kernel
def count_sets(
    sampler: Sampler, key: Key, sets: int, roots: Array, visited: Array, queue: Array, counts: Array
) -> None:
    """Draw sets and add to each node's count of those that hold it. No set is stored."""
    for set_number in range(sets):
        set_key, choice = pick_root(key, set_number, len(roots))
        for place in range(grow_set(sampler, set_key, roots[choice], visited, queue)):
            counts[queue[place]] += 1
            visited[queue[place]] = 0


@kernel
def store_sets(sampler: Sampler, key: Key, sets: int, most_members: int) -> tuple[Array, Array]:
    """Return starts and members: set i is members[starts[i]:starts[i + 1]], its root first.

    Fewer sets come back if they pass `most_members`.
    """
    num_nodes = len(sampler.nodes)
    visited = np.zeros(num_nodes, np.int8)
    starts = np.zeros(sets + 1, np.int64)
    members = np.empty(min(4 * sets, most_members) + num_nodes + 1, np.uint32)
    done = 0
    while True:
        done = _fill(sampler, key, done, starts, members, visited)
        if done == sets or starts[done] >= most_members:
            return starts[: done + 1], members[: starts[done]]
        larger = np.empty(min(3 * len(members), most_members) + num_nodes + 1, np.uint32)
        larger[: starts[done]] = members[: starts[done]]
        members = larger


@kernel
def _fill(
    sampler: Sampler, key: Key, done: int, starts: Array, members: Array, visited: Array
) -> int:
    queue = np.empty(len(visited) + 1, np.uint32)
    end = np.uint64(starts[done])
    while done + 1 < len(starts) and np.int64(end) + len(visited) < len(members):
        set_key, root = pick_root(key, done, len(visited))
        for place in range(grow_set(sampler, set_key, root, visited, queue)):
            members[end] = queue[place]
            visited[queue[place]] = 0
            end += ONE
        done += 1
        starts[done] = end
    return done
