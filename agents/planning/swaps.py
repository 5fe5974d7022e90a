"""Annealing at a cost for each move that does not grow with the plan.

A move is that of `anneal`: it takes a few nodes out and fills the budget again. But here they are
revoked where they stand, and the rest of the plan is not played again. These plans never overdraw.
"""

from typing import NamedTuple

import numpy as np

from agents.planning.candidates import CandidateSource, draw_ally, draw_candidate, draw_rival
from agents.planning.plan import CreditWeights, Plan, PlanningProblem, Tally, best_candidate
from agents.planning.revocable import Supports, add_seed, new_supports, remove_seed
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, copy_into, inner_kernel, signed
from imma_env.support.draws import next_below, next_uniform

_CANDIDATES = 12  # tried for each new node
_MOST_DROPPED = 12
_TOURNAMENT = 12  # nodes of the plan, of which the weakest is dropped
_WORK_PER_CANDIDATE = 30  # in arcs, to draw it
_ROUNDING = 1e-9


class Effort(NamedTuple):
    """How a run of annealing goes.

    Attributes:
        work: In arcs.
        temperature: At the start, as a share of what one seed node brings. It falls to 0.
        slack: By how much the prices of a plan may pass the budget, for rounding.
    """

    work: float
    temperature: float
    slack: float


class _Run(NamedTuple):
    """What one run works with.

    Attributes:
        nodes: The plan. Those that a move adds stand last.
        positions: (n,), each node's place in `nodes`, or -1.
        stakes: (n,), what each node gained or lost for its price when it last came or went.
        candidates, dropped, best_nodes: Room for those of one move, and for the best plan so far.
    """

    source: CandidateSource
    supports: Supports
    nodes: Array
    positions: Array
    stakes: Array
    candidates: Array
    dropped: Array
    best_nodes: Array


def improve_by_swaps(
    problem: PlanningProblem, source: CandidateSource, start: Array, effort: Effort
) -> Plan:
    """Cut or fill the nodes `start` to the budget, and anneal. The worlds must hold no plan.

    Returns:
        The best plan that was seen, with the nodes first on which most of it hangs.
    """
    num_nodes = len(problem.prices)
    problem = problem._replace(least_budgets=problem.prices - effort.slack)
    run = _Run(
        source=source,
        supports=new_supports(problem),
        nodes=np.empty(num_nodes, np.int64),
        positions=np.full(num_nodes, -1),
        stakes=np.zeros(num_nodes),
        candidates=np.empty(_CANDIDATES, np.int64),
        dropped=np.empty(_MOST_DROPPED, np.int64),
        best_nodes=np.empty(num_nodes, np.int64),
    )
    all_there_is = np.count_nonzero(problem.worlds.gaps > 0) / len(problem.worlds.gaps)
    size, value = _anneal(problem, run, start[problem.prices[start] < np.inf], effort, all_there_is)
    nodes = run.best_nodes[:size]
    return Plan(nodes[np.argsort(-run.stakes[nodes] * problem.prices[nodes], kind="stable")], value)


@allocation_free_kernel
def _anneal(
    problem: PlanningProblem, run: _Run, start: Array, effort: Effort, all_there_is: float
) -> tuple[int, float]:
    """Return the size and the value of the plan that is left in `run.best_nodes`."""
    first_work = problem.work[0]
    current = Tally(0, 0.0, problem.budget)
    for node in start:
        current = _add(problem, run, current, node)
    current = _prune(problem, run, current, effort)
    current = _fill(problem, run, current, run.dropped[:0])
    best = current
    copy_into(run.best_nodes, run.nodes[: best.size])
    while current.size and best.value < all_there_is - _ROUNDING:
        progress = (problem.work[0] - first_work) / effort.work
        if progress >= 1:
            break
        temperature = effort.temperature * (1 - progress) * best.value / best.size
        tolerated_loss = -temperature * np.log(1 - next_uniform(run.source.stream))
        current = _move(problem, run, current, tolerated_loss)
        if current.value > best.value + _ROUNDING:
            best = current
            copy_into(run.best_nodes, run.nodes[: best.size])
    return best.size, best.value


@inner_kernel
def _prune(problem: PlanningProblem, run: _Run, tally: Tally, effort: Effort) -> Tally:
    """Measure the stakes as far as the effort goes, and drop the lowest until the rest fit."""
    end_of_measuring = problem.work[0] + effort.work / 4
    last_work = problem.work[0] + effort.work / 2
    for position in range(tally.size - 1, -1, -1):
        if problem.work[0] < end_of_measuring:
            node = run.nodes[position]
            run.stakes[node] = remove_seed(problem, run.supports, node) / problem.prices[node]
            add_seed(problem, run.supports, node)
    while tally.size:
        node = run.nodes[0]
        for other in run.nodes[: tally.size]:
            if run.stakes[other] <= run.stakes[node]:
                node = other
        stake = run.stakes[node]
        if tally.left >= -effort.slack and stake > 0:
            break
        tally = _remove(problem, run, tally, node)
        is_needed = tally.left - problem.prices[node] >= -effort.slack
        may_be_dearer = is_needed or problem.work[0] < last_work
        if may_be_dearer and run.stakes[node] > stake + _ROUNDING:  # since others have gone
            tally = _add(problem, run, tally, node)
    return tally


