"""Which models have RR sets, and drawing many of them: to count their members, or to store them."""

from collections.abc import Callable
from typing import Any, NamedTuple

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
from imma_env.support.compiling import copy_into, kernel, signed
from imma_env.support.draws import ONE, Key, trial_draw

Sampler = Any  # a named tuple for which `grow_set` is implemented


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


@kernel
def count_sets(
    sampler: Sampler, key: Key, sets: int, residual: ResidualGraph, counts: Array
) -> None:
    """Draw sets and add to each node's count of those that hold it. No set is stored.

    A set does not count if it holds a pending node that says yes in the set's world.
    """
    roots, visited, queue, pending = residual
    for number in range(sets):
        set_key, choice = pick_root(key, number, len(roots))
        size = grow_set(sampler, set_key, roots[choice], visited, queue)
        is_covered = False
        if len(pending):
            for index in range(size):
                is_covered |= trial_draw(set_key, signed(queue[index]), 0) < pending[queue[index]]
        for index in range(size):
            counts[queue[index]] += not is_covered
            visited[queue[index]] = 0


@kernel
def store_sets(
    sampler: Sampler, num_nodes: int, key: Key, sets: int, most_members: int
) -> tuple[Array, Array]:
    """Return starts and members: set i is members[starts[i]:starts[i + 1]], its root first.

    Fewer sets come back if they pass `most_members`.
    """
    visited = np.zeros(num_nodes, np.int8)
    starts = np.zeros(sets + 1, np.int64)
    members = np.empty(min(4 * sets, most_members) + num_nodes + 1, np.uint32)
    done = 0
    while True:
        done = _fill(sampler, key, done, starts, members, visited)
        if done == sets or starts[done] >= most_members:
            return starts[: done + 1], members[: starts[done]]
        larger = np.empty(min(3 * len(members), most_members) + num_nodes + 1, np.uint32)
        copy_into(larger, members[: starts[done]])
        members = larger


@kernel
def _fill(
    sampler: Sampler, key: Key, done: int, starts: Array, members: Array, visited: Array
) -> int:
    """Draw the sets from `done` on, while any set would still fit. Return how many are done."""
    queue = np.empty(len(visited) + 1, np.uint32)
    end = np.uint64(starts[done])
    while done + 1 < len(starts) and np.int64(end) + len(visited) < len(members):
        set_key, root = pick_root(key, done, len(visited))
        for index in range(grow_set(sampler, set_key, root, visited, queue)):
            members[end] = queue[index]
            visited[queue[index]] = 0
            end += ONE
        done += 1
        starts[done] = end
    return done
