"""Stored RR sets: a pool that follows the residual graph, and the non-adaptive estimator."""

from typing import NamedTuple

import numpy as np

from agents.sampling.growth import grow_set, pick_root
from agents.sampling.reverse import Sampler, reverse_sampler, store_sets
from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.diffusion import Diffusion
from imma_env.diffusion.frontier import new_queue
from imma_env.draws import Key
from imma_env.graphs import Graph

MOST_MEMBERS = 2**25  # at 8 bytes each, with the index


def default_size(graph: Graph) -> int:
    """Sets needed grow as n over the spread of a good node, and that spread grows with n."""
    return int(np.clip(1000 * graph.num_nodes**0.5, 50_000, 1_000_000))


class Sets(NamedTuple):
    starts: Array
    members: Array
    holder_starts: Array  # node u is in the sets holders[holder_starts[u]:holder_starts[u + 1]]
    holders: Array


def draw_sets(sampler: Sampler, graph: Graph, key: Key, size: int | None) -> Sets:
    """Draw `size` sets, or by default as many of `default_size` as fit in `MOST_MEMBERS`."""
    most_members = MOST_MEMBERS if size is None else size * graph.num_nodes
    starts, members = store_sets(
        sampler, graph.num_nodes, key, size or default_size(graph), most_members
    )
    return Sets(starts, members, *_invert(starts, members, graph.num_nodes))


@kernel
def _invert(starts: Array, members: Array, num_nodes: int) -> tuple[Array, Array]:
    holder_starts = np.zeros(num_nodes + 1, np.int64)
    for node in members:
        holder_starts[node + 1] += 1
    holder_starts = np.cumsum(holder_starts)
    filled, holders = holder_starts.copy(), np.empty(len(members), np.uint32)
    for number in range(len(starts) - 1):
        for place in range(starts[number], starts[number + 1]):
            holders[filled[members[place]]] = number
            filled[members[place]] += 1
    return holder_starts, holders


class Pool:
    """RR sets of the residual graph. Set i is now the first sizes[i] of its original members.

    Attributes:
        counts: How many sets hold each node; times n / sets, it estimates the node's spread.
    """

    def __init__(self, model: Diffusion, key: Key, size: int | None = None) -> None:
        self._sampler, self._key, graph = reverse_sampler(model), key, model.graph
        self.sets = draw_sets(self._sampler, graph, key, size)
        self.num_sets = len(self.sets.starts) - 1
        self._queue = new_queue(graph.num_nodes)
        self._restore()

    def update(self, active: Array) -> None:
        changed = np.flatnonzero(self._active != active)
        if not active[changed].all():  # a new episode
            self._restore()
            changed = np.flatnonzero(active)
        self._active[changed] = 1
        _repair(
            self._sampler,
            self._key,
            self.sets,
            self.sizes,
            self.counts,
            self._active,
            changed,
            self._queue,
        )

    def _restore(self) -> None:
        self.sizes = np.diff(self.sets.starts).astype(np.uint32)
        self.counts = np.diff(self.sets.holder_starts).astype(np.int32)
        self._active = np.zeros(len(self.counts), np.int8)


@kernel
def _repair(
    sampler: Sampler,
    key: Key,
    sets: Sets,
    sizes: Array,
    counts: Array,
    active: Array,
    newly_active: Array,
    queue: Array,
) -> None:
    """Grow each touched set again from its own coins. Fresh coins would favour small sets."""
    starts, members, holder_starts, holders = sets
    touched = np.zeros(len(sizes), np.bool_)
    for node in newly_active:
        for entry in range(holder_starts[node], holder_starts[node + 1]):
            touched[holders[entry]] = True
    visited = active.copy()
    for number in np.flatnonzero(touched):
        start = kept = starts[number]
        end = start + sizes[number]
        still_touched = 0
        for place in range(start, end):
            still_touched |= active[members[place]]
        if not still_touched:  # an earlier repair had cut the node off
            continue
        set_key, root = pick_root(key, number, len(active))
        if not active[root]:
            grow_set(sampler, set_key, root, visited, queue)
        # The new set is part of the old one: move it to the front, and count the rest out.
        for place in range(start, end):
            member = members[place]
            stays = visited[member] - active[member]
            visited[member] = active[member]
            counts[member] -= 1 - stays
            members[place], members[kept] = members[kept], member
            kept += stays
        sizes[number] = kept - start


class RegrownPool:
    """A `Pool` for models in which a set can gain members as nodes turn active."""

    def __init__(self, model: Diffusion, key: Key, size: int | None = None) -> None:
        self._sampler, self._key = reverse_sampler(model), key
        self._first = draw_sets(self._sampler, model.graph, key, size)
        self.num_sets = len(self._first.starts) - 1
        self._restore()

    def update(self, active: Array) -> None:
        if (self._active > active).any():  # a new episode
            self._restore()
        if (self._active != active).any():
            self._active[:] = active
            self.starts, self.members = _regrow(
                self._sampler, self._key, self.starts, self.members, self.counts, self._active
            )

    def _restore(self) -> None:
        self.starts, self.members = self._first.starts, self._first.members
        self.counts = np.diff(self._first.holder_starts).astype(np.int32)
        self._active = np.zeros(len(self.counts), np.int8)


@kernel
def _regrow(
    sampler: Sampler, key: Key, starts: Array, members: Array, counts: Array, active: Array
) -> tuple[Array, Array]:
    """Return the sets anew, with those that hold an active node grown again."""
    new_starts, new_members = np.zeros_like(starts), np.empty(len(members) + len(active), np.uint32)
    visited, queue = active.copy(), np.empty(len(active) + 1, np.uint32)
    end = 0
    for number in range(len(starts) - 1):
        if end + len(active) > len(new_members):
            new_members = np.concatenate((new_members, new_members))
        touched = 0
        for place in range(starts[number], starts[number + 1]):
            touched |= active[members[place]]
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


class Coverage:
    """Estimates the non-adaptive spread: n times the mean of 1 - product of (1 - beta)^x."""

    def __init__(self, model: Diffusion, key: Key, size: int | None) -> None:
        graph = model.graph
        self._sets = draw_sets(reverse_sampler(model, "nonadaptive-mc-greedy"), graph, key, size)
        self._missed = np.ones(len(self._sets.starts) - 1)  # the product, for each set
        self._open = np.diff(self._sets.holder_starts).astype(float)  # its sum over a node's sets
        self._trials = np.zeros(graph.num_nodes, np.int32)

    def gains(self, beta: Array, trials: Array) -> Array:
        """Return the gain of one more trial on each node. `trials` may only grow."""
        for node in np.flatnonzero(trials != self._trials).tolist():
            refuses = (1 - beta[node]) ** (trials[node] - self._trials[node])
            _cover(self._sets, node, refuses, self._missed, self._open)
        self._trials[:] = trials
        return beta * self._open * (len(beta) / len(self._missed))


@kernel
def _cover(sets: Sets, node: int, refuses: float, missed: Array, still_open: Array) -> None:
    for number in sets.holders[sets.holder_starts[node] : sets.holder_starts[node + 1]]:
        covered = missed[number] * (1 - refuses)
        missed[number] -= covered
        for place in range(sets.starts[number], sets.starts[number + 1]):
            still_open[sets.members[place]] -= covered
