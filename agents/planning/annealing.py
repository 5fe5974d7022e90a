"""Simulated annealing over plans, by *ruin and recreate*.

A move takes a few nodes out of the plan, and fills the budget again. Each new node is the best of
a handful of random candidates. A better plan is always kept, and a worse one with a chance that
falls to zero over the run. Nodes are revoked where they stand, so a move's cost does not grow with
the plan.
"""

from typing import NamedTuple

import numpy as np

from agents.planning.candidates import CandidateSource, draw_ally, draw_candidate, draw_rival
from agents.planning.plan import CreditWeights, Plan, PlanningProblem, best_candidate, try_yes
from agents.planning.revocable import Supports, add_seed, new_supports, remove_seeds
from agents.planning.settings import Settings
from imma_env.support.arrays import Array
from imma_env.support.compiling import (
    allocation_free_kernel,
    copy_into,
    inlined,
    inner_kernel,
    signed,
)
from imma_env.support.draws import next_below, next_uniform

_WORK_PER_CANDIDATE = 30  # in arcs, to draw it
_ROUNDING = 1e-9
_NO_ONE = -1


class Effort(NamedTuple):
    """How a run of annealing goes.

    Attributes:
        work: In arcs.
        temperature: At the start, as a share of what one seed node brings. It falls to 0.
        cutting_work: About the most that goes to finding which nodes are missed least.
    """

    work: float
    temperature: float
    cutting_work: float


class _Standing(NamedTuple):
    """A plan in the making.

    Attributes:
        size, gain, left: How many of its nodes are paid in full, and what they gain and leave.
        last: The node that overdraws what is left, if any. It is not played in the worlds.
        value: The gain, with that of `last` by the share of its price that is covered.
    """

    size: int
    gain: float
    left: float
    last: int
    value: float


class _Run(NamedTuple):
    """What one run works with.

    Attributes:
        nodes: The plan. Those that a move adds stand last.
        positions: (n,), each node's place in `nodes`, or -1.
        stakes: (n,), what each node gained or lost for its price when it last came or went.
        candidates, ruined, best_nodes: Room for those of one move, and for the best plan so far.
        best_with: (n,), the best value seen of a plan with each node in it.
    """

    tournament: int
    source: CandidateSource
    supports: Supports
    nodes: Array
    positions: Array
    stakes: Array
    candidates: Array
    ruined: Array
    best_nodes: Array
    best_with: Array


def anneal(
    problem: PlanningProblem,
    source: CandidateSource,
    start: Array,
    effort: Effort,
    settings: Settings,
    best_with: Array,
) -> Plan:
    """Cut or fill the nodes `start` to the budget, and anneal. The worlds must hold no plan.

    Args:
        best_with: (n,). Each node's entry is raised to the best value seen of a plan that holds it.

    Returns:
        The best plan that was seen. The dear nodes on which most of it hangs come first, since a
        no from those changes most. One that overdraws the budget comes last.
    """
    num_nodes = len(problem.prices)
    run = _Run(
        tournament=settings.tournament,
        source=source,
        supports=new_supports(problem),
        nodes=np.empty(num_nodes, np.int64),
        positions=np.full(num_nodes, -1),
        stakes=np.zeros(num_nodes),
        candidates=np.empty(settings.candidates, np.int64),
        ruined=np.empty(settings.most_ruined, np.int64),
        best_nodes=np.empty(num_nodes, np.int64),
        best_with=best_with,
    )
    all_there_is = np.count_nonzero(problem.worlds.gaps > 0) / len(problem.worlds.gaps)
    start = start[problem.prices[start] < np.inf]
    size, last, value = _anneal(problem, run, start, effort, all_there_is)
    nodes = run.nodes[:size]
    losses = run.stakes[nodes] * problem.prices[nodes]
    nodes = nodes[np.argsort(-losses * problem.prices[nodes], kind="stable")]
    nodes = nodes if last == _NO_ONE else np.append(nodes, last)
    best_with[nodes] = np.maximum(best_with[nodes], value)
    return Plan(nodes, value)


