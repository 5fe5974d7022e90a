"""Simulated annealing over plans.

A move takes a few nodes out of the plan, and fills the budget again. Each new node is the best of
a handful of random candidates. A better plan is always kept, and a worse one with a chance that
falls to zero over the run.
"""

from typing import NamedTuple

import numpy as np

from agents.planning.candidates import CandidateSource, candidate_source, draw_candidate
from agents.planning.plan import (
    CreditWeights,
    Plan,
    PlanningProblem,
    Tally,
    add_to_plan,
    best_candidate,
    play_plan,
)
from imma_env.graphs.graph import Adjacency
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, copy_into, inner_kernel, signed
from imma_env.support.draws import Key, next_below, next_uniform

WORK_PER_MOVE = 12_000  # arcs; where moves cost more than this, fewer are made
_FIRST_TEMPERATURE = 0.4  # as a share of what one seed node brings
_CANDIDATES = 16  # tried for each new node


class _Run(NamedTuple):
    """What one run of annealing works with.

    Attributes:
        candidates: Room for those that are tried for one new node.
        best_nodes: Room for the best plan so far.
        best_with: (n,), the best value seen of a plan with each node in it.
    """

    source: CandidateSource
    candidates: Array
    best_nodes: Array
    best_with: Array


class Annealer:
    """Improves plans for one problem.

    Args:
        ranked: Promising nodes, best first. Others are found by walking the graph.

    Attributes:
        best_with: (n,), the best value seen, in any run, of a plan with each node in it.
    """

    def __init__(self, problem: PlanningProblem, incoming: Adjacency, ranked: Array) -> None:
        self._problem = problem
        self._incoming = incoming
        self._ranked = ranked
        self.best_with = np.zeros(len(problem.prices))

    def improve(self, start: Array, moves: int, key: Key) -> Plan:
        """Anneal from the nodes `start`, and return the best plan that was seen."""
        current, proposal, best = np.empty((3, len(self.best_with)), np.int64)
        current[: len(start)] = start
        candidates = np.empty(_CANDIDATES, np.int64)
        source = candidate_source(self._problem, self._incoming, self._ranked, key)
        run = _Run(source, candidates, best, self.best_with)
        size, value = _anneal(self._problem, run, current, len(start), proposal, moves)
        return Plan(best[:size].copy(), value)


@allocation_free_kernel
def _anneal(
    problem: PlanningProblem, run: _Run, nodes: Array, size: int, proposal: Array, moves: int
) -> tuple[int, float]:
    """Start from nodes[:size]. Return the size and value of the plan left in `run.best_nodes`."""
    current = play_plan(problem, nodes, size)
    best = current
    copy_into(run.best_nodes, nodes[: current.size])
    _note_value(run, nodes, current)
    first_work = problem.work[0]
    for move in range(moves):
        progress = max(move, (problem.work[0] - first_work) / WORK_PER_MOVE) / moves
        if progress >= 1:
            break
        proposed = _move(problem, run, nodes[: current.size], proposal)
        _note_value(run, proposal, proposed)
        temperature = _FIRST_TEMPERATURE * (1 - progress) * best.value / max(best.size, 1)
        tolerated_loss = -temperature * np.log(1 - next_uniform(run.source.stream))
        if current.value - proposed.value <= tolerated_loss:
            nodes, proposal = proposal, nodes
            current = proposed
            if current.value > best.value + 1e-9:
                best = current
                copy_into(run.best_nodes, nodes[: current.size])
    return best.size, best.value


@inner_kernel
def _note_value(run: _Run, nodes: Array, tally: Tally) -> None:
    for position in range(tally.size):
        node = nodes[position]
        run.best_with[node] = max(run.best_with[node], tally.value)


@inner_kernel
def _move(problem: PlanningProblem, run: _Run, old: Array, nodes: Array) -> Tally:
    """Write to `nodes` a plan that keeps a random part of `old`, and fills the budget again."""
    stream = run.source.stream
    for position in range(len(old)):  # a shuffled copy
        other = next_below(stream, position + 1)
        nodes[position] = nodes[other]
        nodes[other] = old[position]
    dropped = signed(min(len(old), (1 - next_uniform(stream)) ** -0.9))  # mostly few, at times all
    kept = play_plan(problem, nodes, len(old) - dropped)

    # With room for several nodes, credit may count, and a nearly blind pick may break new ground.
    is_bold = len(old) - kept.size > 1
    linear_weight = 2 * next_uniform(stream) ** 2
    squared_weight = 4 * next_uniform(stream) ** 2
    tally = kept
    while tally.left > 0:
        is_blind = is_bold and tally.size == kept.size and next_uniform(stream) < 0.4
        count = 2 if is_blind else len(run.candidates)
        for index in range(count):
            run.candidates[index] = draw_candidate(run.source, old, nodes[: tally.size], kept.size)
        share = tally.left / kept.left if is_bold else 0.0
        weights = CreditWeights(linear_weight * share, squared_weight * share)
        node = best_candidate(problem, run.candidates[:count], tally.left, weights)
        if node < 0:
            break
        tally = add_to_plan(problem, nodes, tally, node)
    return tally
