"""Shrinking stored RR sets as nodes turn active. New coins for them would favour small sets."""

from typing import Any

import numpy as np

from agents.sampling.batch import Batch
from agents.sampling.growth import grow_set
from agents.sampling.reverse import Sampler
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel, lean
from imma_env.support.draws import Key, draw

_OPEN, _REACHED = 1, 2  # a member's mark; 0 if it is out


@kernel
def admit(
    starts: Array, members: Array, alive: Array, first: int, last: int, counts: Array, active: Array
) -> Array:
    """Count in the sets whose root is inactive, and list those of them that need to shrink."""
    numbers, found = np.empty(last - first, np.uint32), 0
    for number in range(first, last):
        start, end, touched = np.uint64(starts[number]), np.uint64(starts[number + 1]), 0
        if start == end:
            continue
        if active[members[start]]:
            alive[start] = 0
            continue
        for place in range(start, end):
            counts[members[place]] += 1
            alive[place] = 1
            touched |= active[members[place]]
        numbers[found] = number
        found += touched
    return numbers[:found]


@lean
def shrink(
    sampler: Sampler,
    key: Key,
    batch: Batch,
    numbers: Array,
    counts: Array,
    active: Array,
    visited: Array,
    queue: Array,
    marks: Array,
) -> None:
    """Count out of these sets the members that no longer reach the root.

    `visited` comes and goes equal to `active`. A set without links is grown again from its coins.
    """
    starts, members, alive = batch.starts, batch.members, batch.alive
    kept = 0
    for number in numbers:  # without a branch, so that the waits for memory overlap
        numbers[kept] = number
        kept += alive[starts[number]]
    for number in numbers[:kept]:
        start, end = np.uint64(starts[number]), np.uint64(starts[number + 1])
        first, last = np.uint64(batch.link_starts[number]), np.uint64(batch.link_starts[number + 1])
        if active[members[start]]:
            for place in range(start, end):
                counts[members[place]] -= alive[place]
            alive[start] = 0
        elif first < last:
            if _open_marks(members, alive, start, end, active, marks):
                _follow_links(batch.links, first, last, marks)
                for place in range(start, end):
                    stays = marks[place - start] >> 1
                    counts[members[place]] += stays - alive[place]
                    alive[place] = stays
        elif _holds_any(members, alive, start, end, active):
            root = np.uint64(members[start])
            grow_set(sampler, draw(key, batch.first + number), root, visited, queue)
            for place in range(start, end):
                member = members[place]
                stays = visited[member] - active[member]
                counts[member] += stays - alive[place]
                alive[place], visited[member] = stays, active[member]


@inlined
def _holds_any(members: Array, alive: Array, start: Any, end: Any, active: Array) -> bool:
    for place in range(start, end):  # noqa: SIM110
        if alive[place] & active[members[place]]:
            return True
    return False


@inlined
def _open_marks(
    members: Array, alive: Array, start: Any, end: Any, active: Array, marks: Array
) -> bool:
    """Mark as open the members that may stay, and tell whether any has turned active."""
    touched = 0
    for place in range(start, end):
        lost = alive[place] & active[members[place]]
        marks[place - start] = alive[place] - lost
        touched |= lost
    return touched != 0


@inlined
def _follow_links(links: Array, first: Any, last: Any, marks: Array) -> None:
    """Mark what the root reaches over open members, in sweeps that need no branch."""
    marks[0] = _REACHED
    again = 1
    while again:
        again = 0
        for link in range(first, last):
            near, far = links[link, 0], links[link, 1]
            is_new = (marks[near] >> 1) & marks[far] & _OPEN
            marks[far] += is_new
            again |= is_new & (far < near)  # this sweep is past its links
