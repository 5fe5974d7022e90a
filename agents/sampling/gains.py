"""`expected_gains`: what a yes would add, for any model and a graph of any size.

Where the model has RR sets, it grows one from each inactive node in turn. Otherwise it simulates
each node's yes. Effort is limited by work and not by time, so that one seed gives one answer.
"""

from functools import partial, singledispatch
from typing import NamedTuple

import numpy as np

from agents.protocol import seeded_stream
from agents.sampling.growth import grow_set
from agents.sampling.monte_carlo import added_spreads
from agents.sampling.reverse import Sampler, find_sampler, member_draws
from imma_env.diffusion import Diffusion
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.gains.marginal import GAIN, mean_gains
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import observed_state
from imma_env.support.arrays import Array
from imma_env.support.checks import MOST_DRAWS, whole_number
from imma_env.support.compiling import kernel, signed
from imma_env.support.draws import Key, draw, new_key

MOST_SIMULATIONS = 20_000
# Each of the two limits on work takes about a second.
_MOST_MEMBERS = 1e7
_MOST_ARCS = 6e7
_DRAWS_PER_MEMBER = 20  # a member with more draws counts as several


class _Effort(NamedTuple):
    """How many sets to grow from each root, and the most work. A member costs `work_by_node`."""

    rounds: int
    work_by_node: Array
    most_work: float


def expected_gains(
    instance: Instance,
    observation: Observation,
    seed: int | None = 0,
    *,
    simulations: int | None = None,
) -> Array:
    """Estimate how many nodes each node's yes would add, itself included.

    The answer is exact under known thresholds.

    Args:
        instance: The episode's instance.
        observation: The env's own observation, from below any wrapper.
        seed: One seed gives one answer.
        simulations: The number behind each node's estimate. By default it falls from 20,000 as the
            graph and its spreads grow, so that a call takes about a second.

    Returns:
        (n,) float64, with 0 for the active nodes.

    Raises:
        ValueError: If the observation is not of this instance.
    """
    active = observed_state(check_instance(instance), observation).active
    rng = seeded_stream(seed)
    is_limited = simulations is None
    count = (
        MOST_SIMULATIONS if is_limited else whole_number("simulations", simulations, 1, MOST_DRAWS)
    )
    nodes, model = np.flatnonzero(active == 0), instance.model
    if not len(nodes):
        return np.zeros(len(active))
    sampler = find_sampler(model)
    if sampler is None:
        most_work = _MOST_ARCS if is_limited else np.inf
        return simulated_gains(model, active, nodes, new_key(rng), count, most_work)
    roots = rng.permutation(nodes).astype(np.uint64)
    work_by_node = np.maximum(member_draws(model, sampler) / _DRAWS_PER_MEMBER, 1)
    effort = _Effort(count, work_by_node, _MOST_MEMBERS if is_limited else np.inf)
    return _count_reached(sampler, new_key(rng), roots, active, effort)


@singledispatch
def simulated_gains(
    model: Diffusion, active: Array, nodes: Array, key: Key, worlds: int, most_work: float
) -> Array:
    """Simulate each node's yes, under any model. One that has a quicker way may register it."""
    simulate = partial(added_spreads, model, active, np.zeros(len(active)), nodes)
    work_per_world = simulate(1, key).sum() * (1 + model.graph.num_arcs / len(active))
    return simulate(int(np.clip(most_work / work_per_world, 1, worlds)), key)


@simulated_gains.register
def _threshold_gains(
    model: LinearThreshold, active: Array, nodes: Array, key: Key, worlds: int, most_work: float
) -> Array:
    return mean_gains(model, active, nodes, key, worlds, most_work)[GAIN]


@kernel
def _count_reached(
    sampler: Sampler, key: Key, roots: Array, active: Array, effort: _Effort
) -> Array:
    """Grow an RR set from each root in turn. A node reaches itself for sure, so that is exact."""
    counts = np.zeros(len(active))
    visited = active.copy()
    queue = np.empty(2 * len(active), np.uint32)
    sets, work = 0, 0.0
    while sets < effort.rounds * len(roots):
        may_stop = sets < len(roots) or sets % len(roots) == 0  # whole rounds favour no root
        if work >= effort.most_work and may_stop:
            break
        size = signed(grow_set(sampler, draw(key, sets), roots[sets % len(roots)], visited, queue))
        for index in range(size):
            member = queue[index]
            if index > 0:
                counts[member] += 1
            visited[member] = 0
            work += effort.work_by_node[member]
        sets += 1
    return np.where(active, 0.0, 1 + counts * len(roots) / sets)
