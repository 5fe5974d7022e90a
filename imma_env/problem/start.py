"""The state at which a reset starts, from its options.

The options give it as an observation, or by label. Either way it is checked, and a state that no
world could have led to is refused.
"""

import warnings
from collections.abc import Mapping
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs.labels import LabelIndex
from imma_env.problem.budget import allows, is_gone
from imma_env.problem.instance import Instance, check_budget, require_of_nodes
from imma_env.problem.observation import Observation, checked_observation
from imma_env.support.arrays import Array
from imma_env.support.checks import unknown_name, whole_number

OPTIONS = ("observation", "active", "trials", "budget")


class StartState(NamedTuple):
    """All that a campaign has seen so far.

    Attributes:
        active: (n,) int8, 1 where a node has the message.
        trials: (n,) int32, how often each node has been asked.
        budget_left: What may still be spent.
        is_over: Whether it has ended with budget left, as after a last trial that did not happen.
    """

    active: Array
    trials: Array
    budget_left: float
    is_over: bool = False


def read_start(instance: Instance, options: Mapping[str, Any] | None) -> StartState | None:
    """Return the state that a reset's options describe, or None if they describe none."""
    if not options:
        return None
    unknown = [name for name in options if name not in OPTIONS]
    if unknown:
        error = unknown_name("reset option", unknown[0], OPTIONS)
        if len(unknown) < len(options):
            raise error
        # Checkers and wrappers pass options of their own.
        warnings.warn(f"{error} (it is ignored)", stacklevel=3)
        return None
    if "observation" not in options:
        return _state_from_labels(instance, options)
    if options.keys() & {"active", "trials"}:
        raise ValueError("options: give either observation, or active and trials")
    start = observed_state(instance, options["observation"])
    if "budget" in options:
        return start._replace(budget_left=_given_budget(instance, options["budget"]), is_over=False)
    return start


def observed_state(instance: Instance, observation: Any) -> StartState:
    """Return the state that an observation shows."""
    observation = checked_observation(instance, observation)
    has_same_beta = np.abs(observation["beta"] - instance.beta) < 1e-6
    require_of_nodes(
        instance, has_same_beta, "has another beta in the observation; pass its own instance"
    )
    active, trials = _checked(instance, observation["active"], observation["trials"])
    is_over = not observation["action_mask"].any()
    return StartState(active, trials, exact_budget_left(instance, observation), is_over)


def exact_budget_left(instance: Instance, observation: Observation) -> float:
    """Return the budget left in full precision.

    The observation has it in single precision. The trials give the exact figure, unless some budget
    was wasted or a reset set it.
    """
    by_trials = max(budget_after(instance, observation["trials"]), 0.0)
    shown = np.float32(observation["budget"][0])
    if abs(by_trials - float(shown)) <= max(np.spacing(shown), instance.spending.slack):
        return by_trials
    if shown == np.float32(instance.budget):
        return instance.budget
    return _given_budget(instance, shown)


def budget_after(instance: Instance, trials: Array) -> float:
    """Return the budget less the cost of these trials. It is negative if they overdraw it."""
    asked = np.flatnonzero(trials)
    was_paid = np.arange(instance.cost.shape[1]) < trials[asked, None]
    left = instance.budget - fsum(instance.cost[asked][was_paid])
    return 0.0 if is_gone(instance.spending, abs(left)) else left


def arrays_by_node(instance: Instance, active_labels: Any, counts: Any) -> tuple[Array, Array]:
    """Turn the active labels and the trials by label into arrays, whatever the rules allow."""
    if not hasattr(counts, "items"):
        raise ValueError(f"trials must be a mapping from label to count, got {counts!r:.60}")
    index = LabelIndex(instance.graph.labels)
    active, trials = np.zeros((2, instance.graph.num_nodes), np.int64)
    active[index.find_all("active", active_labels)] = 1
    asked = index.find_all("trials", counts.keys())
    for node, (label, count) in zip(asked, counts.items(), strict=True):
        trials[node] = min(whole_number(f"trials of node {label!r}", count, 0), 2**31)
    return active, trials


def _state_from_labels(instance: Instance, options: Mapping[str, Any]) -> StartState:
    given = arrays_by_node(instance, options.get("active", ()), options.get("trials", {}))
    active, trials = _checked(instance, *given)
    if "budget" in options:
        return StartState(active, trials, _given_budget(instance, options["budget"]))
    left = budget_after(instance, trials)
    if left < 0:
        _check_overdraft(instance, trials, left)
    return StartState(active, trials, max(left, 0.0))


def _checked(instance: Instance, active: Array, trials: Array) -> tuple[Array, Array]:
    """Refuse what no world agrees with. A node may be active unasked: it was convinced before."""
    require_of_nodes(
        instance, trials <= instance.max_trials, "has more trials than its max_trials allow"
    )
    active, trials = active.astype(np.int8), trials.astype(np.int32)
    require_of_nodes(
        instance,
        (instance.beta < 1) | (trials <= active),
        "has beta 1 and cannot have refused; correct its trials, or list it as active",
    )
    require_of_nodes(
        instance,
        (active == 1) | (instance.model.chance_to_stay_inactive(active) > 0),
        "cannot be inactive, since the active nodes are sure to convince it; list it as active",
    )
    return active, trials


def _check_overdraft(instance: Instance, trials: Array, left: float) -> None:
    """Only a campaign's last trial can pass the budget, and only where the rule allows it."""
    last_costs = np.where(trials > 0, instance.next_cost(np.maximum(trials - 1, 0)), 0)
    cost = float(last_costs.max())
    left_before = left + cost
    if is_gone(instance.spending, left_before) or not allows(instance.spending, left_before, cost):
        label = instance.graph.labels[last_costs.argmax()]
        raise ValueError(
            f"trials cost {instance.budget - left:g} in all, node {label!r} the most, and the "
            f"budget is {instance.budget:g}; give fewer, or say what is left with 'budget'"
        )


def _given_budget(instance: Instance, budget: Any) -> float:
    left = check_budget(budget)
    if left > instance.budget:
        raise ValueError(
            f"budget left is {budget:g}, more than the instance's {instance.budget:g}; "
            "make the env with a larger budget"
        )
    return left
