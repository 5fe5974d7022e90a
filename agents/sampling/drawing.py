"""Drawing RR sets into a few flat arrays, perhaps with their live arcs, and in several threads."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from agents.sampling.growth import grow_set, pick_root, trace_set
from agents.sampling.reverse import WORK_PER_SET, Sampler
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, signed
from imma_env.support.draws import Key
from imma_env.support.threads import in_threads, split, threads_for

MOST_ARCS = 2**16 - 1  # that a set can keep
_ARCS_PER_MEMBER = 2  # a denser set keeps none, which bounds the memory
_MOST_MEMBERS = 2**30  # so that the positions of members and arcs fit in 32 bits
_PILOT_SETS = 256
_PARTS_PER_THREAD = 3


class Sets(NamedTuple):
    """The sets with the numbers from `first` on. While they are drawn, there is room to spare.

    Attributes:
        starts, members: Set `first + i` is members[starts[i]:starts[i + 1]], its root in front.
        arc_starts, live_arcs: Its live arcs, in the same way. Each is a target and a source, as
            positions within the set, and they are in the order of their targets.
    """

    first: int
    starts: Array
    members: Array
    arc_starts: Array
    live_arcs: Array

    def trimmed(self, count: int) -> "Sets":
        starts = self.starts[: count + 1]
        arc_starts = self.arc_starts[: count + 1]
        members, live_arcs = self.members[: starts[-1]], self.live_arcs[: arc_starts[-1]]
        return Sets(self.first, starts, members, arc_starts, live_arcs)


class _Scratch(NamedTuple):
    """Room for growing one set: the first three as for `trace_set`, and each member's position."""

    visited: Array
    queue: Array
    hits: Array
    positions: Array


def store_sets(
    sampler: Sampler,
    key: Key,
    numbers: range,
    removed: Array,
    most_members: int,
    most_arcs: int = 0,
) -> Sets:
    """Draw these sets in the graph less the nodes `removed`, and stop early past `most_members`.

    The place of that stop decides results, so threads draw only where it is far off.

    Args:
        most_arcs: A set with more live arcs keeps none.
    """
    draw = partial(_draw, sampler, key, removed, most_arcs)
    limit, threads = min(most_members, _MOST_MEMBERS), threads_for(WORK_PER_SET * len(numbers))
    if threads > 1:
        pilot, rest = draw(numbers[:_PILOT_SETS], limit), numbers[_PILOT_SETS:]
        if 2 * len(pilot.members) * len(numbers) <= limit * (len(pilot.starts) - 1):
            parts = split(len(rest), _PARTS_PER_THREAD * threads)
            drawn = [pilot, *in_threads(lambda part: draw(rest[part], limit), parts, threads)]
            if sum(len(part.members) for part in drawn) < limit:
                return joined(drawn)
    return draw(numbers, most_members)


def joined(parts: Sequence[Any]) -> Sets:
    return Sets(
        first=parts[0].first,
        starts=_joined_starts([part.starts for part in parts]),
        members=np.concatenate([part.members for part in parts]),
        arc_starts=_joined_starts([part.arc_starts for part in parts]),
        live_arcs=np.concatenate([part.live_arcs for part in parts]),
    )


def _joined_starts(parts: list[Array]) -> Array:
    """Return the `starts` of several lists of sets, put one after the other."""
    return np.concatenate([[0], *map(np.diff, parts)]).cumsum(dtype=parts[0].dtype)


def _draw(
    sampler: Sampler, key: Key, removed: Array, most_arcs: int, numbers: range, most_members: int
) -> Sets:
    num_nodes = len(removed)
    count = len(numbers)
    starts, arc_starts = np.zeros((2, count + 1), np.uint32)
    no_members = np.empty(0, np.uint32)
    no_arcs = np.empty((0, 2), np.uint16)
    sets = Sets(numbers.start, starts, no_members, arc_starts, no_arcs)
    scratch = _Scratch(
        visited=removed.copy(),
        queue=np.empty(num_nodes + 1, np.uint32),
        hits=np.empty((most_arcs + 1, 2), np.uint32),
        positions=np.empty(num_nodes, np.uint16),
    )
    arcs_per_member = _ARCS_PER_MEMBER if most_arcs else 0
    done = 0
    while done < count and int(starts[done]) <= most_members:
        if starts[done] > _MOST_MEMBERS:
            raise MemoryError(f"{count:,} RR sets would take over 16 GB; ask for fewer samples")
        room = min(max(8 * count, 3 * int(starts[done])), most_members, _MOST_MEMBERS)
        length = room + num_nodes  # the last set may pass the room
        sets = sets._replace(members=_enlarged(sets.members[: starts[done]], length))
        live_arcs = _enlarged(sets.live_arcs[: arc_starts[done]], arcs_per_member * length)
        sets = sets._replace(live_arcs=live_arcs)
        done = _fill(sampler, key, sets, done, room, scratch)
    return sets.trimmed(done)


def _enlarged(rows: Array, length: int) -> Array:
    larger = np.empty((length, *rows.shape[1:]), rows.dtype)
    larger[: len(rows)] = rows
    return larger


@allocation_free_kernel
def _fill(sampler: Sampler, key: Key, sets: Sets, done: int, room: int, scratch: _Scratch) -> int:
    """Draw the sets from `done` on, until their members pass `room`. Return how many are done."""
    first, starts, members, arc_starts, live_arcs = sets
    visited, queue, hits, positions = scratch
    end = np.uint64(starts[done])
    arc_end = np.uint64(arc_starts[done])
    keeps_arcs = len(live_arcs) > 0
    while done + 1 < len(starts) and signed(end) <= room:
        set_key, root = pick_root(key, first + done, len(visited))
        if not visited[root]:
            if keeps_arcs:
                size, num_hits = trace_set(sampler, set_key, root, visited, queue, hits)
            else:  # tracing arcs that nobody keeps would cost a tenth more
                size = grow_set(sampler, set_key, root, visited, queue)
                num_hits = np.uint64(0)
            for position in range(size):
                member = queue[position]
                members[end + position] = member
                positions[member] = position
                visited[member] = 0
            end += size
            if signed(num_hits) <= min(len(hits) - 1, _ARCS_PER_MEMBER * signed(size)):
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
