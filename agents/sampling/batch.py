"""Batches of stored RR sets that remember their live arcs, so that they are cheap to shrink."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from agents.sampling.growth import pick_root, trace_set
from agents.sampling.reverse import Sampler
from agents.sampling.stored import invert
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel, lean, signed
from imma_env.support.draws import ONE, Key

# A set with more links than this, in all or for each member, keeps none.
_MOST_LINKS, _LINKS_PER_MEMBER = 2**16 - 1, 2
_MOST_MEMBERS = 2**30  # in a batch, so that the places of members and links fit in 32 bits


class Batch(NamedTuple):
    """Set `first + i` is members[starts[i]:starts[i + 1]], its root in front."""

    first: int
    starts: Array
    members: Array
    link_starts: Array
    links: Array  # a live arc's target and source, as places in their set, in order of the first
    holder_starts: Array  # as `invert` gives them
    holders: Array
    alive: Array  # for each member, whether it still reaches its root, while that is alive

    @property
    def end(self) -> int:
        return self.first + len(self.starts) - 1


def draw_batch(
    sampler: Sampler, key: Key, first: int, sets: int, outside: Array, most_members: int
) -> Batch:
    """Draw sets in the graph without the nodes `outside`, and stop early past `most_members`."""
    n, done = len(outside), 0
    starts, link_starts = np.zeros((2, sets + 1), np.uint32)
    members, links = np.empty(0, np.uint32), np.empty((0, 2), np.uint16)
    hits = np.empty((_MOST_LINKS + 1, 2), np.uint32)
    scratch = (outside.copy(), np.empty(n + 1, np.uint32), hits, np.empty(n, np.uint16))
    while done < sets and int(starts[done]) <= most_members:
        if starts[done] > _MOST_MEMBERS:
            raise MemoryError(f"{sets:,} RR sets would take over 16 GB; ask for fewer samples")
        room = min(max(8 * sets, 3 * int(starts[done])), most_members, _MOST_MEMBERS)
        members = _with_room(members[: starts[done]], room + n)
        links = _with_room(links[: link_starts[done]], _LINKS_PER_MEMBER * (room + n))
        done = _fill(sampler, key, first, done, room, starts, members, link_starts, links, *scratch)
    members, links = members[: starts[done]], links[: link_starts[done]]
    return _indexed(first, starts[: done + 1], members, link_starts[: done + 1], links, n)


def merge(batches: list[Batch], num_nodes: int) -> Batch:
    """Join batches that follow one another."""
    starts, link_starts = (
        np.concatenate([[0], *(np.diff(getattr(x, name)) for x in batches)]).cumsum(dtype=np.uint32)
        for name in ("starts", "link_starts")
    )
    members = np.concatenate([batch.members for batch in batches])
    links = np.concatenate([batch.links for batch in batches])
    return _indexed(batches[0].first, starts, members, link_starts, links, num_nodes)


def _with_room(rows: Array, length: int) -> Array:
    larger = np.empty((length, *rows.shape[1:]), rows.dtype)
    larger[: len(rows)] = rows
    return larger


def _indexed(
    first: int, starts: Array, members: Array, link_starts: Array, links: Array, num_nodes: int
) -> Batch:
    # Nodes share rows in a small batch, which so takes no room for each node of a large graph.
    rows = 1 << min(len(members), num_nodes).bit_length()
    index = invert(starts, members, min(rows, num_nodes), rows - 1)
    return Batch(
        first, starts, members, link_starts, links, *index, np.empty(len(members), np.int8)
    )


@lean
def _fill(
    sampler: Sampler,
    key: Key,
    first: int,
    done: int,
    room: int,
    starts: Array,
    members: Array,
    link_starts: Array,
    links: Array,
    visited: Array,
    queue: Array,
    hits: Array,
    places: Array,
) -> int:
    end, link_end = np.uint64(starts[done]), np.uint64(link_starts[done])
    while done + 1 < len(starts) and signed(end) <= room:
        set_key, root = pick_root(key, first + done, len(visited))
        if not visited[root]:
            size, met = trace_set(sampler, set_key, root, visited, queue, hits)
            for place in range(size):
                members[end + place] = queue[place]
                visited[queue[place]], places[queue[place]] = 0, place
            end += size
            if signed(met) <= min(_MOST_LINKS, _LINKS_PER_MEMBER * signed(size)):
                for hit in range(met):
                    source = hits[hit, 1]
                    links[link_end, 0], links[link_end, 1] = hits[hit, 0], places[source]
                    link_end += np.uint64((visited[source] == 0) & (source != root))
        done += 1
        starts[done], link_starts[done] = end, link_end
    return done


@kernel
def holding(batch: Batch, nodes: Array, end: int) -> Array:
    """List in order, by their places in the batch, the sets before `end` that may hold a node."""
    holder_starts, holders = batch.holder_starts, batch.holders
    rows, sets = len(holder_starts) - 1, min(end - batch.first, len(batch.starts) - 1)
    marks, found = np.zeros(sets // 64 + 1, np.uint64), 0
    for node in nodes:
        row = node if node < rows else node & (rows - 1)
        for entry in range(holder_starts[row], holder_starts[row + 1]):
            number = holders[entry]
            if number >= sets:
                break
            marks[number >> 6] |= ONE << np.uint64(number & 63)
            found += 1
    numbers, count = np.empty(min(found, sets), np.uint32), 0
    for word, bits in enumerate(marks):
        while bits:
            numbers[count] = 64 * word + trailing_zeros(bits)  # type: ignore[call-arg]
            bits &= bits - ONE
            count += 1
    return numbers[:count]
