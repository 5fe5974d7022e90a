"""What an agent is shown: the observation, its space and the info."""

from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces

from imma_env.problem.instance import LARGEST_FLOAT32, Instance
from imma_env.support.arrays import Array

Observation = dict[str, Array]
INFO_KEYS = ("accepted", "cost", "spent", "spread", "invalid_action")


def observation_space(instance: Instance, varies: bool = False) -> spaces.Space[Any]:
    """`varies` leaves room for any other graph of this size."""
    shape = (instance.graph.num_nodes,)
    # Bounds are at least 1, since Gymnasium warns of a box with no room.
    budget, cost = np.clip([instance.budget, instance.cost.max()], 1, LARGEST_FLOAT32).tolist()
    highest = shape[0] if varies else instance.model.highest_observed() * (1 + 1e-6)
    model_space = spaces.Box(0, np.float32(highest), shape, np.float32)
    return spaces.Dict(
        {
            "active": spaces.MultiBinary(shape[0]),
            "trials": spaces.Box(0, instance.cost.shape[1], shape, np.int32),
            "budget": spaces.Box(0, np.float32(budget), (1,), np.float32),
            "beta": spaces.Box(0, 1, shape, np.float32),
            "next_cost": spaces.Box(0, np.float32(cost), shape, np.float32),
            "action_mask": spaces.MultiBinary(shape[0]),
        }
        | {name: deepcopy(model_space) for name in instance.model.observed}
    )
