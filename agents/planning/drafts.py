"""Drafts: plans that are built greedily in one pass, in styles from the timid to the bold."""

from typing import NamedTuple

import numpy as np

from agents.planning.plan import Table, append, best_next, lay_out, losses
from imma_env.support.arrays import Array
from imma_env.support.compiling import copy_into, kernel

LISTED, WORLDS = 300, 4
SURVEY_WORLDS, SURVEY_WORK = 200, 5e6
_HORIZON = 25  # seed nodes; with more budget than that, a quick draft covers only its start
_NARROW = 1 / 3  # of the listed nodes, for the styles that cost more


class Draft(NamedTuple):
    nodes: Array
    value: float


def make_drafts(table: Table, listed: Array, earlier: Array) -> list[Draft]:
    """Return the plain greedy draft first, then those with credit, and last `earlier`, mended."""
    narrow, none = listed[: max(32, int(_NARROW * len(listed)))], listed[:0]
    drafts = [complete(table, none, narrow, 0.0, 0.0)]
    drafts += [complete(table, none, listed, 0.0, squared) for squared in (0.5, 1.5)]
    # Overspending finds what tips only with many seed nodes, and pruning may then afford it.
    for times, linear, squared in ((1.3, 3.0, 0.0), (1.6, 0.5, 1.5)):
        long, _ = complete(
            table._replace(budget=times * table.budget), none, narrow, linear, squared
        )
        drafts.append(complete(table, _pruned(table, long), narrow, 0.0, 0.0))
    if len(earlier):
        drafts.append(complete(table, _pruned(table, earlier), listed, 0.0, 0.0))
    return [Draft(*draft) for draft in drafts]


def usual_price(prices: Array, listed: Array) -> float:
    return float(np.median(prices[listed[:16]]))


def quick_drafts(table: Table, listed: Array, earlier: Array) -> tuple[Table, list[Draft]]:
    """Make drafts at a bounded cost, and return them with the table that they lie on."""
    table = table._replace(budget=min(table.budget, _HORIZON * usual_price(table.prices, listed)))
    if len(table.boards.gaps) > 1:
        listed = listed[: max(32, len(listed) // 3)]
    return table, make_drafts(table, listed, earlier)


@kernel
def complete(
    table: Table, start: Array, candidates: Array, for_linear: float, for_squared: float
) -> tuple[Array, float]:
    """Fill the budget after `start` greedily, with credit that fades. Return plan and value."""
    plan = np.empty(len(start) + len(candidates), np.int64)
    copy_into(plan, start)
    size, value, left = lay_out(table, plan, len(start))
    while left > 0:
        share = left / table.budget
        node = best_next(table, candidates, left, for_linear * share, for_squared * share)
        if node < 0:
            break
        size, value, left = append(table, plan, node, size, value, left)
    return plan[:size], value


def _pruned(table: Table, plan: Array) -> Array:
    """Drop the nodes that bring least for their price until the rest fit, best first."""
    plan = plan[table.prices[plan] < np.inf]
    while len(plan):
        prices = table.prices[plan]
        order = np.argsort(-losses(table, plan) / prices, kind="stable")
        excess = prices.sum() - table.budget
        if excess <= prices[order[-1]]:
            return plan[order]
        plan = plan[order[: -max(1, int(excess / prices.mean() / 2))]]
    return plan
