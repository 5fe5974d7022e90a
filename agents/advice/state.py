"""Where a real campaign stands. Each departure from the model is settled aloud."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from imma_env import Instance
from imma_env.problem.start import StartState, arrays_by_node, budget_after
from imma_env.support.arrays import Array


def settle(instance: Instance, listed: Any, counts: Any) -> tuple[Instance, StartState]:
    """Return an instance that agrees with what happened, and the state."""
    active, asked = arrays_by_node(instance, listed, counts)
    labels = instance.graph.labels

    def assume(holds: Array, fact: str, assumption: str) -> None:
        if len(nodes := np.flatnonzero(holds)):
            more = f" and {len(nodes) - 5:,} more" if len(nodes) > 5 else ""
            names = ", ".join(repr(labels[node]) for node in nodes[:5]) + more
            warnings.warn(f"{fact} {names}; assuming {assumption}", stacklevel=4)

    known = active.copy()
    while (
        sure := (active == 0)
        & (instance.model.chance_to_stay_inactive(active.astype(np.int8)) <= 0)
    ).any():
        active[sure] = 1
    assume(active > known, "the model is sure that the message has reached", "that it has")
    trials = np.minimum(asked, instance.max_trials)
    assume(
        asked > trials,
        "there are more trials than max_trials allows for",
        "that each further one cost as much as the last, and asking them no more",
    )
    refused = (instance.beta == 1) & (trials > active)
    assume(refused & (active == 0), "beta is 1, and yet a no came from", "that they never accept")
    left = budget_after(instance, trials) - float((asked - trials) @ instance.next_cost(trials))
    if left < -instance.spending.slack:
        spent = f"the trials cost {instance.budget - left:g}, and the budget is {instance.budget:g}"
        warnings.warn(f"{spent}; assuming that nothing is left", stacklevel=3)
    state = StartState(
        active.astype(np.int8), trials.astype(np.int32), active, active, max(left, 0.0)
    )
    # A wave fits the budget, so no trial may overdraw it.
    return replace(instance, beta=np.where(refused, 0, instance.beta), budget_rule="hard"), state
