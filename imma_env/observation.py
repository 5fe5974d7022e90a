"""What an agent is shown: the observation, its space and the info."""

from typing import Any

import numpy as np
from gymnasium import spaces

from imma_env.arrays import Array
from imma_env.problem.instance import LARGEST_FLOAT32, Instance
from imma_env.problem.rules import Campaigns

Observation = dict[str, Array]
INFO_KEYS = ("accepted", "cost", "spent", "spread", "invalid_action")


def observation_space(instance: Instance) -> spaces.Space[Any]:
    shape = (instance.graph.num_nodes,)
    # Bounds are at least 1, since Gymnasium warns of a box with no room.
    budget, cost = np.clip([instance.budget, instance.cost.max()], 1, LARGEST_FLOAT32).tolist()
    return spaces.Dict(
        {
            "active": spaces.MultiBinary(shape[0]),
            "trials": spaces.Box(0, instance.cost.shape[1], shape, np.int32),
            "budget": spaces.Box(0, np.float32(budget), (1,), np.float32),
            "beta": spaces.Box(0, 1, shape, np.float32),
            "next_cost": spaces.Box(0, np.float32(cost), shape, np.float32),
            "action_mask": spaces.MultiBinary(shape[0]),
        }
    )


def observe(state: Campaigns, beta: Array, rows: int | slice) -> Observation:
    """Copy one row of the state, or a batch of rows. `beta` has a row per episode too."""
    return {
        "action_mask": state.legal[rows].copy(),
        "active": state.active[rows].copy(),
        "beta": beta[rows].copy(),
        "budget": state.left[rows].copy(),
        "next_cost": state.next_cost[rows].copy(),
        "trials": state.trials[rows].copy(),
    }


def masked_action_error(instance: Instance, state: Campaigns, row: int, node: int) -> ValueError:
    if state.active[row, node]:
        reason = "is already active"
    elif state.trials[row, node] >= instance.max_trials[node]:
        reason = "has no trials left"
    else:
        reason = "costs more than is left"
    return ValueError(
        f"action {node} is masked: node {instance.graph.labels[node]!r} {reason}; "
        "choose where action_mask is 1, or pass invalid_action='waste'"
    )
