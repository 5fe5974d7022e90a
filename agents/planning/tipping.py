"""A rule that picks seed nodes by what others still need, and so tips dense graphs.

A node's *need* is the number of yeses that it still lacks, at the mean weight of its arcs in. Its
*free* neighbours are the inactive ones that it presses. The rule takes the inactive node v with
the most, for its price, of

    own_weight * need(v) + the sum of free(u) ** power / need(u) over its free neighbours u.

Gains and credits miss the sets in which a hundred seed nodes act together, and this does not.
"""

from typing import NamedTuple

import numpy as np

from agents.planning.plan import PlanningProblem
from agents.planning.revocable import Supports, add_seed, new_supports
from imma_env.support.arrays import Array, top
from imma_env.support.compiling import allocation_free_kernel, inlined, inlined_loop, signed
from imma_env.support.draws import ONE


class Rule(NamedTuple):
    own_weight: float
    power: float


RULES = (Rule(1.0, 1.0), Rule(0.0, 1.0), Rule(0.0, 0.3))  # each fails on some graph
BATCH_SHARE = 0.004  # of the plan so far, while all are inactive


class Needs(NamedTuple):
    """What the rule works with. All arrays are (n,).

    Attributes:
        yeses_per_unit: The inverse of the mean weight of each node's arcs in.
        most_yeses: One more than those arcs.
        inactive: It starts with the inactive nodes, and perhaps some that have turned active.
        terms: Each inactive node's term of the sum. Between two calls they are all 0.
        scores: By the place in `inactive`.
    """

    yeses_per_unit: Array
    most_yeses: Array
    inactive: Array
    terms: Array
    scores: Array


def new_needs(problem: PlanningProblem) -> Needs:
    arcs, num_nodes = problem.arcs, len(problem.prices)
    degrees = np.bincount(arcs.targets, arcs.weights > 0, num_nodes)
    pressures = np.bincount(arcs.targets, arcs.weights, num_nodes)
    return Needs(
        degrees / np.maximum(pressures, 1),
        degrees + 1.0,
        np.arange(num_nodes),
        *np.zeros((2, num_nodes)),
    )


def tipping_start(problem: PlanningProblem, rule: Rule, batch_share: float = BATCH_SHARE) -> Array:
    """Follow the rule in the first world, until all are reached or the budget is spent.

    Scores take a pass over the inactive nodes. So a long plan takes several nodes after each.
    """
    problem = problem._replace(worlds=problem.worlds._replace(gaps=problem.first_gaps[:1].copy()))
    supports, needs, gap = new_supports(problem), new_needs(problem), problem.worlds.gaps[0]
    nodes, count, left = np.empty(len(gap), np.int64), len(gap), problem.budget
    size = 0
    while left > 0 and (count := score_inactive(problem, needs, count, rule)):
        batch = 1 + int(batch_share * size * count / len(gap))
        best = needs.inactive[top(needs.scores[:count], batch)]
        if problem.prices[best[0]] == np.inf:
            break
        size, left = _add_all(problem, supports, best, nodes, size, left)
    return nodes[:size]


@allocation_free_kernel
def _add_all(
    problem: PlanningProblem, supports: Supports, new: Array, nodes: Array, size: int, left: float
) -> tuple[int, float]:
    for node in new:
        if left > 0 and problem.worlds.gaps[0, node] > 0 and problem.prices[node] < np.inf:
            add_seed(problem, supports, node)
            nodes[size] = node
            size += 1
            left -= problem.prices[node]
    return size, left


@allocation_free_kernel
def score_inactive(problem: PlanningProblem, needs: Needs, count: int, rule: Rule) -> int:
    """Keep the inactive among inactive[:count], score them, and return their number.

    One that cannot be asked scores -1.
    """
    offsets, targets = problem.arcs[:2]
    gap, terms = problem.worlds.gaps[0], needs.terms
    kept = 0
    for node in needs.inactive[:count]:
        needs.inactive[kept] = node
        kept += gap[node] > 0
    inactive = needs.inactive[:kept]
    for node in inactive:
        terms[node] = _free(problem, node) ** rule.power / _need(needs, gap, node)
    for place, node in enumerate(inactive):
        score = rule.own_weight * _need(needs, gap, node)
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            score += terms[targets[arc]]
        price = problem.prices[node]
        needs.scores[place] = score / price if price < np.inf else -1.0
    for node in inactive:
        terms[node] = 0
    return kept


@inlined_loop
def _free(problem: PlanningProblem, node: int) -> float:
    offsets, targets = problem.arcs[:2]
    gap = problem.worlds.gaps[0]
    first, last = np.uint64(offsets[node]), np.uint64(offsets[np.uint64(node) + ONE])
    free = 0
    for arc in range(first, last):
        free += gap[targets[arc]] > 0
    problem.work[0] += 20 + signed(last - first) // 2  # for both passes
    return float(free)


@inlined
def _need(needs: Needs, gap: Array, node: int) -> float:
    yeses = np.ceil(gap[node] * needs.yeses_per_unit[node] - 1e-9)
    return min(max(yeses, 1.0), needs.most_yeses[node])
