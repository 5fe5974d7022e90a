"""The state at which a reset starts, from its options."""

import warnings
from collections.abc import Mapping
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs.labels import LabelIndex
from imma_env.problem.budget import allows, is_gone
from imma_env.problem.instance import Instance, check_budget
from imma_env.support.arrays import Array, as_floats
from imma_env.support.checks import unknown_name, whole_number

OPTIONS = ("observation", "active", "trials", "budget")
_TYPES: dict[str, Any] = {
    "budget": np.float32,
    "active": np.int8,
    "trials": np.int32,
    "beta": np.float32,
    "next_cost": np.float32,
    "action_mask": np.int8,
}


class Start(NamedTuple):
    active: Array
    trials: Array
    left: float
    is_over: bool = False  # with budget left, as after a last trial that did not happen


def read_start(instance: Instance, options: Mapping[str, Any] | None) -> Start | None:
    """Return the state that the options describe, or None if they describe none."""
    if not options:
        return None
    unknown = [name for name in options if name not in OPTIONS]
    if unknown:
        error = unknown_name("reset option", unknown[0], OPTIONS)
        if len(unknown) < len(options):
            raise error
        warnings.warn(f"{error} (it is ignored)", stacklevel=3)
        return None
    if "observation" not in options:
        return _from_labels(instance, options)
    if options.keys() & {"active", "trials"}:
        raise ValueError("options: give either observation, or active and trials")
    start = observed_state(instance, options["observation"])
    if "budget" in options:
        start = Start(start.active, start.trials, _given_budget(instance, options["budget"]))
    return start


def checked_observation(instance: Instance, observation: Any) -> dict[str, Array]:
    """Return a user's observation in the env's own types, such as from a buffer of floats.

    Raises:
        ValueError: If it is no observation of this instance.
    """
    types = _TYPES | dict.fromkeys(instance.model.observed, np.float32)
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
    for key in ("active", "action_mask"):
        is_binary = (arrays[key] == 0) | (arrays[key] == 1)
        _require(instance, is_binary, f"must have 0 or 1 in observation[{key!r}]")
    trials = arrays["trials"]
    is_whole = (trials >= 0) & (trials == np.floor(trials))
    _require(instance, is_whole, "must have a whole number in observation['trials']")
    return {key: np.ascontiguousarray(values, types[key]) for key, values in arrays.items()}


def observed_state(instance: Instance, observation: Any) -> Start:
    observation = checked_observation(instance, observation)
    active, trials = observation["active"], observation["trials"]
    same_beta = np.abs(observation["beta"] - instance.beta) < 1e-6
    _require(instance, same_beta, "has another beta in the observation; pass its own instance")
    active, trials = _checked(instance, active, trials)
    is_over = not np.any(observation["action_mask"])
    return Start(active, trials, budget_left(instance, observation), is_over)


def budget_left(instance: Instance, observation: Any) -> float:
    """The observation is in single precision, and the trials mostly give the exact figure."""
    left = left_after(instance, np.asarray(observation["trials"]))
    shown = np.float32(observation["budget"][0])
    if abs(max(left, 0.0) - float(shown)) > max(np.spacing(shown), instance.spending.slack):
        is_whole = shown == np.float32(instance.budget)
        left = instance.budget if is_whole else _given_budget(instance, shown)
    return max(left, 0.0)


def by_node(instance: Instance, listed: Any, counts: Any) -> tuple[Array, Array]:
    """Turn the active labels and the trials by label into arrays, whatever the rules allow."""
    if not hasattr(counts, "items"):
        raise ValueError(f"trials must be a mapping from label to count, got {counts!r:.60}")
    index = LabelIndex(instance.graph.labels)
    active, trials = np.zeros((2, instance.graph.num_nodes), np.int64)
    active[index.find_all("active", listed)] = 1
    for node, (label, count) in zip(
        index.find_all("trials", counts.keys()), counts.items(), strict=True
    ):
        trials[node] = min(whole_number(f"trials of node {label!r}", count, 0), 2**31)
    return active, trials


def _from_labels(instance: Instance, options: Mapping[str, Any]) -> Start:
    active, trials = by_node(instance, options.get("active", ()), options.get("trials", {}))
    active, trials = _checked(instance, active, trials)
    if "budget" in options:
        return Start(active, trials, _given_budget(instance, options["budget"]))
    left = left_after(instance, trials)
    if left < 0:
        _check_overdraft(instance, trials, left)
    return Start(active, trials, max(left, 0.0))


def _checked(instance: Instance, active: Array, trials: Array) -> tuple[Array, Array]:
    """Refuse what no world agrees with. A node may be active unasked: it was convinced before."""
    _require(instance, trials <= instance.max_trials, "has more trials than its max_trials allow")
    active, trials = active.astype(np.int8), trials.astype(np.int32)
    _require(
        instance,
        (instance.beta < 1) | (trials <= active),
        "has beta 1 and cannot have refused; correct its trials, or list it as active",
    )
    _require(
        instance,
        (active == 1) | (instance.model.resistance(active) > 0),
        "cannot be inactive, since the active nodes are sure to convince it; list it as active",
    )
    return active, trials


def _require(instance: Instance, holds: Array, problem: str) -> None:
    if not holds.all():
        others = int((~holds).sum()) - 1
        more = f" (and so for {others:,} more)" if others else ""
        raise ValueError(f"node {instance.graph.labels[holds.argmin()]!r} {problem}{more}")


def left_after(instance: Instance, trials: Array) -> float:
    asked = np.flatnonzero(trials)
    paid = instance.cost[asked][np.arange(instance.cost.shape[1]) < trials[asked, None]]
    left = instance.budget - fsum(paid)
    return 0.0 if is_gone(instance.spending, abs(left)) else left


def _check_overdraft(instance: Instance, trials: Array, left: float) -> None:
    """Only a campaign's last trial can pass the budget, and only where the rule allows it."""
    last_costs = np.where(trials > 0, instance.next_cost(np.maximum(trials - 1, 0)), 0)
    cost = float(last_costs.max())
    if is_gone(instance.spending, left + cost) or not allows(instance.spending, left + cost, cost):
        label = instance.graph.labels[last_costs.argmax()]
        raise ValueError(
            f"trials cost {instance.budget - left:g} in all, node {label!r} the most, and the "
            f"budget is {instance.budget:g}; give fewer, or say what is left with 'budget'"
        )


def _given_budget(instance: Instance, budget: Any) -> float:
    if check_budget(budget) > instance.budget:
        raise ValueError(
            f"budget left is {budget:g}, more than the instance's {instance.budget:g}; "
            "make the env with a larger budget"
        )
    return float(as_floats(budget))