@allocation_free_kernel
def _anneal(
    problem: PlanningProblem, run: _Run, start: Array, effort: Effort, all_there_is: float
) -> tuple[int, int, float]:
    """Return the size, the last node and the value of the plan that is left in `run.nodes`."""
    first_work = problem.work[0]
    current = _Standing(0, 0.0, problem.budget, _NO_ONE, 0.0)
    for node in start:
        current = _add(problem, run, current, node)
    current = best = _fit(problem, run, current, _NO_ONE, effort.cutting_work)
    copy_into(run.best_nodes, run.nodes[: best.size])
    while 0 < best.value < all_there_is - _ROUNDING:
        progress = (problem.work[0] - first_work) / effort.work
        if progress >= 1:
            break
        temperature = effort.temperature * (1 - progress) * best.value / max(best.size, 1)
        tolerated_loss = -temperature * np.log(1 - next_uniform(run.source.stream))
        current = _move(problem, run, current, tolerated_loss)
        if current.value > best.value + _ROUNDING:
            best = current
            copy_into(run.best_nodes, run.nodes[: best.size])
    current = _go_back(problem, run, current, best.size)
    current = _fit(problem, run, current, best.last, effort.cutting_work)
    return current.size, current.last, current.value


@inner_kernel
def _go_back(problem: PlanningProblem, run: _Run, tally: _Standing, best_size: int) -> _Standing:
    """Make the best plan the present one."""
    remove_seeds(problem, run.supports, run.nodes[: tally.size], np.inf)
    for node in run.nodes[: tally.size]:
        run.positions[node] = -1
    tally = _Standing(0, 0.0, problem.budget, _NO_ONE, 0.0)
    for node in run.best_nodes[:best_size]:
        tally = _add(problem, run, tally, node)
    return tally


@inner_kernel
def _fit(
    problem: PlanningProblem, run: _Run, tally: _Standing, last: int, work: float
) -> _Standing:
    """Drop the nodes that are missed least until the rest fit and are all needed, and fill up.

    A stake is measured again only when it is the lowest, since it seldom falls as others go.
    """
    end = problem.work[0] + work
    for position in range(tally.size - 1, -1, -1):
        _measure(problem, run, position, (end - problem.work[0]) / (2 * position + 2))
    while tally.size:
        node = _weakest(problem, run, tally.size)
        stake, fits = run.stakes[node], tally.left >= -_slack(problem)
        if fits and stake > 0:
            break
        if fits or problem.work[0] < end:
            _measure(problem, run, run.positions[node], np.inf)
        if run.stakes[node] <= stake + _ROUNDING:
            tally = _remove(problem, run, tally, node)
            last = last if fits else node
    return _recreate(problem, run, tally, run.ruined[:0], last)


@inner_kernel
def _measure(problem: PlanningProblem, run: _Run, position: int, most_work: float) -> None:
    """Set a node's stake to its loss. If that takes too long to find, it is a large one."""
    node, before = run.nodes[position], problem.work[0]
    loss = remove_seeds(problem, run.supports, run.nodes[position : position + 1], most_work)
    if loss < np.inf:
        add_seed(problem, run.supports, node)
        run.stakes[node] = loss / problem.prices[node]
    else:
        arcs_per_node = 1 + len(problem.arcs.targets) / len(problem.prices)
        guess = (1 + (problem.work[0] - before) / arcs_per_node) / problem.prices[node]
        run.stakes[node] = max(run.stakes[node], guess)


@inner_kernel
def _weakest(problem: PlanningProblem, run: _Run, size: int) -> int:
    """Return the node with the lowest stake, and of equals the one with the fewest arcs."""
    offsets = problem.arcs.offsets
    weakest, lowest = _NO_ONE, (np.inf, 0)
    for node in run.nodes[:size]:
        rank = (run.stakes[node], signed(offsets[node + 1] - offsets[node]))
        if rank < lowest:
            weakest, lowest = node, rank
    problem.work[0] += size // 2
    return weakest


@inner_kernel
def _move(problem: PlanningProblem, run: _Run, old: _Standing, tolerated_loss: float) -> _Standing:
    """Ruin and recreate. Take that back if it loses too much."""
    heavy_tail = (1 - next_uniform(run.source.stream)) ** -0.7  # mostly 1, and at times many
    ruined = run.ruined[: signed(min(old.size, len(run.ruined), heavy_tail))]
    kept = old
    for index in range(len(ruined)):
        node = ruined[index] = _pick_to_ruin(run, kept.size, ruined[:index])
        run.best_with[node] = max(run.best_with[node], old.value)
        kept = _remove(problem, run, kept, node)
    tally = _recreate(problem, run, kept, ruined, old.last)
    for node in run.nodes[kept.size : tally.size]:
        run.best_with[node] = max(run.best_with[node], tally.value)
    if old.value - tally.value <= tolerated_loss:
        return tally
    while tally.size > kept.size:
        tally = _remove(problem, run, tally, run.nodes[tally.size - 1])
    for node in ruined:
        tally = _add(problem, run, tally, node)
    return old


