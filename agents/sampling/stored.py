"""Stored RR sets of the whole graph, with an index from each node to its sets."""

from typing import NamedTuple

import numpy as np

from agents.sampling.reverse import Sampler, store_sets
from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.draws import Key
from imma_env.graphs import Graph

MOST_MEMBERS = 2**25  # at 8 bytes each, with the index


def default_size(graph: Graph) -> int:
    """Sets needed grow as n over the spread of a good node, and that spread grows with n."""
    return int(np.clip(1000 * graph.num_nodes**0.5, 50_000, 1_000_000))


class Sets(NamedTuple):
    starts: Array
    members: Array
    holder_starts: Array  # node u is in the sets holders[holder_starts[u]:holder_starts[u + 1]]
    holders: Array


def draw_sets(sampler: Sampler, graph: Graph, key: Key, size: int | None) -> Sets:
    """Draw `size` sets, or by default as many of `default_size` as fit in `MOST_MEMBERS`."""
    most_members = MOST_MEMBERS if size is None else size * graph.num_nodes
    starts, members = store_sets(
        sampler, graph.num_nodes, key, 0, size or default_size(graph), most_members
    )
    return Sets(starts, members, *_invert(starts, members, graph.num_nodes))


def draw_more(sampler: Sampler, graph: Graph, key: Key, sets: Sets, size: int, most: int) -> Sets:
    """Go on to `size` sets, unless they pass `most` members first."""
    first, room = len(sets.starts) - 1, most - len(sets.members)
    if room <= 0:
        return sets
    starts, members = store_sets(sampler, graph.num_nodes, key, first, size - first, room)
    starts = np.concatenate([sets.starts, starts[1:] + len(sets.members)])
    members = np.concatenate([sets.members, members])
    return Sets(starts, members, *_invert(starts, members, graph.num_nodes))


@kernel
def _invert(starts: Array, members: Array, num_nodes: int) -> tuple[Array, Array]:
    holder_starts = np.zeros(num_nodes + 1, np.int64)
    for node in members:
        holder_starts[node + 1] += 1
    holder_starts = np.cumsum(holder_starts)
    filled, holders = holder_starts.copy(), np.empty(len(members), np.uint32)
    for number in range(len(starts) - 1):
        for place in range(starts[number], starts[number + 1]):
            holders[filled[members[place]]] = number
            filled[members[place]] += 1
    return holder_starts, holders
