"""Pools of RR sets that follow the residual graph.

Each set keeps its own coins, so a pool is a function of its key, its size and the active set.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from agents.sampling.growth import grow_set, pick_root
from agents.sampling.reverse import Sampler, reverse_sampler
from agents.sampling.stored import Sets, draw_more, draw_sets
from imma_env.arrays import Array
from imma_env.compiling import inlined, kernel, lean
from imma_env.diffusion import Diffusion
from imma_env.diffusion.frontier import new_queue
from imma_env.draws import Key, draw


class Pool:
    """For models in which a set can only shrink. Set i is now its first sizes[i] stored members.

    Attributes:
        num_sets: How many of the stored sets are in use.
        counts: How many of those hold each node; times n / num_sets, it estimates its spread.
    """

    def __init__(self, model: Diffusion, key: Key, size: int | None = None) -> None:
        self._sampler, self._key, self._graph = reverse_sampler(model), key, model.graph
        self.sets = draw_sets(self._sampler, model.graph, key, size)
        self._first_size = len(self.sets.starts) - 1
        self._first_counts = np.diff(self.sets.holder_starts).astype(np.int32)
        self._queue = new_queue(model.graph.num_nodes)
        self.restore()

    def restore(self) -> None:
        """Go back to the whole graph and the first size."""
        self.num_sets, self.counts = self._first_size, self._first_counts.copy()
        self.sizes = np.diff(self.sets.starts).astype(np.uint32)
        self._active = np.zeros(len(self.counts), np.int8)

    def update(self, active: Array) -> None:
        changed = np.flatnonzero(self._active != active)
        if not active[changed].all():  # a new episode
            self.restore()
            changed = np.flatnonzero(active)
        if len(changed):
            self._active[changed] = 1
            self._repair(_holding(self.sets, changed, self.num_sets), counted=True)

    def extend(self, size: int, most_members: int) -> bool:
        """Use `size` sets from now on, unless they would take more than `most_members`."""
        if size >= len(self.sets.starts):
            arguments = (self.sets, size + size // 2, most_members)  # ahead, to index less often
            self.sets = draw_more(self._sampler, self._graph, self._key, *arguments)
            added = np.diff(self.sets.starts[len(self.sizes) :]).astype(np.uint32)
            self.sizes = np.concatenate([self.sizes, added])
        if size >= len(self.sets.starts) or self.sets.starts[size] > most_members:
            return False
        self._repair(np.arange(self.num_sets, size, dtype=np.uint32), counted=False)
        self.num_sets = size
        return True

    def _repair(self, numbers: Array, counted: bool) -> None:
        state = (self.sizes, self.counts, self._active, self._active.copy(), self._queue)
        _shrink(self._sampler, self._key, self.sets, numbers, counted, *state)


@kernel
def _holding(sets: Sets, nodes: Array, num_sets: int) -> Array:
    """List in order the sets that have ever held one of the nodes."""
    holder_starts, holders = sets.holder_starts, sets.holders
    marks, found = np.zeros(num_sets // 64 + 1, np.uint64), 0
    for node in nodes:
        for entry in range(holder_starts[node], holder_starts[node + 1]):
            number = holders[entry]
            if number >= num_sets:
                break
            marks[number >> 6] |= np.uint64(1) << np.uint64(number & 63)
            found += 1
    numbers, count = np.empty(min(found, num_sets), np.uint32), 0
    for word, bits in enumerate(marks):
        while bits:
            numbers[count] = 64 * word + trailing_zeros(bits)  # type: ignore[call-arg]
            bits &= bits - np.uint64(1)
            count += 1
    return numbers[:count]


@inlined
def _holds_any(members: Array, start: Any, end: Any, active: Array) -> bool:
    for place in range(np.uint64(start), np.uint64(end)):  # noqa: SIM110
        if active[members[place]]:
            return True
    return False


@lean
def _shrink(
    sampler: Sampler,
    key: Key,
    sets: Sets,
    numbers: Array,
    counted: bool,
    sizes: Array,
    counts: Array,
    active: Array,
    visited: Array,
    queue: Array,
) -> None:
    """Grow each touched set again from its own coins. Fresh coins would favour small sets.

    Sets that were not yet `counted` are added to the counts.
    """
    starts, members = sets.starts, sets.members
    for number in numbers:
        start = kept = np.uint64(starts[number])
        end = start + np.uint64(sizes[number])
        if start < end and active[members[start]]:  # the root, which stays in front
            sizes[number] = 0
            if counted:
                for place in range(start, end):
                    counts[members[place]] -= 1
        elif _holds_any(members, start, end, active):
            grow_set(sampler, draw(key, number), np.uint64(members[start]), visited, queue)
            # The new set is part of the old one: move it to the front, and count the rest out.
            for place in range(start, end):
                member = members[place]
                stays = visited[member] - active[member]
                visited[member] = active[member]
                counts[member] += stays - counted
                members[place], members[kept] = members[kept], member
                kept += np.uint64(stays)
            sizes[number] = kept - start
        elif not counted:
            for place in range(start, end):
                counts[members[place]] += 1


class RegrownPool:
    """A `Pool` for models in which a set can gain members as nodes turn active."""

    def __init__(self, model: Diffusion, key: Key, size: int | None = None) -> None:
        self._sampler, self._key = reverse_sampler(model), key
        self._first = draw_sets(self._sampler, model.graph, key, size)
        self.restore()

    def restore(self) -> None:
        self.starts, self.members = self._first.starts, self._first.members
        self.num_sets = len(self.starts) - 1
        self.counts = np.diff(self._first.holder_starts).astype(np.int32)
        self._active = np.zeros(len(self.counts), np.int8)

    def update(self, active: Array) -> None:
        if (self._active > active).any():  # a new episode
            self.restore()
        if (self._active != active).any():
            self._active[:] = active
            self._regrow(self.num_sets)

    def extend(self, size: int, most_members: int) -> bool:
        if len(self.members) * size > most_members * self.num_sets or size > most_members:
            return False
        self._regrow(size)
        return True

    def _regrow(self, size: int) -> None:
        state = (self.starts, self.members, self.counts, self._active)
        self.starts, self.members = _regrow(self._sampler, self._key, size, *state)
        self.num_sets = size


@kernel
def _regrow(
    sampler: Sampler,
    key: Key,
    size: int,
    starts: Array,
    members: Array,
    counts: Array,
    active: Array,
) -> tuple[Array, Array]:
    """Return `size` sets: the old, grown again where they hold an active node, and new ones."""
    new_starts = np.zeros(size + 1, np.int64)
    new_members = np.empty(len(members) + len(active), np.uint32)
    visited, queue = active.copy(), np.empty(len(active) + 1, np.uint32)
    end = 0
    for number in range(size):
        if end + len(active) > len(new_members):
            new_members = np.concatenate((new_members, new_members))
        touched = number + 1 >= len(starts)
        if not touched:
            for place in range(starts[number], starts[number + 1]):
                touched |= active[members[place]] != 0
                new_members[end] = members[place]
                end += 1
        if touched:
            for place in range(new_starts[number], end):
                counts[new_members[place]] -= 1
            end = new_starts[number]
            set_key, root = pick_root(key, number, len(active))
            if not active[root]:
                for place in range(grow_set(sampler, set_key, root, visited, queue)):
                    new_members[end], visited[queue[place]] = queue[place], 0
                    counts[queue[place]] += 1
                    end += 1
        new_starts[number + 1] = end
    return new_starts, new_members[:end]


def new_pool(model: Diffusion, key: Key, size: int | None = None) -> Pool | RegrownPool:
    return (Pool if model.is_memoryless else RegrownPool)(model, key, size)
