"""Shrinks stored RR sets as nodes turn active.

A member stays if it still reaches the root over live arcs between inactive nodes. Where a set has
kept its live arcs, that is a search within the set. Otherwise the set is grown again from the same
coins. New coins would not do: they would favour small sets, which are hit less often.

A set whose root is active is dead as a whole. Only its root's `alive` is cleared then.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.sampling.batch import Batch
from agents.sampling.growth import grow_set
from agents.sampling.reverse import Sampler
from imma_env.diffusion.frontier import new_queue
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, inlined, kernel
from imma_env.support.draws import Key, draw

# A member's mark during a repair is 0 if it is out. The values are bits, for branch-free loops.
_MAY_STAY, _STAYS = 1, 2


class PoolState(NamedTuple):
    """What a repair reads and changes.

    Attributes:
        counts: (n,) int32, the number of sets in use in which each node is alive.
        active: (n,) int8.
        visited: (n,) int8, scratch space that equals `active` between calls.
        queue, marks: Scratch space for one set.
    """

    counts: Array
    active: Array
    visited: Array
    queue: Array
    marks: Array


def new_pool_state(num_nodes: int) -> PoolState:
    return PoolState(
        counts=np.zeros(num_nodes, np.int32),
        active=np.zeros(num_nodes, np.int8),
        visited=np.zeros(num_nodes, np.int8),
        queue=new_queue(num_nodes),
        marks=np.empty(num_nodes, np.int8),
    )


@kernel
def count_in(batch: Batch, first: int, last: int, state: PoolState) -> Array:
    """Count in a batch's sets from `first` to before `last`, and list those that must shrink."""
    starts, members, alive = batch.starts, batch.members, batch.alive
    counts, active = state.counts, state.active
    numbers, found = np.empty(last - first, np.uint32), 0
    for number in range(first, last):
        start, end = np.uint64(starts[number]), np.uint64(starts[number + 1])
        if start == end:
            continue
        if active[members[start]]:
            alive[start] = 0
            continue
        holds_an_active_node = 0
        for position in range(start, end):
            counts[members[position]] += 1
            alive[position] = 1
            holds_an_active_node |= active[members[position]]
        numbers[found] = number
        found += holds_an_active_node
    return numbers[:found]


@allocation_free_kernel
def shrink(sampler: Sampler, key: Key, batch: Batch, numbers: Array, state: PoolState) -> None:
    """Count out of these sets of a batch the members that no longer reach the root."""
    starts, members, alive = batch.starts, batch.members, batch.alive
    counts, active, visited, queue, marks = state
    living = 0
    for number in numbers:  # without a branch, so that the waits for memory overlap
        numbers[living] = number
        living += alive[starts[number]]

    for number in numbers[:living]:
        start, end = np.uint64(starts[number]), np.uint64(starts[number + 1])
        first_arc = np.uint64(batch.arc_starts[number])
        last_arc = np.uint64(batch.arc_starts[number + 1])
        root = np.uint64(members[start])
        if active[root]:
            for position in range(start, end):
                counts[members[position]] -= alive[position]
            alive[start] = 0
        elif first_arc < last_arc:
            if _mark_inactive_members(members, alive, start, end, active, marks):
                _mark_what_the_root_reaches(batch.live_arcs, first_arc, last_arc, marks)
                for position in range(start, end):
                    stays = marks[position - start] >> 1
                    counts[members[position]] += stays - alive[position]
                    alive[position] = stays
        elif _holds_an_active_node(members, alive, start, end, active):
            grow_set(sampler, draw(key, batch.first + number), root, visited, queue)
            for position in range(start, end):
                member = members[position]
                stays = visited[member] - active[member]
                counts[member] += stays - alive[position]
                alive[position] = stays
                visited[member] = active[member]


@inlined
def _holds_an_active_node(
    members: Array, alive: Array, start: Any, end: Any, active: Array
) -> bool:
    for position in range(start, end):  # noqa: SIM110
        if alive[position] & active[members[position]]:
            return True
    return False


@inlined
def _mark_inactive_members(
    members: Array, alive: Array, start: Any, end: Any, active: Array, marks: Array
) -> bool:
    """Mark the members that may stay, and tell whether any other has just turned active."""
    has_lost_any = 0
    for position in range(start, end):
        is_lost = alive[position] & active[members[position]]
        marks[position - start] = alive[position] - is_lost
        has_lost_any |= is_lost
    return has_lost_any != 0


@inlined
def _mark_what_the_root_reaches(live_arcs: Array, first: Any, last: Any, marks: Array) -> None:
    """Sweep over the set's arcs, without a branch, until no further member is reached."""
    marks[0] = _STAYS
    sweeps_again = 1
    while sweeps_again:
        sweeps_again = 0
        for arc in range(first, last):
            target, source = live_arcs[arc, 0], live_arcs[arc, 1]
            is_new = (marks[target] >> 1) & marks[source] & _MAY_STAY
            marks[source] += is_new
            sweeps_again |= is_new & (source < target)  # this sweep is past the source's own arcs
