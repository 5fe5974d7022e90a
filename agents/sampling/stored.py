"""Stored RR sets of the whole graph, with an index from each node to its sets."""

from typing import NamedTuple

import numpy as np

from agents.sampling.drawing import store_sets
from agents.sampling.reverse import Sampler
from imma_env.graphs import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel
from imma_env.support.draws import Key

MOST_MEMBERS = 2**25


class IndexedSets(NamedTuple):
    """Sets that can be looked up from either side.

    Attributes:
        starts, members: Set i is members[starts[i]:starts[i + 1]], its root in front.
        holder_starts, holders: In the same way, the numbers of the sets that hold each node.
    """

    starts: Array
    members: Array
    holder_starts: Array
    holders: Array


def default_size(graph: Graph) -> int:
    """The sets needed grow as n over the spread of a good node, and that spread grows with n."""
    return int(np.clip(1000 * graph.num_nodes**0.5, 50_000, 1_000_000))


def sample_limits(graph: Graph, size: int | None) -> tuple[int, int]:
    """Return the most sets and members: `size`, or as much of `default_size` as fits in memory."""
    if size is None:
        return default_size(graph), MOST_MEMBERS
    return size, size * graph.num_nodes


def draw_sets(sampler: Sampler, graph: Graph, key: Key, size: int | None) -> IndexedSets:
    count, most_members = sample_limits(graph, size)
    no_one = np.zeros(graph.num_nodes, np.int8)
    _, starts, members, _, _ = store_sets(sampler, key, range(count), no_one, most_members)
    return IndexedSets(starts, members, *index_by_node(starts, members, graph.num_nodes, -1))


def index_by_node(starts: Array, members: Array, rows: int, mask: int) -> tuple[Array, Array]:
    """Return `holder_starts` and `holders`, by a counting sort. A node's row is `node & mask`."""
    holder_starts = np.zeros(rows + 2, np.int64)
    holders = _sort_by_node(starts, members, mask, holder_starts)
    return holder_starts[:-1], holders


@kernel
def _sort_by_node(starts: Array, members: Array, mask: int, holder_starts: Array) -> Array:
    for node in members:
        holder_starts[np.uint64((node & mask) + 2)] += 1
    for row in range(len(holder_starts) - 2):
        holder_starts[row + 2] += holder_starts[row + 1]
    holders = np.empty(len(members), np.uint32)
    for number in range(len(starts) - 1):
        for position in range(np.uint64(starts[number]), np.uint64(starts[number + 1])):
            next_row = np.uint64((members[position] & mask) + 1)
            holders[np.uint64(holder_starts[next_row])] = number
            holder_starts[next_row] += 1  # until it is that row's start
    return holders


class SetList(NamedTuple):
    """Sets as a pool holds them. The fields are those of `Batch`."""

    starts: Array
    members: Array
    alive: Array


class Discount(NamedTuple):
    """A pool's counts, less what some nodes that may yet say yes would cover.

    Attributes:
        uncovered: For each set, the chance that none of those nodes covers it.
        counts: (n,) float64, the sum of `uncovered` over the sets that hold each node.
    """

    uncovered: Array
    counts: Array


@kernel
def discount_sets(
    sets: SetList, numbers: Array, node: int, chance: float, discount: Discount
) -> None:
    """Let a node cover, with some chance, those of these sets in which it is alive."""
    starts, members, alive = sets
    for number in numbers:
        start, end = starts[number], starts[number + 1]
        if not alive[start]:
            continue
        holds_the_node = False
        for position in range(start, end):
            holds_the_node |= alive[position] != 0 and members[position] == node
        if holds_the_node:
            covered = discount.uncovered[number] * chance
            discount.uncovered[number] -= covered
            for position in range(start, end):
                discount.counts[members[position]] -= covered * alive[position]
