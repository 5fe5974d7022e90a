"""The advice in sentences and a table, as plain text for the terminal and the report."""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.advice.advise import Advice
from agents.advice.log.headings import ALL_SAY_YES, ASKED_BEFORE, CHANCE, GAIN
from agents.support.spelling import flag_of
from agents.support.statistics import mean_interval
from imma_env import Instance
from imma_env.problem.willingness import KNOWN

_SHARED_DEFAULTS = {
    "edge_probability": "the default probabilities, 1 over the target's number of ties",
    "diffusion": "the default spread, an independent cascade",
    "cost_growth": "the default that each retry costs 1.2 times the last",
    "budget": "the default budget of 50",
}


class WaveTable(NamedTuple):
    """The next wave, or the groups. A row has a name, and then numbers."""

    headings: list[str]
    rows: list[list[Any]]


def wave_table(advice: Advice) -> WaveTable:
    instance, trials = advice.instance, advice.state.trials
    nodes = np.array(advice.nodes, np.int64)
    columns: dict[str, Any] = {
        "name": map(str, advice.ask),
        CHANCE: [float(f"{chance:.3g}") for chance in advice.prospects.chances[nodes]],
        "cost": [float(f"{cost:g}") for cost in instance.next_cost(trials)[nodes]],
        ASKED_BEFORE: trials[nodes].tolist(),
        GAIN: np.round(advice.gains, 1).tolist(),
    }
    if instance.model.synergy and len(nodes) > 1:
        together = advice.prospects.gains_together(nodes)
        columns[ALL_SAY_YES] = np.round(together, 1).tolist()
    return WaveTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def cell_text(value: Any) -> str:
    """Spell a name or a number of the wave's table."""
    return value if isinstance(value, str) else f"{value:g}"


def describe_state(advice: Advice) -> str:
    known, left = advice.situation.known, advice.state.budget_left
    budget = f"{left:g} of {advice.instance.budget:g} is left"
    if advice.situation.is_blind and known:
        return f"So far {known:,} are known to have the message, and {budget}."
    return f"So far {known:,} have the message, and {budget}."


def describe_wave(advice: Advice, size: int) -> str:
    if not advice.ask:
        return "Ask no one: the budget covers no one else who might accept."
    is_short = len(advice.ask) < size < advice.instance.graph.num_nodes
    reason = f", as no more fit or are needed (--wave is {size})" if is_short else ""
    return f"{advice.agent} advises asking {len(advice.ask)} next{reason}:"


def describe_forecast(advice: Advice) -> list[str]:
    """Lead with the range for one campaign, since that is what its owner will see."""
    low, high = math.floor(advice.campaign_low), math.ceil(advice.campaign_high)
    if low == high:
        lines = [
            f"If such waves follow until the budget ends, the campaign reaches {low:,} people."
        ]
    else:
        lines = [
            "If such waves follow until the budget ends, one campaign reaches "
            f"{low:,} to {high:,} people, 9 times in 10."
        ]
    lines.append(
        f"The model's forecast of the mean is {advice.spread:,.1f} people in all (95% interval "
        f"{advice.spread_low:,.1f} to {advice.spread_high:,.1f}, from {advice.simulations:,} "
        "simulated campaigns)."
    )
    if advice.ask:
        anyway = advice.spread_without_asking
        lines.append(
            f"Of those, {anyway:,.1f} need no further ask, so the rest of the budget buys "
            f"{advice.spread - anyway:,.1f}."
        )
        lines.append(_beside_the_obvious(advice))
    lines.append("On both real campaigns that we tried, the forecast fell short by about a fifth.")
    return lines


def group_table(advice: Advice) -> WaveTable:
    """Return a row for each group, or none unless there are several."""
    instance, state = advice.instance, advice.state
    if instance.group is None or len(instance.group_names) < 2:
        return WaveTable([], [])
    counts = ~advice.situation.is_gone
    columns = {
        "people": counts,
        "yeses": state.accepted,
        "noes": state.trials - state.pending - state.accepted,
        "pending": state.pending,
        "known to have it": state.active * counts,
        "ask next": np.isin(np.arange(len(counts)), advice.nodes),
        "forecast": advice.forecast.chances,
    }
    names = ["(none)" if name in (None, "") else str(name) for name in instance.group_names]
    names.append("(beta known)")
    group = instance.group % len(names)  # which puts `KNOWN` last
    sums = np.array([np.bincount(group, each, len(names)) for each in columns.values()]).T.round(1)
    rows = [[name, *row] for name, row in zip(names, sums.tolist(), strict=True) if any(row)]
    return WaveTable(["group", *columns], rows)


