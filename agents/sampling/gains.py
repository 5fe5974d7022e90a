"""`expected_gains`: what a yes would add, for any model and a graph of any size."""

from functools import partial, singledispatch

import numpy as np

from agents.protocol import seeded_stream
from agents.sampling.growth import grow_set
from agents.sampling.monte_carlo import added_spreads
from agents.sampling.reverse import Sampler, find_sampler, member_draws
from imma_env.diffusion import Diffusion
from imma_env.diffusion.frontier import new_queue
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.gains.marginal import mean_returns
from imma_env.features.gains.worlds import GAIN
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import observed_state
from imma_env.support.arrays import Array
from imma_env.support.checks import whole_number
from imma_env.support.compiling import kernel, signed
from imma_env.support.draws import Key, draw, new_key

MOST_SIMULATIONS = 20_000
# Limits on work and not on time, so that one seed gives one answer. Each takes about a second.
_MOST_MEMBERS, _DRAWS_PER_MEMBER = 10_000_000, 20  # a member with more draws counts as several
_MOST_ARCS = 60_000_000


def expected_gains(
    instance: Instance,
    observation: Observation,
    seed: int | None = 0,
    *,
    simulations: int | None = None,
) -> Array:
    """Return (n,) float64: how many nodes a yes would add, itself included; 0 where active.

    The answer is exact under known thresholds, and elsewhere an estimate from `seed`.
    `simulations` is the number behind each node's estimate; by default it falls from 20,000
    as the graph and its spreads grow.
    """
    active = observed_state(check_instance(instance), observation).active
    rng = seeded_stream(seed)
    if simulations is not None:
        simulations = whole_number("simulations", simulations, 1)
    nodes, model = np.flatnonzero(active == 0), instance.model
    if not len(nodes):
        return np.zeros(len(active))
    if sampler := find_sampler(model):
        most = (simulations, np.inf) if simulations else (MOST_SIMULATIONS, float(_MOST_MEMBERS))
        roots = rng.permutation(nodes).astype(np.uint64)
        costs = np.maximum(member_draws(model, sampler) / _DRAWS_PER_MEMBER, 1)
        return _count_reached(
            sampler, new_key(rng), roots, active, new_queue(len(active)), costs, *most
        )
    worlds, most_work = (simulations, np.inf) if simulations else (MOST_SIMULATIONS, _MOST_ARCS)
    return simulated_gains(model, active, nodes, new_key(rng), worlds, most_work)


@singledispatch
def simulated_gains(
    model: Diffusion, active: Array, nodes: Array, key: Key, worlds: int, most_work: float
) -> Array:
    """Serve any model. One that has a quicker way may register it."""
    simulate = partial(added_spreads, model, active, np.zeros(len(active)), nodes)
    work = simulate(1, key).sum() * (1 + model.graph.num_arcs / len(active))
    return simulate(int(np.clip(most_work / work, 1, worlds)), key)


@simulated_gains.register
def _(
    model: LinearThreshold, active: Array, nodes: Array, key: Key, worlds: int, most_work: float
) -> Array:
    return mean_returns(model, active, nodes, key, worlds, most_work)[GAIN]


@kernel
def _count_reached(
    sampler: Sampler,
    key: Key,
    roots: Array,
    active: Array,
    queue: Array,
    costs: Array,
    rounds: int,
    most_members: float,
) -> Array:
    """Grow an RR set from each root in turn. A node reaches itself for sure, so that is exact."""
    counts, visited = np.zeros(len(active)), active.copy()
    sets, members = 0, 0.0
    while sets < rounds * len(roots):
        may_stop = sets < len(roots) or sets % len(roots) == 0  # whole rounds favour no root
        if members >= most_members and may_stop:
            break
        size = signed(grow_set(sampler, draw(key, sets), roots[sets % len(roots)], visited, queue))
        for place in range(size):
            counts[queue[place]] += place > 0
            visited[queue[place]] = 0
            members += costs[queue[place]]
        sets += 1
    return np.where(active, 0.0, 1 + counts * len(roots) / sets)
