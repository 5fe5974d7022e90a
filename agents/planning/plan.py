"""Plans, and what they are worth.

A *plan* is a list of seed nodes, each bought at its *price*: the expected cost of asking until it
says yes. So a plan treats every yes as sure, and the luck of the answers shows only in the prices.

A plan's *value* is its mean gain over some imagined worlds. Its last node may overdraw the budget,
and then counts by the share of its price that is still covered. The functions here play nodes in
those worlds and leave them there, so that the next node's gain is a marginal one.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.threshold import ThresholdArcs, propagate
from imma_env.features.gains.worlds import Worlds, try_activating
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, inlined, inner_kernel, signed

GIVING_UP = 0.02  # once a yes is this overdue, a campaign would have turned to someone else


class PlanningProblem(NamedTuple):
    """What plans are made for and played in.

    Attributes:
        worlds: With the plan that was last played in them.
        first_gaps: (worlds, n), their gaps with no plan.
        prices: (n,), infinite where a node cannot be asked or never accepts.
        least_budgets: (n,), the least budget at which each node may be asked.
        budget: What is left to plan with.
        queue: Room for one spread.
        no_stops: (n,) bool, all False, for `try_activating`.
        work: (1,), the arcs gone over so far. Effort is bounded by this and not by time, so that
            results repeat.
    """

    arcs: ThresholdArcs
    worlds: Worlds
    first_gaps: Array
    prices: Array
    least_budgets: Array
    budget: float
    queue: Array
    no_stops: Array
    work: Array


def new_problem(
    arcs: ThresholdArcs, worlds: Worlds, prices: Array, least_budgets: Array, budget: float
) -> PlanningProblem:
    return PlanningProblem(
        arcs=arcs,
        worlds=worlds,
        first_gaps=worlds.gaps.copy(),
        prices=prices,
        least_budgets=least_budgets,
        budget=budget,
        queue=np.empty(len(prices) + 1, np.uint32),
        no_stops=np.zeros(len(prices), bool),
        work=np.zeros(1, np.int64),
    )


def with_clear_worlds(problem: PlanningProblem) -> PlanningProblem:
    """Return the problem with worlds of its own, which hold no plan."""
    worlds = problem.worlds._replace(gaps=problem.first_gaps.copy())
    return problem._replace(worlds=worlds, queue=problem.queue.copy(), work=np.zeros(1, np.int64))


class Plan(NamedTuple):
    """A finished plan."""

    nodes: Array
    value: float


class PartialPlan(NamedTuple):
    """A plan in the making: its number of nodes, its value, and the budget that it leaves."""

    size: int
    value: float
    left: float  # negative once the last node overdraws


class CreditWeights(NamedTuple):
    """How much the two credits count beside the gain, when the next node is picked."""

    linear: float
    squared: float


class NextTrials(NamedTuple):
    """What each node's next trials would be like.

    Attributes:
        chances: (n,), that the very next is accepted.
        own_weights: (n,), how much each no lowers that, as `HiddenBeta.own_weight` has it. It is
            0 where a beta is known.
        earlier: (n,), the trials so far.
        cost, max_trials: As in `Instance`.
    """

    chances: Array
    own_weights: Array
    earlier: Array
    cost: Array
    max_trials: Array


@inlined
def chance_ratio(trials: NextTrials, node: int, trial: int) -> float:
    """Return the chance of a later trial of a node, after noes, over that of its next."""
    weight = trials.own_weights[node]
    return (1 + weight * trials.earlier[node]) / (1 + weight * trial)


def yes_prices(trials: NextTrials, legal: Array) -> Array:
    """Return the expected cost of asking until a yes or the last trial, per yes."""
    prices = np.full(len(legal), np.inf)
    _write_prices(trials, legal, prices)
    return prices


@allocation_free_kernel
def _write_prices(trials: NextTrials, legal: Array, prices: Array) -> None:
    for node, chance in enumerate(trials.chances):
        if legal[node] and chance > 0:
            expected_cost, expected_trials, unconvinced = 0.0, 0.0, 1.0
            for trial in range(trials.earlier[node], trials.max_trials[node]):
                ratio = chance_ratio(trials, node, trial)
                expected_cost += unconvinced * trials.cost[node, trial]
                expected_trials += unconvinced * ratio
                unconvinced *= 1 - chance * ratio
                if unconvinced < GIVING_UP:
                    break
            prices[node] = expected_cost / (expected_trials * chance)


@inner_kernel
def clear_worlds(problem: PlanningProblem) -> None:
    """Take the last plan out of the worlds."""
    gaps, first_gaps = problem.worlds.gaps, problem.first_gaps
    for index in range(np.uint64(gaps.size)):  # two nested loops take far longer to compile
        gaps.flat[index] = first_gaps.flat[index]
    problem.work[0] += gaps.size // 8


@inner_kernel
def play_yes(problem: PlanningProblem, node: int) -> float:
    """Play a node's yes in every world, and return its mean gain."""
    gaps, queue = problem.worlds.gaps, problem.queue
    gain, work = 0, 0
    for world in range(len(gaps)):
        if gaps[world, node] > 0:
            gaps[world, node] = 0
            queue[0] = node
            result = propagate(problem.arcs, gaps[world], queue, 1, None, None, None)
            gain += signed(result.size)
            work += result.arcs
    problem.work[0] += work // 2
    return gain / len(gaps)


