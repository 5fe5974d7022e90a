"""From an observation to what plans are made of: prices, candidates and a `PlanningProblem`."""

import numpy as np

from agents.planning.plan import NextTrials, PlanningProblem, new_problem, yes_prices
from agents.protocol import UnsuitableInstanceError
from imma_env.diffusion import Diffusion
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.gains.worlds import Worlds
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, chances_of_yes
from imma_env.problem.start import exact_budget_left
from imma_env.problem.willingness import KNOWN
from imma_env.support.arrays import Array, top_in_turns


def has_sure_answers(instance: Instance) -> bool:
    """Tell whether everyone either always accepts or never does."""
    return instance.has_known_betas and bool(np.isin(instance.beta, (0, 1)).all())


def threshold_model(model: Diffusion) -> LinearThreshold:
    """Return the model, or decline the instance if it has no thresholds."""
    if not isinstance(model, LinearThreshold):
        raise UnsuitableInstanceError("this agent is for threshold diffusion; use sampled-greedy")
    return model


def next_trials_of(instance: Instance, observation: Observation) -> NextTrials:
    own_weights = np.zeros(len(instance.beta))
    if instance.prior is not None:
        own_weights[instance.group != KNOWN] = instance.prior.own_weight
    chances = np.array(chances_of_yes(instance, observation))  # writable, for one compiled type
    earlier = observation["trials"]
    return NextTrials(chances, own_weights, earlier, instance.cost, instance.max_trials)


def prices_of(instance: Instance, observation: Observation) -> Array:
    """Return the expected price of each node's yes, which is infinite if there can be none."""
    return yes_prices(next_trials_of(instance, observation), observation["action_mask"])


def promising_nodes(gains: Array, prices: Array, count: int) -> Array:
    """Take in turns the best nodes for their price by gain, and by gain with each credit."""
    nodes = np.flatnonzero(prices < np.inf)
    gain, linear, squared = gains[:, nodes]
    merits = (gain, gain + squared, gain + 2 * linear)
    return nodes[top_in_turns([merit / prices[nodes] for merit in merits], count)]


def problem_for(
    instance: Instance, observation: Observation, worlds: Worlds, prices: Array
) -> PlanningProblem:
    """Set up planning for the budget that is left, under the instance's budget rule."""
    if instance.spending.hard:
        least_budgets = instance.next_cost(observation["trials"]) - instance.spending.slack
        left = exact_budget_left(instance, observation)
    else:
        least_budgets = np.zeros(len(prices))
        left = float(observation["budget"][0])
    return new_problem(threshold_model(instance.model).arcs, worlds, prices, least_budgets, left)
