"""The state of a batch of episodes, and an instance, in the form that kernels take.

Every array has a row for each episode. The single env is a batch of one.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.frontier import new_queue
from imma_env.problem.budget import Budget
from imma_env.problem.instance import Instance
from imma_env.problem.willingness import Beliefs
from imma_env.support.arrays import Array

STATUS = np.dtype(
    [
        ("key", np.uint64),  # fixes the episode's world: every draw is a hash of it
        ("spent", np.float64),
        ("spent_error", np.float64),  # what rounding took from `spent`, as in Kahan's sum
        ("spread", np.int64),  # the number of active nodes
        ("legal_actions", np.int64),  # the number of ones in the mask
        ("pending", np.int64),  # the number of trials whose answers have not come
        ("is_closed", np.bool_),  # no further trial may be made, whatever the answers
        ("over", np.bool_),
        # The result of the latest step:
        ("reward", np.int64),
        ("cost", np.float64),
        ("answered", np.int64),  # the number of answers that came
        ("accepted", np.int64),  # and of the yeses among them
        ("invalid_action", np.bool_),
    ],
    align=True,
)


class Waves(NamedTuple):
    """The trials of each episode's present wave, or of the last one until the next trial.

    Attributes:
        nodes: (episodes, size) int64, those who were asked, in that order.
        pending: (episodes, n) int8, 1 where a node's answer has not come.
    """

    nodes: Array
    pending: Array


class State(NamedTuple):
    """What has happened in each episode of a batch, and what is hidden from its agent.

    Attributes:
        active: (episodes, n) int8, 1 where a node has the message.
        trials: (episodes, n) int32, how often each node has been asked.
        budget_left: (episodes, 1) float32, as the observation shows it.
        next_cost: (episodes, n) float32, the cost of each node's next trial.
        legal: (episodes, n) int8, the action mask.
        observed: (episodes, keys, n) float32, what the diffusion model shows, such as pressure.
        memory: (episodes, rows, n) int64, what the diffusion model hides, such as thresholds.
        status: (episodes,) records of `STATUS`, each episode's scalars.
        queue: Scratch space that all episodes share. After a step it starts with the nodes that
            turned active, the seed nodes first.
        beliefs: What the answers say of hidden betas, or None if betas are known.
        waves: None if each answer comes at once.
    """

    active: Array
    trials: Array
    budget_left: Array
    next_cost: Array
    legal: Array
    observed: Array
    memory: Array
    status: Array
    queue: Array
    beliefs: Beliefs | None
    waves: Waves | None


def new_state(instance: Instance, episodes: int) -> State:
    """Make room for some episodes. Each must be restarted before its first step."""
    model, num_nodes = instance.model, instance.graph.num_nodes
    waves = None
    if instance.wave > 1:
        nodes = np.zeros((episodes, min(instance.wave, num_nodes)), np.int64)
        waves = Waves(nodes, pending=np.zeros((episodes, num_nodes), np.int8))
    return State(
        active=np.zeros((episodes, num_nodes), np.int8),
        trials=np.zeros((episodes, num_nodes), np.int32),
        budget_left=np.zeros((episodes, 1), np.float32),
        next_cost=np.zeros((episodes, num_nodes), np.float32),
        legal=np.zeros((episodes, num_nodes), np.int8),
        observed=np.zeros((episodes, len(model.observed), num_nodes), np.float32),
        memory=model.new_memory(episodes),
        status=np.zeros(episodes, STATUS),
        queue=new_queue(num_nodes),
        beliefs=instance.willingness.new_beliefs(episodes),
        waves=waves,
    )


class Rules(NamedTuple):
    """The parts of an `Instance` that decide a step.

    Attributes:
        arcs: The diffusion model's named tuple, whose class picks the code that spreads a yes.
        willingness: The named tuple whose class picks the code that answers a trial.
        max_trials, cost, budget: As in `Instance`.
        highest_cost: While the budget covers this, it forbids no trial.
    """

    arcs: Any
    willingness: Any
    max_trials: Array
    cost: Array
    budget: Budget
    highest_cost: float


def rules_of(instance: Instance) -> Rules:
    return Rules(
        arcs=instance.model.arcs,
        willingness=instance.willingness,
        max_trials=instance.max_trials,
        cost=instance.cost,
        budget=instance.spending,
        highest_cost=instance.highest_cost,
    )