@inlined
def try_yes(problem: PlanningProblem, node: Any) -> tuple[float, float, float]:
    """Return a node's mean gain and its two credits, and leave the worlds as they are."""
    arcs, worlds = problem.arcs, problem.worlds
    count = len(worlds.gaps)
    gain, linear, squared = 0.0, 0.0, 0.0
    for world in range(count):
        if worlds.gaps[world, node] > 0:
            result = try_activating(arcs, worlds, world, node, problem.queue, problem.no_stops)
            problem.work[0] += result.arcs
            gain += result.size
            linear += result.linear
            squared += result.squared
    return gain / count, linear / count, squared / count


@inner_kernel
def add_to_plan(
    problem: PlanningProblem, nodes: Array, tally: PartialPlan, node: int
) -> PartialPlan:
    """Play a node after nodes[:tally.size], and buy it if it gains anything."""
    gain, price = play_yes(problem, node), problem.prices[node]
    if gain <= 0:
        return tally
    nodes[tally.size] = node
    covered_share = min(1, tally.left / price)
    return PartialPlan(tally.size + 1, tally.value + gain * covered_share, tally.left - price)


@inlined
def _can_buy(problem: PlanningProblem, node: Any, left: float) -> bool:
    return problem.prices[node] < np.inf and problem.least_budgets[node] <= left


@inner_kernel
def play_plan(problem: PlanningProblem, nodes: Array, size: int) -> PartialPlan:
    """Play nodes[:size] in cleared worlds, and drop those that add nothing or come too late."""
    clear_worlds(problem)
    tally = PartialPlan(0, 0.0, problem.budget)
    for position in range(size):
        if tally.left > 0 and _can_buy(problem, nodes[position], tally.left):
            tally = add_to_plan(problem, nodes, tally, nodes[position])
    return tally


@allocation_free_kernel
def value_of_plan(problem: PlanningProblem, nodes: Array) -> float:
    """Do as `play_plan`, for a caller in Python."""
    return play_plan(problem, nodes, len(nodes)).value


@inner_kernel
def best_candidate(
    problem: PlanningProblem, candidates: Array, left: float, weights: CreditWeights
) -> int:
    """Return the candidate with the most gain and credit for its price, or -1 if none gains."""
    best, best_ratio = -1, -np.inf
    for node in candidates:
        if _can_buy(problem, node, left):
            gain, linear, squared = try_yes(problem, node)
            merit = gain + weights.linear * linear + weights.squared * squared
            ratio = merit / problem.prices[node]
            if gain > 0 and ratio > best_ratio:
                best, best_ratio = node, ratio
    return best


@allocation_free_kernel
def extend_plan(
    problem: PlanningProblem, nodes: Array, tally: PartialPlan, node: int
) -> tuple[int, float, float]:
    """Do as `add_to_plan`, for a caller in Python. An empty plan starts in cleared worlds."""
    if tally.size == 0:
        clear_worlds(problem)
    size, value, left = add_to_plan(problem, nodes, tally, node)
    return size, value, left


def leave_one_out_losses(
    problem: PlanningProblem, nodes: Array, most_work: float = np.inf
) -> Array:
    """Return the gain that a plan would lose without each of its nodes, whatever the budget.

    The result means nothing if the problem's work has then passed `most_work`.
    """
    gains = np.zeros(len(nodes) + 1)  # the last is that of the whole plan
    _gains_without_each(problem, nodes, gains, float(most_work))
    return gains[-1] - gains[:-1]


@allocation_free_kernel
def _gains_without_each(
    problem: PlanningProblem, nodes: Array, gains: Array, most_work: float
) -> None:
    for left_out in range(len(gains)):
        if problem.work[0] > most_work:
            return
        clear_worlds(problem)
        for position in range(len(nodes)):
            if position != left_out:
                gains[left_out] += play_yes(problem, nodes[position])