@inner_kernel
def _move(problem: PlanningProblem, run: _Run, old: Tally, tolerated_loss: float) -> Tally:
    """Drop a few nodes and fill the budget again. Take that back if it loses too much."""
    heavy_tail = (1 - next_uniform(run.source.stream)) ** -0.7  # mostly 1, and at times many
    dropped = run.dropped[: signed(min(old.size, _MOST_DROPPED, heavy_tail))]
    kept = old
    for index in range(len(dropped)):
        dropped[index] = _pick_to_drop(run, kept.size, dropped[:index])
        kept = _remove(problem, run, kept, dropped[index])
    tally = _fill(problem, run, kept, dropped)
    if tally.size and old.value - tally.value <= tolerated_loss:
        return tally
    while tally.size > kept.size:
        tally = _remove(problem, run, tally, run.nodes[tally.size - 1])
    for node in dropped:
        tally = _add(problem, run, tally, node)
    return old


@inner_kernel
def _pick_to_drop(run: _Run, size: int, dropped: Array) -> int:
    """Pick a node near one that has been dropped, a weak node, or any."""
    stream = run.source.stream
    if len(dropped) and next_uniform(stream) < 0.5:
        for _ in range(_TOURNAMENT):
            node = draw_rival(run.source, dropped[next_below(stream, len(dropped))])
            if run.positions[node] >= 0:
                return node
    node = run.nodes[next_below(stream, size)]
    if next_uniform(stream) < 0.5:
        for _ in range(_TOURNAMENT - 1):
            other = run.nodes[next_below(stream, size)]
            if run.stakes[other] < run.stakes[node]:
                node = other
    return node


@inner_kernel
def _fill(problem: PlanningProblem, run: _Run, kept: Tally, dropped: Array) -> Tally:
    """Spend what the kept nodes leave, each time on the best of a few random candidates."""
    stream = run.source.stream
    is_bold = len(dropped) != 1  # with room for several nodes, credit may count
    linear_weight = 2 * next_uniform(stream) ** 2
    squared_weight = 4 * next_uniform(stream) ** 2
    problem.work[0] += _WORK_PER_CANDIDATE
    tally = kept
    while tally.left > 0:
        is_blind = len(dropped) > 1 and tally.size == kept.size and next_uniform(stream) < 0.4
        candidates = run.candidates[: 2 if is_blind else _CANDIDATES]
        _draw_candidates(run, candidates, run.nodes[: tally.size], kept.size, dropped)
        problem.work[0] += _WORK_PER_CANDIDATE * len(candidates)
        share = tally.left / kept.left if is_bold else 0.0
        weights = CreditWeights(linear_weight * share, squared_weight * share)
        node = best_candidate(problem, candidates, tally.left, weights)
        if node < 0:
            break
        tally = _add(problem, run, tally, node)
    return tally


@inner_kernel
def _draw_candidates(run: _Run, candidates: Array, nodes: Array, kept: int, dropped: Array) -> None:
    """Half come from where the dropped nodes were. The first `kept` of `nodes` are not new."""
    source, stream = run.source, run.source.stream
    for index in range(len(candidates)):
        if len(dropped) and next_uniform(stream) < 0.5:
            node = draw_ally(source, dropped[next_below(stream, len(dropped))])
        else:
            node = draw_candidate(source, dropped, nodes, kept)
        if len(dropped) == 1 and node == dropped[0] and kept:
            node = nodes[0]  # which gains nothing, since putting the one back would be no move
        candidates[index] = node


@inner_kernel
def _add(problem: PlanningProblem, run: _Run, tally: Tally, node: int) -> Tally:
    gain, price = add_seed(problem, run.supports, node), problem.prices[node]
    run.stakes[node] = gain / price
    run.nodes[tally.size] = node
    run.positions[node] = tally.size
    return Tally(tally.size + 1, tally.value + gain, tally.left - price)


@inner_kernel
def _remove(problem: PlanningProblem, run: _Run, tally: Tally, node: int) -> Tally:
    loss, price = remove_seed(problem, run.supports, node), problem.prices[node]
    run.stakes[node] = loss / price
    last = run.nodes[tally.size - 1]
    run.nodes[run.positions[node]] = last
    run.positions[last] = run.positions[node]
    run.positions[node] = -1
    return Tally(tally.size - 1, tally.value - loss, tally.left + price)
