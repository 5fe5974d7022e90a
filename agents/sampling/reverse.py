"""Which models have RR sets, and drawing many of them: to count their members, or to store them."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from agents.protocol import UnsuitableInstanceError
from agents.sampling.cascade_sets import cascade_sampler, draws_per_node
from agents.sampling.growth import grow_set, pick_root
from agents.sampling.threshold_sets import walk_sampler
from imma_env.diffusion import Diffusion
from imma_env.diffusion.cascade import IndependentCascade
from imma_env.diffusion.frontier import new_queue
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, copy_into, jitable, kernel, signed
from imma_env.support.draws import ONE, Key, trial_draw
from imma_env.support.threads import in_threads, split, threads_for

Sampler = Any  # a named tuple for which `grow_set` is implemented
Drawn = TypeVar("Drawn", bound=Any)  # sets, with `starts` and `members`
_PILOT_SETS = 256
_PARTS_PER_THREAD = 3
_SETS_PER_PART, _MOST_PARTS = 1000, 64  # of sets that are only counted
_WORK_PER_SET = 100  # in arcs, roughly; it only decides whether threads are worth it


class _SamplerKind(NamedTuple):
    """How one diffusion model gets its RR sets.

    Attributes:
        make: From a model to its sampler.
        exists: Whether the model, with its settings, has RR sets at all.
        draws: From a sampler to about how many draws each node takes when it joins a set.
    """

    make: Callable[[Any], Sampler]
    exists: Callable[[Any], bool] = lambda model: True
    draws: Callable[[Sampler], Array | float] = lambda sampler: 1.0


_SAMPLERS = {
    IndependentCascade: _SamplerKind(cascade_sampler, draws=draws_per_node),
    LinearThreshold: _SamplerKind(walk_sampler, exists=lambda model: model.is_classical),
}


def has_sets(model: Diffusion) -> bool:
    """Tell whether RR sets exist under a model."""
    return type(model) in _SAMPLERS and _SAMPLERS[type(model)].exists(model)


def find_sampler(model: Diffusion) -> Sampler | None:
    """Return the model's sampler, or None where RR sets do not exist."""
    return _SAMPLERS[type(model)].make(model) if has_sets(model) else None


def reverse_sampler(model: Diffusion, instead: str = "mc-greedy") -> Sampler:
    """Return the model's sampler, or decline the instance and advise the agent `instead`."""
    sampler = find_sampler(model)
    if sampler is None:
        raise UnsuitableInstanceError(
            "this agent needs RR sets, which under thresholds exist only for Uniform(0, 1) and "
            f"in-weights that sum to at most 1; use {instead}"
        )
    return sampler


def member_draws(model: Diffusion, sampler: Sampler) -> Array:
    """Return about how many draws each node takes when it joins a set."""
    return np.zeros(model.graph.num_nodes) + _SAMPLERS[type(model)].draws(sampler)


class ResidualGraph(NamedTuple):
    """The inactive nodes, as `count_sets` takes them.

    Attributes:
        roots: The inactive nodes.
        visited: (n,) int8, scratch space that is 1 for the active nodes between calls.
        queue: Scratch space for one set.
        pending: (n,), the chance of a yes of each node whose answer has not come. It is empty if
            there is no such node.
    """

    roots: Array
    visited: Array
    queue: Array
    pending: Array


def residual_graph_of(active: Array, pending: Array | None = None) -> ResidualGraph:
    roots = np.flatnonzero(active == 0).astype(np.uint32)
    pending = np.empty(0) if pending is None else pending
    return ResidualGraph(roots, active.astype(np.int8), new_queue(len(active)), pending)


