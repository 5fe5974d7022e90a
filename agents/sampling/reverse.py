"""Which models have RR sets, and drawing many of them to count their members."""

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
from imma_env.support.compiling import allocation_free_kernel, signed
from imma_env.support.draws import Key, trial_draw
from imma_env.support.threads import in_threads, split, threads_for

Sampler = Any  # a named tuple for which `grow_set` is implemented
_SETS_PER_PART, _MOST_PARTS = 1000, 64  # of sets that are only counted
WORK_PER_SET = 100  # in arcs, roughly; it only decides whether threads are worth it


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
    threads = threads_for(WORK_PER_SET * sets - len(counts) / 4)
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
