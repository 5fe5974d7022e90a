"""What an agent is shown: the observation, its space and the info."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from imma_env.problem.instance import LARGEST_FLOAT32, Instance, require_of_nodes
from imma_env.support.arrays import Array

Observation = dict[str, Array]
INFO_KEYS = ("accepted", "cost", "spent", "spread", "invalid_action")
UNSEEN = "unseen"  # (n,) int8: has the message, and has spread it in a way that nobody saw
_TYPES: dict[str, Any] = {
    "budget": np.float32,
    "active": np.int8,
    "trials": np.int32,
    "beta": np.float32,
    "next_cost": np.float32,
    "action_mask": np.int8,
}


def campaign_keys(instance: Instance) -> tuple[str, ...]:
    """Return the keys that hidden betas and waves add to the observation. Each is (n,) int8."""
    keys = []
    if not instance.has_known_betas:
        keys.append("accepted")
    if instance.wave > 1:
        keys.append("pending")
    return tuple(keys)


def observation_space(instance: Instance, varies: bool = False) -> spaces.Dict:
    """Return the env's observation space. `varies` leaves room for any graph of this size."""
    num_nodes = instance.graph.num_nodes
    # Bounds are at least 1, since Gymnasium warns of a box with no room.
    budget, cost = np.clip([instance.budget, instance.cost.max()], 1, LARGEST_FLOAT32).tolist()
    parts: dict[str, spaces.Space[Any]] = {
        "active": spaces.MultiBinary(num_nodes),
        "trials": spaces.Box(0, instance.cost.shape[1], (num_nodes,), np.int32),
        "budget": spaces.Box(0, np.float32(budget), (1,), np.float32),
        "beta": spaces.Box(0, 1, (num_nodes,), np.float32),
        "next_cost": spaces.Box(0, np.float32(cost), (num_nodes,), np.float32),
        "action_mask": spaces.MultiBinary(num_nodes),
    }
    highest = num_nodes if varies else instance.model.highest_observed() * (1 + 1e-6)
    for key in instance.model.observed:
        parts[key] = spaces.Box(0, np.float32(highest), (num_nodes,), np.float32)
    for key in campaign_keys(instance):
        parts[key] = spaces.MultiBinary(num_nodes)
    return spaces.Dict(parts)


def checked_observation(instance: Instance, observation: Any) -> Observation:
    """Return a user's observation in the env's own types, such as one from a buffer of floats.

    Raises:
        ValueError: If it is no observation of this instance.
    """
    types = _TYPES | dict.fromkeys(instance.model.observed, np.float32)
    types |= dict.fromkeys(campaign_keys(instance), np.int8)
    if not isinstance(observation, Mapping) or not types.keys() <= observation.keys():
        raise ValueError(
            f"observation must be the env's own dict, with {', '.join(types)}; "
            "take it from below any wrapper"
        )
    arrays = {key: np.asarray(observation[key]) for key in types}
    for key, values in arrays.items():
        shape = (1,) if key == "budget" else instance.beta.shape
        if values.shape != shape:
            raise ValueError(
                f"observation[{key!r}] has shape {values.shape}, not {shape}; "
                "pass one observation of this instance"
            )
        if types[key] is np.int8:
            is_binary = (values == 0) | (values == 1)
            require_of_nodes(instance, is_binary, f"must have 0 or 1 in observation[{key!r}]")
    trials = arrays["trials"]
    is_whole = (trials >= 0) & (trials == np.floor(trials))
    require_of_nodes(instance, is_whole, "must have a whole number in observation['trials']")
    return {key: np.ascontiguousarray(values, types[key]) for key, values in arrays.items()}


def as_batch(observation: Observation) -> Observation:
    """Return one observation as a batch of one."""
    return {key: values[None] for key, values in observation.items()}


def chances_of_yes(instance: Instance, observation: Observation) -> Array:
    """Return (n,) float64, the chance that each node accepts its next trial.

    Known betas come from the instance, which has them in full precision.
    """
    return instance.beta if instance.has_known_betas else observation["beta"].astype(np.float64)


def pending_chances(instance: Instance, observation: Observation) -> Array | None:
    """Return each node's chance to start a spread that is yet to be seen, or None if all are 0.

    A pending node has its chance of a yes. Advice for a campaign that cannot see who has heard adds
    the key `UNSEEN`, and those nodes have 1.
    """
    pending = observation.get("pending")
    unseen = observation.get(UNSEEN)
    if pending is None or (unseen is None and not pending.any()):
        return None
    chances = np.where(pending, chances_of_yes(instance, observation), 0.0)
    if unseen is not None:
        chances[unseen == 1] = 1
    return chances if chances.any() else None