@inner_kernel
def _pick_to_ruin(run: _Run, size: int, ruined: Array) -> int:
    """Pick a node near one that has been taken out, a weak node, or any."""
    stream = run.source.stream
    if len(ruined) and next_uniform(stream) < 0.5:
        for _ in range(run.tournament):
            node = draw_rival(run.source, ruined[next_below(stream, len(ruined))])
            if run.positions[node] >= 0:
                return node
    node = run.nodes[next_below(stream, size)]
    if next_uniform(stream) < 0.5:
        for _ in range(run.tournament - 1):
            other = run.nodes[next_below(stream, size)]
            if run.stakes[other] < run.stakes[node]:
                node = other
    return node


@inner_kernel
def _recreate(
    problem: PlanningProblem, run: _Run, kept: _Standing, ruined: Array, last: int
) -> _Standing:
    """Spend what the kept nodes leave, each time on the best of `last` and a few random nodes."""
    stream = run.source.stream
    is_bold = len(ruined) > 1  # with room for several nodes, credit may count
    linear_weight = 2 * next_uniform(stream) ** 2
    squared_weight = 4 * next_uniform(stream) ** 2
    problem.work[0] += _WORK_PER_CANDIDATE
    tally = kept
    while tally.left > _slack(problem):
        is_blind = is_bold and tally.size == kept.size and next_uniform(stream) < 0.4
        candidates = run.candidates[: 2 if is_blind else len(run.candidates)]
        _draw_candidates(run, candidates, run.nodes[: tally.size], kept.size, ruined)
        if last != _NO_ONE and not is_blind:
            candidates[0] = last
        problem.work[0] += _WORK_PER_CANDIDATE * len(candidates)
        share = tally.left / kept.left if is_bold else 0.0
        weights = CreditWeights(linear_weight * share, squared_weight * share)
        node = best_candidate(problem, candidates, tally.left + _slack(problem), weights)
        if node < 0:
            break
        if problem.prices[node] > tally.left + _slack(problem):
            covered = try_yes(problem, node)[0] * tally.left / problem.prices[node]
            return _Standing(tally.size, tally.gain, tally.left, node, tally.gain + covered)
        tally = _add(problem, run, tally, node)
    return tally


@inner_kernel
def _draw_candidates(run: _Run, candidates: Array, nodes: Array, kept: int, ruined: Array) -> None:
    """Half come from where the ruined nodes were. The first `kept` of `nodes` are not new."""
    source, stream = run.source, run.source.stream
    for index in range(len(candidates)):
        if len(ruined) and next_uniform(stream) < 0.5:
            node = draw_ally(source, ruined[next_below(stream, len(ruined))])
        else:
            node = draw_candidate(source, ruined, nodes, kept)
        if len(ruined) == 1 and node == ruined[0] and kept:
            node = nodes[0]  # which gains nothing, since putting the one back would be no move
        candidates[index] = node


@inner_kernel
def _add(problem: PlanningProblem, run: _Run, tally: _Standing, node: int) -> _Standing:
    gain, price = add_seed(problem, run.supports, node), problem.prices[node]
    run.stakes[node] = gain / price
    run.nodes[tally.size] = node
    run.positions[node] = tally.size
    total = tally.gain + gain
    return _Standing(tally.size + 1, total, tally.left - price, _NO_ONE, total)


@inner_kernel
def _remove(problem: PlanningProblem, run: _Run, tally: _Standing, node: int) -> _Standing:
    position, price = run.positions[node], problem.prices[node]
    loss = remove_seeds(problem, run.supports, run.nodes[position : position + 1], np.inf)
    run.stakes[node] = loss / price
    moved = run.nodes[position] = run.nodes[tally.size - 1]
    run.positions[moved] = position
    run.positions[node] = -1
    total = tally.gain - loss
    return _Standing(tally.size - 1, total, tally.left + price, _NO_ONE, total)


@inlined
def _slack(problem: PlanningProblem) -> float:
    """Return by how much prices may pass the budget, for rounding. The env allows no less."""
    return 5e-13 * problem.budget
