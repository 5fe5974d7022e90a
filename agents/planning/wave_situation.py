"""From an observation to the `TrialProblem` that sampled plans are made for."""

import math

import numpy as np

from agents.planning.plan import GIVING_UP
from agents.planning.sampled_plan import TrialProblem, with_pending
from agents.planning.situation import next_trials_of, problem_for
from imma_env.features.gains.worlds import Worlds
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, pending_chances
from imma_env.support.arrays import Array, top
from imma_env.support.draws import Key

HORIZON = 60  # trials; a move plays the whole plan again, so it covers no more
_DEEPEST = 5  # trials of one node in a plan


def usual_trial_cost(instance: Instance, observation: Observation) -> float:
    """Return the median cost of the legal nodes that have the most arcs for their cost."""
    nodes = np.flatnonzero(observation["action_mask"])
    costs = observation["next_cost"][nodes].astype(float)
    degrees = np.diff(instance.graph.outgoing.offsets)[nodes]
    return float(np.median(costs[top((1 + degrees) / costs, 16)]))


def waves_left(instance: Instance, observation: Observation) -> int:
    """Return about how many waves the budget still pays for."""
    wave_cost = instance.wave * usual_trial_cost(instance, observation)
    return max(1, math.ceil(float(observation["budget"][0]) / wave_cost - 1e-6))


def trial_problem_for(
    instance: Instance, observation: Observation, worlds: Worlds, prices: Array, luck: Key
) -> TrialProblem:
    """Set up planning in these worlds. `luck` decides the pending answers in each of them."""
    problem = problem_for(instance, observation, worlds, prices)
    if (pending := pending_chances(instance, observation)) is not None:
        problem = with_pending(problem, pending, luck)
    trial_cost = usual_trial_cost(instance, observation)
    share_after_this_wave = 1 - instance.wave * trial_cost / max(problem.budget, trial_cost)
    problem = problem._replace(budget=min(problem.budget, HORIZON * trial_cost))

    following = next_trials_of(instance, observation)
    earlier, own_weights = following.earlier[:, None], following.own_weights[:, None]
    numbers = earlier + np.arange(min(waves_left(instance, observation), _DEEPEST))
    chances = following.chances[:, None] * (1 + own_weights * earlier) / (1 + own_weights * numbers)
    costs = np.take_along_axis(instance.cost, np.minimum(numbers, instance.cost.shape[1] - 1), 1)
    comes_to_it = np.ones_like(chances)
    comes_to_it[:, 1:] = np.cumprod(1 - chances, axis=1)[:, :-1]
    is_possible = (numbers < instance.max_trials[:, None]) & (comes_to_it > GIVING_UP)
    is_possible &= (prices < np.inf)[:, None]
    return TrialProblem(
        problem=problem,
        chances=chances,
        costs=np.where(is_possible, costs, np.inf),
        expected_costs=costs * comes_to_it,
        retry_budget=problem.budget * share_after_this_wave,
        planned=np.zeros(len(prices), np.int64),
    )
