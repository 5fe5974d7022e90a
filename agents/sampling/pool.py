"""A pool of RR sets that follows the residual graph through an episode.

When nodes turn active, the sets that held them are repaired and not drawn again: each loses the
members that no longer reach its root. Every set keeps its own coins. So a pool is a function of its
key, its size and the active nodes, whatever happened on the way, and all episodes can share it.

The sets are stored in batches. A *lasting* batch was drawn in the whole graph, and serves every
episode. Later batches may be drawn in the residual graph alone, which is cheaper, and are dropped
when the episode ends. More sets may be stored than are *in use*.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from agents.sampling.batch import Batch, draw_batch, merge, sets_holding
from agents.sampling.regrown_pool import RegrownPool
from agents.sampling.repair import PoolState, count_in, new_pool_state, shrink
from agents.sampling.reverse import Sampler
from agents.sampling.stored import Discount, SetList, discount_sets, sample_limits
from imma_env.diffusion import Diffusion
from imma_env.graphs import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import bound_to_types
from imma_env.support.draws import Key

# Lasting sets are larger than those of the residual graph. They are drawn if they are at most this
# many times as large: in a first episode, which may be the only one, and in later ones.
_FIRST_EXCESS, _LATER_EXCESS = 1.25, 16
_MOST_LASTING = 2**24  # members; past that, keeping such sets costs memory and saves little time
# Each batch costs calls at every step, so small ones are filled up and many are merged.
_SMALL_BATCH = 2**15  # members
_MOST_BATCHES = 3  # at an episode's start


class _Beginning(NamedTuple):
    """The pool as every episode finds it."""

    num_sets: int
    num_members: int
    counts: Array


class Pool:
    """RR sets for a model in which a set can only shrink, such as the cascade.

    Args:
        size: The number of sets in use at an episode's start. By default it goes by the graph.

    Attributes:
        num_sets: How many sets are in use.
        counts: (n,), how many of those hold each node. Times n / num_sets, it estimates the gain.
        batches: The stored sets, the lasting batches first.
    """

    def __init__(self, graph: Graph, sampler: Sampler, key: Key, size: int | None = None) -> None:
        self._sampler = sampler
        self._key = key
        self._state: PoolState = new_pool_state(graph.num_nodes)
        self.counts = self._state.counts
        size, most_members = sample_limits(graph, size)
        first = draw_batch(sampler, key, range(size), self._state.active, most_members)
        self.batches = [first]
        self._lasting_batches = 1
        self._excess = _FIRST_EXCESS
        self.num_sets = 0
        self._put_in_use(first.end)
        self._beginning = _Beginning(self.num_sets, len(first.members), self.counts.copy())
        self.restore()

    @cached_property
    def _sets_holding(self) -> Callable[..., Array]:
        return bound_to_types(sets_holding, self.batches[0], np.empty(0, np.int64), 0)

    @cached_property
    def _shrink_kernel(self) -> Callable[..., None]:
        sets = np.empty(0, np.uint32)
        return bound_to_types(shrink, self._sampler, self._key, self.batches[0], sets, self._state)

    def __getstate__(self) -> dict[str, Any]:
        """Machine code cannot be pickled, and is bound again when it is needed."""
        bound = ("_sets_holding", "_shrink_kernel")
        return {name: value for name, value in vars(self).items() if name not in bound}

    def restore(self) -> None:
        """Go back to the whole graph and the first size, for a new episode."""
        if self._state.active.any():
            self._excess = _LATER_EXCESS
        del self.batches[self._lasting_batches :]
        if self._lasting_batches > _MOST_BATCHES:
            self.batches = [merge(self.batches, len(self.counts))]
            self._lasting_batches = 1
        self.num_sets = self._beginning.num_sets
        self.counts[:] = self._beginning.counts
        self._members_taken_in = self._beginning.num_members
        self.batches[0].alive[: self._beginning.num_members] = 1
        self._state.active[:] = 0
        self._state.visited[:] = 0

    def update(self, active: Array) -> None:
        """Repair the sets for these active nodes. If one is no longer active, start anew."""
        state = self._state
        changed = (state.active != active).nonzero()[0]
        if not len(changed):
            return
        if np.count_nonzero(state.active[changed]):
            self.restore()
            changed = np.flatnonzero(active)
        state.active[changed] = 1
        state.visited[changed] = 1
        for batch in self.batches:
            if batch.first < self.num_sets:
                self._shrink(batch, self._sets_holding(batch, changed, self.num_sets))

    def extend(self, size: int, most_members: int) -> bool:
        """Use `size` sets from now on, unless the episode would take in over `most_members`.

        The answer must not depend on what is stored, so only members that are alive count.

        Returns:
            Whether the pool has grown.
        """
        alive = int(self.counts.sum())
        expected_alive = alive * size / self.num_sets
        if self._members_taken_in + expected_alive - alive > most_members:
            return False
        room = max(self._excess * expected_alive, 8 * _SMALL_BATCH)
        while size > self.batches[-1].end:
            self._draw_batch(size, min(room, most_members, _MOST_LASTING))
        self._put_in_use(size)
        self._members_taken_in += int(self.counts.sum()) - alive
        return True

    def discount(self, node: int, chance: float, discount: Discount) -> None:
        """Take out of `discount` what a yes of this node, with this chance, would cover."""
        for batch in self.batches:
            numbers = self._sets_holding(batch, np.array([node]), self.num_sets)
            sets = SetList(batch.starts, batch.members, batch.alive)
            of_batch = discount._replace(uncovered=discount.uncovered[batch.first :])
            discount_sets(sets, numbers, node, chance, of_batch)

    def _draw_batch(self, size: int, room_for_lasting: float) -> None:
        """Store more sets, towards `size`. They are lasting ones if all would fit in the room."""
        stored_sets = self.batches[-1].end
        stored_members = sum(len(batch.members) for batch in self.batches)
        all_are_lasting = self._lasting_batches == len(self.batches)
        is_lasting = all_are_lasting and stored_members * size / stored_sets <= room_for_lasting
        removed = np.zeros_like(self._state.active) if is_lasting else self._state.active

        count = size - stored_sets
        most_members = size * len(removed)
        sets_in_a_small_batch = _SMALL_BATCH * stored_sets // max(stored_members, stored_sets)
        if count < sets_in_a_small_batch:
            count, most_members = sets_in_a_small_batch, 2 * _SMALL_BATCH
        numbers = range(stored_sets, stored_sets + count)
        self.batches.append(draw_batch(self._sampler, self._key, numbers, removed, most_members))
        if is_lasting:
            self._lasting_batches += 1

    def _put_in_use(self, size: int) -> None:
        """Count in the stored sets up to `size`, and repair those that hold an active node."""
        for batch in self.batches:
            start = max(self.num_sets - batch.first, 0)
            end = min(size, batch.end) - batch.first
            if start < end:
                self._shrink(batch, count_in(batch, start, end, self._state))
        self.num_sets = size

    def _shrink(self, batch: Batch, numbers: Array) -> None:
        self._shrink_kernel(self._sampler, self._key, batch, numbers, self._state)


def new_pool(
    model: Diffusion, sampler: Sampler, key: Key, size: int | None = None
) -> Pool | RegrownPool:
    """Return the kind of pool that suits the model."""
    kind = Pool if model.is_memoryless else RegrownPool
    return kind(model.graph, sampler, key, size)
