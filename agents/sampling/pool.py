"""Pools of RR sets that follow the residual graph.

Each set keeps its own coins, so a pool is a function of its key, its size and the active set.
"""

from typing import Any

import numpy as np

from agents.sampling.batch import Batch, draw_batch, holding, merge
from agents.sampling.growth import grow_set, pick_root
from agents.sampling.repair import admit, shrink
from agents.sampling.reverse import Sampler
from agents.sampling.stored import draw_sets, sample_limits
from imma_env.diffusion import Diffusion
from imma_env.diffusion.frontier import new_queue
from imma_env.graphs import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel, specialized
from imma_env.support.draws import Key

# Sets of the whole graph serve every episode, but are larger than those of the residual one. They
# are drawn if they are at most this many times as large: in a first episode, and in later ones.
_FIRST_EXCESS, _LATER_EXCESS = 1.25, 16
_MOST_LASTING = 2**24  # members; past that, keeping such sets costs memory and saves little time
# Each batch costs calls at every step, so small ones are filled up and many are merged.
_SMALL_BATCH, _MOST_BATCHES = 2**15, 3  # members in one, and batches at an episode's start


class Pool:
    """For models in which a set can only shrink.

    Attributes:
        num_sets: How many of the stored sets are in use.
        counts: How many of those hold each node; times n / num_sets, it estimates its spread.
    """

    def __init__(self, graph: Graph, sampler: Sampler, key: Key, size: int | None = None) -> None:
        n, self._sampler, self._key = graph.num_nodes, sampler, key
        self.counts, self._active = np.zeros(n, np.int32), np.zeros(n, np.int8)
        self._visited, self._scratch = np.zeros(n, np.int8), (new_queue(n), np.empty(n, np.int8))
        size, most_members = sample_limits(graph, size)
        first = draw_batch(self._sampler, key, 0, size, self._active, most_members)
        self.batches, self._lasting, self._excess = [first], 1, _FIRST_EXCESS
        self._holding = specialized(holding, first, np.empty(0, np.int64), 0)
        self._shrink = specialized(shrink, *self._shrinking(first, np.empty(0, np.uint32)))
        self.num_sets = 0
        self._take(first.end)
        self._at_first = (self.num_sets, len(first.members), self.counts.copy())
        self.restore()

    def restore(self) -> None:
        """Go back to the whole graph and the first size."""
        if self._active.any():
            self._excess = _LATER_EXCESS
        del self.batches[self._lasting :]
        if self._lasting > _MOST_BATCHES:
            self.batches, self._lasting = [merge(self.batches, len(self.counts))], 1
        self.num_sets, self._taken, self.counts[:] = self._at_first
        self.batches[0].alive[: self._taken] = 1
        self._active[:] = self._visited[:] = 0

    def update(self, active: Array) -> None:
        changed = (self._active != active).nonzero()[0]
        if not len(changed):
            return
        if np.count_nonzero(self._active[changed]):  # a new episode
            self.restore()
            changed = np.flatnonzero(active)
        self._active[changed] = self._visited[changed] = 1
        for batch in self.batches:
            if batch.first < self.num_sets:
                self._shrink(*self._shrinking(batch, self._holding(batch, changed, self.num_sets)))

    def extend(self, size: int, most_members: int) -> bool:
        """Use `size` sets from now on, unless the episode would take in over `most_members`.

        The answer must not depend on what is stored, so only members that are alive count.
        """
        alive = int(self.counts.sum())
        expected = alive * size / self.num_sets
        if self._taken + expected - alive > most_members:
            return False
        while size > self.batches[-1].end:
            self._draw(
                size,
                min(max(self._excess * expected, 8 * _SMALL_BATCH), most_members, _MOST_LASTING),
            )
        self._take(size)
        self._taken += int(self.counts.sum()) - alive
        return True

    def discount(self, node: int, chance: float, missed: Array, counts: Array) -> None:
        """Take out of `counts` what a yes of this chance would cover. `missed` goes by set."""
        for batch in self.batches:
            numbers = self._holding(batch, np.array([node]), self.num_sets)
            sets = (batch.starts, batch.members, batch.alive)
            _discount(*sets, numbers, node, chance, missed[batch.first :], counts)

    def _draw(self, size: int, room: float) -> None:
        """Draw towards `size`: sets of the whole graph if they fit in `room`, else of the rest."""
        drawn, stored = self.batches[-1].end, sum(len(batch.members) for batch in self.batches)
        lasts = self._lasting == len(self.batches) and stored * size / drawn <= room
        outside = np.zeros_like(self._active) if lasts else self._active
        sets, most = size - drawn, size * len(outside)
        if sets < (ahead := _SMALL_BATCH * drawn // max(stored, drawn)):
            sets, most = ahead, 2 * _SMALL_BATCH
        self.batches.append(draw_batch(self._sampler, self._key, drawn, sets, outside, most))
        self._lasting += lasts

    def _take(self, size: int) -> None:
        for batch in self.batches:
            start = max(self.num_sets - batch.first, 0)
            if start < (end := min(size, batch.end) - batch.first):
                numbers = admit(
                    batch.starts, batch.members, batch.alive, start, end, self.counts, self._active
                )
                self._shrink(*self._shrinking(batch, numbers))
        self.num_sets = size

    def _shrinking(self, batch: Batch, numbers: Array) -> tuple[Any, ...]:
        state = (self.counts, self._active, self._visited, *self._scratch)
        return self._sampler, self._key, batch, numbers, *state


class RegrownPool:
    """A `Pool` for models in which a set can gain members as nodes turn active."""

    def __init__(self, graph: Graph, sampler: Sampler, key: Key, size: int | None = None) -> None:
        self._sampler, self._key = sampler, key
        self._first = draw_sets(self._sampler, graph, key, size)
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

    def discount(self, node: int, chance: float, missed: Array, counts: Array) -> None:
        numbers = np.searchsorted(self.starts, np.flatnonzero(self.members == node), "right") - 1
        sets = (self.starts, self.members, np.ones(len(self.members), np.int8))
        _discount(*sets, numbers.astype(np.uint32), node, chance, missed, counts)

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


@kernel
def _discount(
    starts: Array,
    members: Array,
    alive: Array,
    numbers: Array,
    node: int,
    chance: float,
    missed: Array,
    counts: Array,
) -> None:
    for number in numbers:
        start, end, holds = starts[number], starts[number + 1], False
        for place in range(start, end if alive[start] else start):
            holds |= alive[place] != 0 and members[place] == node
        covered = missed[number] * chance * holds
        missed[number] -= covered
        for place in range(start, end if holds else start):
            counts[members[place]] -= covered * alive[place]


def new_pool(
    model: Diffusion, sampler: Sampler, key: Key, size: int | None = None
) -> Pool | RegrownPool:
    return (Pool if model.is_memoryless else RegrownPool)(model.graph, sampler, key, size)
