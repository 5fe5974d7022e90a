"""Where a real campaign stands, in the model's terms. Each departure from it is settled aloud."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.advice.log import Log
from agents.sampling.monte_carlo import simulate, simulations_within
from agents.support.bars import barred, without_arcs
from imma_env import Instance
from imma_env.diffusion import Diffusion
from imma_env.problem.start import StartState, arrays_by_node, budget_after, mask_of
from imma_env.support.arrays import Array
from imma_env.support.hints import hint

_MOST_NAMED = 5  # people in one warning
_CHECKING_WORK = 3e7  # arcs, for comparing a complete log with the model


class Situation(NamedTuple):
    """A campaign under way.

    Attributes:
        instance: One that agrees with what has happened. Its budget rule is hard, since a wave must
            fit the budget.
        state: Its `active` are those who are known to have the message.
        is_blind: Whether the campaign sees only the answers, and not how a yes spreads. Others than
            the active may then have the message too.
        is_gone, is_excluded: (n,) bool, who must not be asked. The gone are not counted either.
    """

    instance: Instance
    state: StartState
    is_blind: bool
    is_gone: Array
    is_excluded: Array

    @property
    def known(self) -> int:
        """How many of those who count are known to have the message."""
        return int(np.count_nonzero(self.state.active[~self.is_gone]))


def settle(instance: Instance, log: Log, is_complete: bool) -> Situation:
    """Return the situation after the events of a log."""
    known, asked = arrays_by_node(instance, [*log.accepted, *log.reached], log.trials)
    accepted = mask_of(instance, "accepted", log.accepted)
    pending = mask_of(instance, "pending", log.pending)
    _require_trials(instance, asked >= accepted + pending)
    is_barred, is_gone = barred(instance)
    is_gone |= mask_of(instance, "gone", log.gone) == 1
    is_barred |= is_gone | (mask_of(instance, "excluded", log.excluded) == 1)
    # Those whom nothing reaches pass nothing on.
    instance = without_arcs(instance, (is_gone & (known == 0))[instance.graph.targets])
    active = surely_reached(instance.model, known)
    if is_complete:
        fact = "the model is sure that the message has reached"
        _assume(instance, active > known, fact, "that it has")

    allowed = np.minimum(asked, instance.max_trials)
    _assume(
        instance,
        asked > allowed,
        "there are more trials than max_trials allows for",
        "that each further one cost as much as the last, and asking them no more",
    )
    left = budget_after(instance, allowed) - float((asked - allowed) @ instance.next_cost(allowed))
    if left < -instance.spending.slack:
        spent = f"the trials cost {instance.budget - left:g}, and the budget is {instance.budget:g}"
        warnings.warn(f"{spent}; assuming that nothing is left", stacklevel=3)

    # Such a trial's answer no longer matters or will not come, and must not count as a no.
    is_void = pending & (active | is_barred)
    trials = np.minimum(asked - is_void, instance.cost.shape[1])
    pending &= 1 - is_void
    # Whoever is not asked again keeps the trials so far, since their answers tell of others.
    max_trials = np.where(is_barred, trials, np.maximum(instance.max_trials, trials))
    refused = (instance.beta == 1) & (trials - pending > active)
    fact = "beta is 1, and yet a no came from"
    _assume(instance, refused & (active == 0), fact, "that they never accept")

    beta = np.where(refused, 0, instance.beta)
    settled = replace(instance, beta=beta, max_trials=max_trials, budget_rule="hard", wave=1)
    state = StartState(active, trials.astype(np.int32), accepted, pending, max(left, 0.0))
    is_blind = not is_complete and not instance.model.is_certain
    return Situation(settled, state, is_blind, is_gone, is_barred & ~is_gone)


def surely_reached(model: Diffusion, active: Array) -> Array:
    """Return (n,) int8: the active nodes, and all whom they convince in every world."""
    active = active.astype(np.int8)
    while True:
        is_sure = (active == 0) & (model.chance_to_stay_inactive(active) <= 0)
        if not is_sure.any():
            return active
        active[is_sure] = 1


def warn_of_unlikely_spread(instance: Instance, log: Log) -> None:
    """Say so if a complete log has far more or far fewer people than its yeses should reach."""
    model, key = instance.model, np.uint64(0)
    chances = mask_of(instance, "accepted", log.accepted).astype(float)
    no_one = np.zeros(len(chances), np.int8)
    count = simulations_within(model, no_one, chances, _CHECKING_WORK)
    sizes, _ = simulate(model, no_one, chances, key, range(min(count, 2000)))
    low, high = np.quantile(sizes, [0.005, 0.995])
    seen = len(log.accepted) + len(log.reached)
    if 0.8 * low - 2 <= seen <= 1.25 * high + 2:
        return
    if seen < low:
        reason = f"If it lacks some who have heard, pass {hint(complete=False)}"
        reason += ". Otherwise the arcs are weaker"
    else:
        reason = "The message has other ways to spread, or the arcs are stronger"
    warnings.warn(
        f"the log is taken as complete, with {seen:,} who have the message, but the model expects "
        f"{low:,.0f} to {high:,.0f} from the {len(log.accepted):,} who said yes. {reason} than the "
        "model has them, and the forecast is off",
        stacklevel=3,
    )


def _require_trials(instance: Instance, has_enough: Array) -> None:
    if not has_enough.all():
        label = instance.graph.labels[has_enough.argmin()]
        raise ValueError(f"log: {label!r} has accepted or is pending, so trials must count that")


def _assume(instance: Instance, holds: Array, fact: str, assumption: str) -> None:
    nodes = np.flatnonzero(holds)
    if len(nodes):
        names = ", ".join(repr(instance.graph.labels[node]) for node in nodes[:_MOST_NAMED])
        if len(nodes) > _MOST_NAMED:
            names += f" and {len(nodes) - _MOST_NAMED:,} more"
        warnings.warn(f"{fact} {names}; assuming {assumption}", stacklevel=4)