def _beside_the_obvious(advice: Advice) -> str:
    ours, theirs = advice.forecast.spreads[:, -1], advice.obvious_forecast.spreads[:, -1]
    lead = mean_interval(ours - theirs)
    if lead.low is not None and lead.low > 0:
        verdict = "which is less"
    elif lead.high is not None and lead.high < 0:
        verdict = "which is MORE: prefer that, with --agent max-degree-prob"
    else:
        verdict = "which these campaigns cannot tell apart from it"
    return f"Asking the best-connected instead has a mean of {theirs.mean():,.1f}, {verdict}."


def assumptions(advice: Advice, given: dict[str, Any]) -> list[str]:
    """Name what the advice rests on. `given` has the env's arguments that flags or an id set."""
    instance = advice.instance
    lines = [*_of_the_spread(advice), *_of_hidden_betas(advice, given)]
    lines += _defaults_by_person(instance, given)
    for name, default in _SHARED_DEFAULTS.items():
        if name not in given:
            lines.append(f"{default}; give {flag_of(name)}")
    return lines


def _of_the_spread(advice: Advice) -> list[str]:
    if advice.situation.is_blind:
        return [
            "nobody seeing how a yes spreads, so that all its ways are averaged over; "
            "give --complete if the log lists everyone who has heard"
        ]
    if advice.instance.model.is_certain:
        return ["each yes spreading just as the thresholds say"]
    return [
        "the campaign knowing everyone who has the message, now and after each wave; "
        "give --complete False if it does not"
    ]


def _of_hidden_betas(advice: Advice, given: dict[str, Any]) -> list[str]:
    instance, state = advice.instance, advice.state
    if instance.prior is None or instance.group is None:
        return []
    is_hidden = instance.group != KNOWN
    whom = _whom(is_hidden)
    answers = int((state.trials - state.pending)[is_hidden].sum())
    yeses = int(state.accepted[is_hidden].sum())
    if not answers:
        origin = "given" if "beta" in given else "a guess"
        return [
            f"unknown chances of a yes for {whom}: {instance.prior.mean:.3g} is {origin}, until "
            "the log has answers; give --beta hidden MEAN for another, or a column in --nodes"
        ]
    is_unasked = is_hidden & (state.trials == 0)
    rate = advice.prospects.chances[is_unasked if is_unasked.any() else is_hidden].mean()
    groups = int(instance.group.max()) + 1
    by_group = f", and each of the {groups:,} groups has its own" if groups > 1 else ""
    return [
        f"unknown chances of a yes for {whom}, learnt from the log, in which {yeses:,} of "
        f"{answers:,} answers say yes: the rate of yes is about {rate:.2f}{by_group}",
        f"a no lowering a person's next chance, by a correlation of "
        f"{instance.prior.retry_correlation:g} between their answers",
    ]


def _defaults_by_person(instance: Instance, given: dict[str, Any]) -> list[str]:
    """A table or attributes may have replaced a default for some people."""
    holds = {
        "cost": (instance.cost[:, 0] == 1, "a cost of 1"),
        "max_trials": (instance.max_trials == 5, "at most 5 trials"),
    }
    if instance.threshold is not None:
        is_unknown = (instance.threshold == (0, 1)).all(axis=1)
        holds["threshold"] = (is_unknown, "unknown thresholds, 0 to 1,")
    holds = {name: entry for name, entry in holds.items() if name not in given}
    return [
        f"{what} for {_whom(is_so)}; give {flag_of(name)} or a column in --nodes"
        for name, (is_so, what) in holds.items()
        if is_so.any()
    ]


def _whom(is_so: Any) -> str:
    return "everyone" if is_so.all() else f"{is_so.sum():,} of {len(is_so):,} people"
