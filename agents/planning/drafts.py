"""Drafts: plans that are built greedily in one pass, in styles from the timid to the bold.

Plain greedy never buys a node that pays off only together with others. So the bolder drafts count
credit for pressure, or spend more than the budget and are then pruned back to it.
"""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from agents.planning.plan import (
    CreditWeights,
    PartialPlan,
    Plan,
    PlanningProblem,
    add_to_plan,
    best_candidate,
    extend_plan,
    leave_one_out_losses,
    play_plan,
)
from agents.support.choice import best_per_cost
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN
from imma_env.problem.budget import is_gone
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel

CANDIDATES = 300  # the nodes that quick drafts choose from
WORLDS = 4  # in which they are played, if thresholds are hidden
RANKING_WORLDS, RANKING_WORK = 200, 5e6  # the effort for picking those candidates
_HORIZON = 25  # seed nodes; with more budget than that, a quick draft covers only its start
_NARROW_SHARE, _FEWEST_CANDIDATES = 1 / 3, 32  # for the styles that cost more

_NO_CREDIT = CreditWeights(0.0, 0.0)
_CREDITED_STYLES = (CreditWeights(0.0, 0.5), CreditWeights(0.0, 1.5))
_OVERSPENDING_STYLES = ((1.3, CreditWeights(3.0, 0.0)), (1.6, CreditWeights(0.5, 1.5)))


def make_drafts(
    problem: PlanningProblem, candidates: Array, earlier: Array, most_work: float = np.inf
) -> list[Plan]:
    """Return the plain greedy draft first, then the bolder ones, and last `earlier`, mended.

    Only those come back that are finished before the problem's work passes `most_work`.
    """
    drafts = _drafts(problem, candidates, earlier, most_work)
    return list(takewhile(lambda _: problem.work[0] <= most_work, drafts))


def _drafts(
    problem: PlanningProblem, candidates: Array, earlier: Array, most_work: float
) -> Iterator[Plan]:
    narrow = candidates[: max(_FEWEST_CANDIDATES, int(_NARROW_SHARE * len(candidates)))]
    no_nodes = candidates[:0]
    yield _complete(problem, no_nodes, narrow, _NO_CREDIT, most_work)
    for weights in _CREDITED_STYLES:
        yield _complete(problem, no_nodes, candidates, weights, most_work)
    for factor, weights in _OVERSPENDING_STYLES:
        richer = problem._replace(budget=factor * problem.budget)
        too_long = _complete(richer, no_nodes, narrow, weights, most_work)
        start = _pruned(problem, too_long.nodes, most_work)
        yield _complete(problem, start, narrow, _NO_CREDIT, most_work)
    if len(earlier):
        start = _pruned(problem, earlier, most_work)
        yield _complete(problem, start, candidates, _NO_CREDIT, most_work)


def quick_drafts(
    problem: PlanningProblem, candidates: Array, earlier: Array
) -> tuple[PlanningProblem, list[Plan]]:
    """Make drafts at a bounded cost. Return the problem, whose budget may be cut, and them."""
    horizon = _HORIZON * usual_price(problem.prices, candidates)
    problem = problem._replace(budget=min(problem.budget, horizon))
    if len(problem.worlds.gaps) > 1:
        candidates = candidates[: max(_FEWEST_CANDIDATES, len(candidates) // 3)]
    return problem, make_drafts(problem, candidates, earlier)


def exact_greedy_plan(
    instance: Instance, estimator: GainEstimator, observation: Observation, problem: PlanningProblem
) -> Plan | None:
    """Return the very asks of `mc-greedy`, or None if an answer or a threshold is left to luck."""
    askable = problem.prices < np.inf
    if not instance.model.is_certain or (instance.beta[askable] < 1).any():
        return None
    unused_key = np.uint64(0)
    nodes = np.empty(len(askable), np.int64)
    active = observation["active"]
    tally = PartialPlan(0, 0.0, problem.budget)
    while not is_gone(instance.spending, tally.left):
        legal = (askable & (active == 0) & (problem.least_budgets <= tally.left)).view(np.int8)
        if not legal.any():
            break
        gains = estimator.gains(active, legal, unused_key, 1)[GAIN]
        node = best_per_cost(instance, observation | {"action_mask": legal}, gains)
        tally = PartialPlan(*extend_plan(problem, nodes, tally, node))
        active = (problem.worlds.gaps[0] <= 0).view(np.int8)
    return Plan(nodes[: tally.size], tally.value)


def usual_price(prices: Array, candidates: Array) -> float:
    """Return the median price of the best few candidates."""
    return float(np.median(prices[candidates[:16]]))


def _complete(
    problem: PlanningProblem,
    start: Array,
    candidates: Array,
    weights: CreditWeights,
    most_work: float,
) -> Plan:
    """Spend greedily what is left after the nodes `start`."""
    nodes = np.concatenate([start, np.empty(len(candidates), np.int64)])
    size, value = _fill(problem, nodes, len(start), candidates, weights, float(most_work))
    return Plan(nodes[:size], value)


@allocation_free_kernel
def _fill(
    problem: PlanningProblem,
    nodes: Array,
    size: int,
    candidates: Array,
    weights: CreditWeights,
    most_work: float,
) -> tuple[int, float]:
    tally = play_plan(problem, nodes, size)
    while tally.left > 0 and problem.work[0] <= most_work:
        # Credit fades with the budget, since less is left to cash it in with.
        share = tally.left / problem.budget
        faded = CreditWeights(weights.linear * share, weights.squared * share)
        node = best_candidate(problem, candidates, tally.left, faded)
        if node < 0:
            break
        tally = add_to_plan(problem, nodes, tally, node)
    return tally.size, tally.value


def _pruned(problem: PlanningProblem, nodes: Array, most_work: float) -> Array:
    """Drop the nodes that bring least for their price until the rest fit, best first."""
    nodes = nodes[problem.prices[nodes] < np.inf]
    while len(nodes) and problem.work[0] <= most_work:
        prices = problem.prices[nodes]
        order = np.argsort(-leave_one_out_losses(problem, nodes, most_work) / prices, kind="stable")
        excess = prices.sum() - problem.budget
        if excess <= prices[order[-1]]:  # the last node may overdraw
            return nodes[order]
        dropped = max(1, int(excess / prices.mean() / 2))
        nodes = nodes[order[:-dropped]]
    return nodes