def count_sets(
    sampler: Sampler, key: Key, sets: int, residual: ResidualGraph, counts: Array
) -> None:
    """Draw sets and add to each node's count of those that hold it. No set is stored.

    A set does not count if it holds a pending node that says yes in the set's world.
    """
    # Each further thread has two arrays of its own to set up.
    threads = threads_for(_WORK_PER_SET * sets - len(counts) / 4)
    if threads == 1:
        return _count_sets(sampler, key, 0, sets, residual, counts)

    # The threads take small parts from one list, so that a slow core does fewer.
    parts = split(sets, max(threads, min(sets // _SETS_PER_PART, _MOST_PARTS)))
    parts_left = iter(parts)
    active = residual.visited.copy()

    def count_parts(thread: int) -> Array:
        own, own_counts = residual, counts
        if thread > 0:
            own = residual._replace(visited=active.copy(), queue=np.empty_like(residual.queue))
            own_counts = np.zeros_like(counts)
        try:
            for part in parts_left:
                _count_sets(sampler, key, part.start, part.stop, own, own_counts)
        finally:
            parts.clear()  # so that after Ctrl-C the other threads stop too
        return own_counts

    for more in in_threads(count_parts, range(threads), threads)[1:]:
        counts += more


@allocation_free_kernel
def _count_sets(
    sampler: Sampler, key: Key, first: int, end: int, residual: ResidualGraph, counts: Array
) -> None:
    roots, visited, queue, pending = residual
    for number in range(first, end):
        set_key, choice = pick_root(key, number, len(roots))
        size = grow_set(sampler, set_key, roots[choice], visited, queue)
        is_covered = False
        if len(pending):
            for index in range(size):
                is_covered |= trial_draw(set_key, signed(queue[index]), 0) < pending[queue[index]]
        for index in range(size):
            counts[queue[index]] += not is_covered
            visited[queue[index]] = 0


def draw_in_threads(
    draw_part: Callable[[range, int], Drawn], numbers: range, most_members: int
) -> list[Drawn] | None:
    """Draw these sets in parts, side by side, and return the parts in order.

    Args:
        draw_part: From some sets' numbers and a limit on members to those sets.

    Returns:
        None if threads would not pay, or if the limit on members may cut the sets short. One thread
        must then draw them, since the place of that cut decides results.
    """
    threads = threads_for(_WORK_PER_SET * len(numbers))
    if threads == 1:
        return None
    pilot = draw_part(numbers[:_PILOT_SETS], most_members)
    if 2 * len(pilot.members) * len(numbers) > most_members * (len(pilot.starts) - 1):
        return None
    rest = numbers[_PILOT_SETS:]
    parts = [rest[part] for part in split(len(rest), _PARTS_PER_THREAD * threads)]
    drawn = [pilot, *in_threads(lambda part: draw_part(part, most_members), parts, threads)]
    return drawn if sum(len(part.members) for part in drawn) < most_members else None


def joined_starts(parts: list[Array]) -> Array:
    """Return the `starts` of several lists of sets, put one after the other."""
    return np.concatenate([[0], *map(np.diff, parts)]).cumsum(dtype=parts[0].dtype)


class StoredSets(NamedTuple):
    """Set i is members[starts[i]:starts[i + 1]], its root first."""

    starts: Array
    members: Array


def store_sets(
    sampler: Sampler, num_nodes: int, key: Key, sets: int, most_members: int
) -> StoredSets:
    """Draw sets in the whole graph. Fewer come back if they pass `most_members`."""

    def draw_part(numbers: range, limit: int) -> StoredSets:
        starts = np.zeros(len(numbers) + 1, np.int64)
        members = _store(sampler, num_nodes, key, numbers.start, starts, limit)
        # Each set that was drawn holds its root, so only the first start and the unused are 0.
        return StoredSets(starts[: 1 + np.count_nonzero(starts)], members)

    parts = draw_in_threads(draw_part, range(sets), most_members)
    if parts is None:
        return draw_part(range(sets), most_members)
    members = np.concatenate([part.members for part in parts])
    return StoredSets(joined_starts([part.starts for part in parts]), members)


@kernel
def _store(
    sampler: Sampler, num_nodes: int, key: Key, first: int, starts: Array, most_members: int
) -> Array:
    visited = np.zeros(num_nodes, np.int8)
    sets = len(starts) - 1
    members = np.empty(min(4 * sets, most_members) + num_nodes + 1, np.uint32)
    done = 0
    while True:
        done = _fill(sampler, key, first, done, StoredSets(starts, members), visited)
        if done == sets or starts[done] >= most_members:
            return members[: starts[done]]
        larger = np.empty(min(3 * len(members), most_members) + num_nodes + 1, np.uint32)
        copy_into(larger, members[: starts[done]])
        members = larger


@jitable
def _fill(
    sampler: Sampler, key: Key, first: int, done: int, sets: StoredSets, visited: Array
) -> int:
    """Draw the sets from `done` on, while any set would still fit. Return how many are done."""
    starts, members = sets
    queue = np.empty(len(visited) + 1, np.uint32)
    end = np.uint64(starts[done])
    while done + 1 < len(starts) and np.int64(end) + len(visited) < len(members):
        set_key, root = pick_root(key, first + done, len(visited))
        for index in range(grow_set(sampler, set_key, root, visited, queue)):
            members[end] = queue[index]
            visited[queue[index]] = 0
            end += ONE
        done += 1
        starts[done] = end
    return done
