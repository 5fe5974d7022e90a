"""A pool of RR sets for a model in which a set can gain members as nodes turn active.

Under classical thresholds a set is a walk. If it meets an active node, that step is drawn again,
and the walk goes on elsewhere. So a set that held a newly active node is grown anew from its own
coins. As in `Pool`, the result is a function of the key, the size and the active nodes.
"""

import numpy as np

from agents.sampling.growth import grow_set, pick_root
from agents.sampling.reverse import Sampler
from agents.sampling.stored import Discount, SetList, discount_sets, draw_sets
from imma_env.graphs import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel
from imma_env.support.draws import Key


class RegrownPool:
    """Has the attributes and the methods of `Pool`, which says what each does."""

    def __init__(self, graph: Graph, sampler: Sampler, key: Key, size: int | None = None) -> None:
        self._sampler = sampler
        self._key = key
        self._first_sets = draw_sets(sampler, graph, key, size)
        self.restore()

    def restore(self) -> None:
        self.starts = self._first_sets.starts
        self.members = self._first_sets.members
        self.num_sets = len(self.starts) - 1
        self.counts = np.diff(self._first_sets.holder_starts).astype(np.int32)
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

    def discount(self, node: int, chance: float, discount: Discount) -> None:
        positions = np.flatnonzero(self.members == node)
        numbers = np.searchsorted(self.starts, positions, "right") - 1
        sets = SetList(self.starts, self.members, np.ones(len(self.members), np.int8))
        discount_sets(sets, numbers.astype(np.uint32), node, chance, discount)

    def _regrow(self, size: int) -> None:
        old_sets = (self.starts, self.members)
        starts = np.zeros(size + 1, np.uint32)
        members = _regrow(self._sampler, self._key, starts, old_sets, self._active, self.counts)
        self.starts = starts
        self.members = members
        self.num_sets = size


@kernel
def _regrow(
    sampler: Sampler,
    key: Key,
    starts: Array,
    old_sets: tuple[Array, Array],
    active: Array,
    counts: Array,
) -> Array:
    """Return the members of as many sets as fill `starts`, and bring `counts` up to date.

    An old set is copied, unless it holds an active node. That one is grown, as each new one is.
    """
    old_starts, old_members = old_sets
    num_nodes = len(active)
    members = np.empty(len(old_members) + num_nodes, np.uint32)
    visited = active.copy()
    queue = np.empty(num_nodes + 1, np.uint32)
    end = 0
    for number in range(len(starts) - 1):
        if end + num_nodes > len(members):
            members = np.concatenate((members, members))
        must_grow = number + 1 >= len(old_starts)
        if not must_grow:
            for position in range(old_starts[number], old_starts[number + 1]):
                must_grow |= active[old_members[position]] != 0
                members[end] = old_members[position]
                end += 1
        if must_grow:
            for position in range(starts[number], end):
                counts[members[position]] -= 1
            end = starts[number]
            set_key, root = pick_root(key, number, num_nodes)
            if not active[root]:
                for index in range(grow_set(sampler, set_key, root, visited, queue)):
                    member = queue[index]
                    members[end] = member
                    visited[member] = 0
                    counts[member] += 1
                    end += 1
        starts[number + 1] = end
    return members[:end]
