"""The state at which a reset starts, from its options.

The options give it as an observation, or by label. Either way it is checked, and a state that no
world could have led to is refused.
"""

import warnings
from collections.abc import Mapping
from functools import partial
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs.labels import LabelIndex
from imma_env.problem.budget import allows, is_gone
from imma_env.problem.instance import Instance, check_budget, require_of_nodes
from imma_env.problem.observation import Observation, checked_observation
from imma_env.problem.willingness import HiddenWillingness
from imma_env.support.arrays import Array
from imma_env.support.checks import unknown_name, whole_number

OPTIONS = ("observation", "active", "trials", "accepted", "pending", "budget")


class StartState(NamedTuple):
    """All that a campaign has seen so far.

    Attributes:
        active: (n,) int8, 1 where a node has the message.
        trials: (n,) int32, how often each node has been asked, a pending trial included.
        accepted: (n,) int8, 1 where a node has said yes. It matters only under hidden betas.
        pending: (n,) int8, 1 where a node's last trial has not been answered.
        budget_left: What may still be spent.
        is_over: Whether it has ended with budget left, as after a last trial that did not happen.
    """

    active: Array
    trials: Array
    accepted: Array
    pending: Array
    budget_left: float
    is_over: bool = False


def read_start(instance: Instance, options: Mapping[str, Any] | None) -> StartState | None:
    """Return the state that a reset's options describe, or None if they describe none."""
    if isinstance(options, StartState):  # from advice, which has settled the state itself
        return options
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
    if options.keys() & {"active", "trials", "accepted", "pending"}:
        raise ValueError("options: give either observation, or active and trials")
    start = observed_state(instance, options["observation"])
    if "budget" in options:
        return start._replace(budget_left=_given_budget(instance, options["budget"]), is_over=False)
    return start


def observed_state(instance: Instance, observation: Any) -> StartState:
    """Return the state that an observation shows."""
    observation = checked_observation(instance, observation)
    no_one = np.zeros(instance.graph.num_nodes, np.int8)
    start = StartState(
        active=observation["active"],
        trials=observation["trials"],
        accepted=observation.get("accepted", no_one),
        pending=observation.get("pending", no_one),
        budget_left=0.0,
        is_over=not observation["action_mask"].any(),
    )
    if instance.has_known_betas:
        _check_chances(instance, observation, instance.beta)
    start = _checked(instance, start)
    if isinstance(instance.willingness, HiddenWillingness):
        beliefs = instance.willingness.beliefs_after(start.trials - start.pending, start.accepted)
        _check_chances(instance, observation, beliefs.chances[0])
    return start._replace(budget_left=exact_budget_left(instance, observation))


def _check_chances(instance: Instance, observation: Observation, chances: Array) -> None:
    are_same = np.abs(observation["beta"] - chances) < 1e-6
    require_of_nodes(
        instance, are_same, "has another beta in the observation; pass its own instance"
    )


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


def mask_of(instance: Instance, argument: str, labels: Any) -> Array:
    """Return (n,) int8, with 1 for the nodes that an argument lists."""
    mask = np.zeros(instance.graph.num_nodes, np.int8)
    mask[LabelIndex(instance.graph.labels).find_all(argument, labels)] = 1
    return mask


def _state_from_labels(instance: Instance, options: Mapping[str, Any]) -> StartState:
    active, trials = arrays_by_node(instance, options.get("active", ()), options.get("trials", {}))
    pending = mask_of(instance, "pending", options.get("pending", ()))
    if "accepted" in options:
        accepted = mask_of(instance, "accepted", options["accepted"])
    else:
        accepted = assume_accepted(instance, active, trials - pending)
    start = _checked(instance, StartState(active, trials, accepted, pending, 0.0))
    if "budget" in options:
        return start._replace(budget_left=_given_budget(instance, options["budget"]))
    left = budget_after(instance, start.trials)
    if left < 0:
        _check_overdraft(instance, start.trials, left)
    return start._replace(budget_left=max(left, 0.0))


def assume_accepted(instance: Instance, active: Array, answers: Array) -> Array:
    """Take whoever has answered and is active to have said yes, and warn where that matters."""
    accepted = ((active == 1) & (answers > 0)).astype(np.int8)
    if accepted.any() and not instance.has_known_betas:
        warnings.warn(
            f"node {instance.graph.labels[accepted.argmax()]!r} was asked and is active, so it may "
            "have said yes or have been reached after a no. All such are taken to have said yes; "
            "list those who did as 'accepted'",
            stacklevel=5,
        )
    return accepted


def _checked(instance: Instance, start: StartState) -> StartState:
    """Refuse what no world agrees with. A node may be active unasked: it was convinced before."""
    require = partial(require_of_nodes, instance)
    require(start.trials <= instance.max_trials, "has more trials than its max_trials allow")
    active = start.active.astype(np.int8)
    trials = start.trials.astype(np.int32)
    accepted = start.accepted.astype(np.int8)
    pending = start.pending.astype(np.int8)
    if pending.sum() >= instance.wave:
        raise ValueError(
            f"pending has {pending.sum()} nodes, but in waves of {instance.wave} their answers "
            "would have come; list fewer, or make the env with a larger wave"
        )
    require(pending <= trials, "is pending, so its trials must count that trial")
    require(pending + active < 2, "cannot be both pending and active; list it as one of them")
    require(accepted <= active, "has accepted, so it must be active too")
    require(accepted <= trials, "has accepted, so its trials must count that trial")
    require(
        (instance.beta < 1) | (trials - pending <= active),
        "has beta 1 and cannot have refused; correct its trials, or list it as active",
    )
    require(
        (active == 1) | (instance.model.chance_to_stay_inactive(active) > 0),
        "cannot be inactive, since the active nodes are sure to convince it; list it as active",
    )
    return start._replace(active=active, trials=trials, accepted=accepted, pending=pending)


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
