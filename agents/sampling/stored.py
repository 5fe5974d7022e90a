"""Stored RR sets of the whole graph, with an index from each node to its sets."""

from typing import NamedTuple

import numpy as np

from agents.sampling.reverse import Sampler, store_sets
from imma_env.graphs import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel
from imma_env.support.draws import Key

MOST_MEMBERS = 2**25


def default_size(graph: Graph) -> int:
    """Sets needed grow as n over the spread of a good node, and that spread grows with n."""
    return int(np.clip(1000 * graph.num_nodes**0.5, 50_000, 1_000_000))


class Sets(NamedTuple):
    starts: Array
    members: Array
    holder_starts: Array  # node u is in the sets holders[holder_starts[u]:holder_starts[u + 1]]
    holders: Array


def sample_limits(graph: Graph, size: int | None) -> tuple[int, int]:
    """Return the most sets and members: `size`, or as much of `default_size` as fits in memory."""
    return (default_size(graph), MOST_MEMBERS) if size is None else (size, size * graph.num_nodes)


def draw_sets(sampler: Sampler, graph: Graph, key: Key, size: int | None) -> Sets:
    starts, members = store_sets(sampler, graph.num_nodes, key, *sample_limits(graph, size))
    return Sets(starts, members, *invert(starts, members, graph.num_nodes, -1))


@kernel
def invert(starts: Array, members: Array, rows: int, mask: int) -> tuple[Array, Array]:
    """Return holder_starts and holders, in which a node has the row `node & mask`."""
    holder_starts = np.zeros(rows + 2, np.int64)
    for node in members:
        holder_starts[np.uint64((node & mask) + 2)] += 1
    for row in range(rows):
        holder_starts[row + 2] += holder_starts[row + 1]
    holders = np.empty(len(members), np.uint32)
    for number in range(len(starts) - 1):
        for place in range(np.uint64(starts[number]), np.uint64(starts[number + 1])):
            next_row = np.uint64((members[place] & mask) + 1)
            holders[np.uint64(holder_starts[next_row])] = number
            holder_starts[next_row] += 1  # until it is that row's start
    return holder_starts[:-1], holders
