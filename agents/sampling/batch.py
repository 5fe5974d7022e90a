"""Batches of stored RR sets that remember their live arcs, so that they are cheap to shrink.

A batch keeps all its sets in a few flat arrays, with an index from each node to the sets that hold
it. A dense or huge set keeps no arcs, which bounds the memory.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.sampling.growth import pick_root, trace_set
from agents.sampling.reverse import Sampler, draw_in_threads, joined_starts
from agents.sampling.stored import index_by_node
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, kernel, lowest_set_bit, signed
from imma_env.support.draws import ONE, Key

# A set with more live arcs than this, in all or for each member, keeps none.
_MOST_ARCS, _ARCS_PER_MEMBER = 2**16 - 1, 2
_MOST_MEMBERS = 2**30  # in a batch, so that the positions of members and arcs fit in 32 bits


class Batch(NamedTuple):
    """The sets with the numbers from `first` to before `end`.

    Attributes:
        starts, members: Set `first + i` is members[starts[i]:starts[i + 1]], its root in front.
        arc_starts, live_arcs: Its live arcs, in the same way. Each is a target and a source, as
            positions within the set, and they are in the order of their targets.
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


class _Sets(NamedTuple):
    """A batch before it is indexed. While it is drawn, its arrays have room to spare."""

    first: int
    starts: Array
    members: Array
    arc_starts: Array
    live_arcs: Array

    def trimmed(self, count: int) -> "_Sets":
        starts = self.starts[: count + 1]
        arc_starts = self.arc_starts[: count + 1]
        members, live_arcs = self.members[: starts[-1]], self.live_arcs[: arc_starts[-1]]
        return _Sets(self.first, starts, members, arc_starts, live_arcs)


class _Scratch(NamedTuple):
    """Room for growing one set: the first three as for `trace_set`, and each member's position."""

    visited: Array
    queue: Array
    hits: Array
    positions: Array


def draw_batch(
    sampler: Sampler, key: Key, numbers: range, removed: Array, most_members: int
) -> Batch:
    """Draw these sets in the graph less the nodes `removed`, and stop early past `most_members`."""
    draw_part = partial(_draw, sampler, key, removed)
    parts = draw_in_threads(draw_part, numbers, min(most_members, _MOST_MEMBERS))
    sets = draw_part(numbers, most_members) if parts is None else _joined(parts)
    del parts  # before the index takes its memory
    return _indexed(sets, len(removed))


def _draw(sampler: Sampler, key: Key, removed: Array, numbers: range, most_members: int) -> _Sets:
    num_nodes = len(removed)
    count = len(numbers)
    starts, arc_starts = np.zeros((2, count + 1), np.uint32)
    no_members = np.empty(0, np.uint32)
    no_arcs = np.empty((0, 2), np.uint16)
    sets = _Sets(numbers.start, starts, no_members, arc_starts, no_arcs)
    scratch = _Scratch(
        visited=removed.copy(),
        queue=np.empty(num_nodes + 1, np.uint32),
        hits=np.empty((_MOST_ARCS + 1, 2), np.uint32),
        positions=np.empty(num_nodes, np.uint16),
    )
    done = 0
    while done < count and int(starts[done]) <= most_members:
        if starts[done] > _MOST_MEMBERS:
            raise MemoryError(f"{count:,} RR sets would take over 16 GB; ask for fewer samples")
        room = min(max(8 * count, 3 * int(starts[done])), most_members, _MOST_MEMBERS)
        length = room + num_nodes  # the last set may pass the room
        sets = sets._replace(members=_enlarged(sets.members[: starts[done]], length))
        live_arcs = _enlarged(sets.live_arcs[: arc_starts[done]], _ARCS_PER_MEMBER * length)
        sets = sets._replace(live_arcs=live_arcs)
        done = _fill(sampler, key, sets, done, room, scratch)
    return sets.trimmed(done)


def merge(batches: list[Batch], num_nodes: int) -> Batch:
    """Join batches that follow one another."""
    return _indexed(_joined(batches), num_nodes)


def _joined(parts: Sequence[Batch | _Sets]) -> _Sets:
    return _Sets(
        first=parts[0].first,
        starts=joined_starts([part.starts for part in parts]),
        members=np.concatenate([part.members for part in parts]),
        arc_starts=joined_starts([part.arc_starts for part in parts]),
        live_arcs=np.concatenate([part.live_arcs for part in parts]),
    )


def _enlarged(rows: Array, length: int) -> Array:
    larger = np.empty((length, *rows.shape[1:]), rows.dtype)
    larger[: len(rows)] = rows
    return larger


def _indexed(sets: _Sets, num_nodes: int) -> Batch:
    # Nodes share rows in a small batch, which so takes no room for each node of a large graph.
    rows = 1 << min(len(sets.members), num_nodes).bit_length()
    holder_starts, holders = index_by_node(
        sets.starts, sets.members, min(rows, num_nodes), rows - 1
    )
    return Batch(*sets, holder_starts, holders, alive=np.empty(len(sets.members), np.int8))


@allocation_free_kernel
def _fill(sampler: Sampler, key: Key, sets: _Sets, done: int, room: int, scratch: _Scratch) -> int:
    """Draw the sets from `done` on, until their members pass `room`. Return how many are done."""
    first, starts, members, arc_starts, live_arcs = sets
    visited, queue, hits, positions = scratch
    end = np.uint64(starts[done])
    arc_end = np.uint64(arc_starts[done])
    while done + 1 < len(starts) and signed(end) <= room:
        set_key, root = pick_root(key, first + done, len(visited))
        if not visited[root]:
            size, num_hits = trace_set(sampler, set_key, root, visited, queue, hits)
            for position in range(size):
                member = queue[position]
                members[end + position] = member
                positions[member] = position
                visited[member] = 0
            end += size
            if signed(num_hits) <= min(_MOST_ARCS, _ARCS_PER_MEMBER * signed(size)):
                for hit in range(num_hits):
                    source = hits[hit, 1]
                    live_arcs[arc_end, 0] = hits[hit, 0]
                    live_arcs[arc_end, 1] = positions[source]
                    # An arc from a removed node or from the root is overwritten by the next.
                    arc_end += np.uint64((visited[source] == 0) & (source != root))
        done += 1
        starts[done] = end
        arc_starts[done] = arc_end
    return done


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
