"""From an observation to what plans are made of: prices, a ranking of nodes and a table."""

import numpy as np

from agents.planning.plan import Table, new_table, yes_prices
from agents.protocol import UnsuitableInstanceError
from imma_env.diffusion import Diffusion
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.gains.worlds import Boards
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import budget_left
from imma_env.support.arrays import Array, top_in_turns


def threshold_model(model: Diffusion) -> LinearThreshold:
    if not isinstance(model, LinearThreshold):
        raise UnsuitableInstanceError("this agent is for threshold diffusion; use sampled-greedy")
    return model


def prices_of(instance: Instance, observation: Observation) -> Array:
    trials, legal = observation["trials"], observation["action_mask"]
    return yes_prices(instance.beta, instance.cost, trials, instance.max_trials, legal)


def promising(returns: Array, prices: Array, count: int) -> Array:
    """Take in turn the best nodes for their price by gain, and by gain with each credit."""
    nodes = np.flatnonzero(prices < np.inf)
    gain, linear, squared = returns[:, nodes]
    merits = (gain, gain + squared, gain + 2 * linear)
    return nodes[top_in_turns([merit / prices[nodes] for merit in merits], count)]


def table_for(instance: Instance, observation: Observation, boards: Boards, prices: Array) -> Table:
    arcs, left = threshold_model(instance.model).arcs, float(observation["budget"][0])
    if not instance.spending.hard:
        return new_table(arcs, boards, prices, np.zeros(len(prices)), left)
    floors = instance.next_cost(observation["trials"]) - instance.spending.slack
    return new_table(arcs, boards, prices, floors, budget_left(instance, observation))
