"""Batches of stored RR sets that remember their live arcs, so that they are cheap to shrink.

A batch keeps all its sets in a few flat arrays, with an index from each node to the sets that hold
it. A dense or huge set keeps no arcs, which bounds the memory.
"""

from typing import NamedTuple

import numpy as np

from agents.sampling.drawing import MOST_ARCS, Sets, joined, store_sets
from agents.sampling.reverse import Sampler
from agents.sampling.stored import index_by_node
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel, lowest_set_bit
from imma_env.support.draws import ONE, Key


class Batch(NamedTuple):
    """The sets with the numbers from `first` to before `end`.

    Attributes:
        starts, members, arc_starts, live_arcs: As in `Sets`.
        holder_starts, holders: As `index_by_node` gives them.
        alive: For each member, whether it still reaches its root. It holds only while the root's
            own entry is set.
    """

    first: int
    starts: Array
    members: Array
    arc_starts: Array
    live_arcs: Array
    holder_starts: Array
    holders: Array
    alive: Array

    @property
    def end(self) -> int:
        return self.first + len(self.starts) - 1


def draw_batch(
    sampler: Sampler, key: Key, numbers: range, removed: Array, most_members: int
) -> Batch:
    """Draw these sets in the graph less the nodes `removed`, and stop early past `most_members`."""
    sets = store_sets(sampler, key, numbers, removed, most_members, MOST_ARCS)
    return _indexed(sets, len(removed))


def merge(batches: list[Batch], num_nodes: int) -> Batch:
    """Join batches that follow one another."""
    return _indexed(joined(batches), num_nodes)


def _indexed(sets: Sets, num_nodes: int) -> Batch:
    # Nodes share rows in a small batch, which so takes no room for each node of a large graph.
    rows = 1 << min(len(sets.members), num_nodes).bit_length()
    holder_starts, holders = index_by_node(
        sets.starts, sets.members, min(rows, num_nodes), rows - 1
    )
    return Batch(*sets, holder_starts, holders, alive=np.empty(len(sets.members), np.int8))


@kernel
def sets_holding(batch: Batch, nodes: Array, end: int) -> Array:
    """List the sets before `end` that may hold one of the nodes, by their index in the batch.

    They pass through a bitmap, which sorts them and drops the repeats.
    """
    holder_starts, holders = batch.holder_starts, batch.holders
    rows = len(holder_starts) - 1
    num_sets = min(end - batch.first, len(batch.starts) - 1)
    bitmap, found = np.zeros(num_sets // 64 + 1, np.uint64), 0
    for node in nodes:
        row = node if node < rows else node & (rows - 1)
        for entry in range(holder_starts[row], holder_starts[row + 1]):
            number = holders[entry]
            if number >= num_sets:
                break
            bitmap[number >> 6] |= ONE << np.uint64(number & 63)
            found += 1
    numbers, count = np.empty(min(found, num_sets), np.uint32), 0
    for word, bits in enumerate(bitmap):
        while bits:
            numbers[count] = 64 * word + lowest_set_bit(bits)
            bits &= bits - ONE
            count += 1
    return numbers[:count]
