"""Building sampled plans greedily, and improving them by local search.

A move takes a few trials out of the plan and fills the budget again. The new trials and the old
ones are then played on top of the same remainder with the same luck, and the better stay. Each move
has luck of its own, so that a plan cannot come to depend on one sample.
"""

from typing import NamedTuple

import numpy as np

from agents.planning.candidates import CandidateSource, draw_candidate
from agents.planning.plan import CreditWeights
from agents.planning.sampled_plan import (
    Greedy,
    TrialProblem,
    TrialTally,
    add_trial,
    best_trial,
    can_add,
    play_trials,
)
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, copy_into, inner_kernel, signed
from imma_env.support.draws import Key, draw, next_below, next_uniform

_CANDIDATES = 12  # tried for each new trial
_RETRY_SHARE = 0.25  # of those, that are in the plan already
_MOVE_WORK = 2_000  # in arcs: the least that a move counts for


class _Workspace(NamedTuple):
    """Room for one move.

    Attributes:
        proposal: The plan that it makes.
        candidates: Those tried for one new trial.
        gaps, planned: Copies of the worlds and the counts after the trials that it keeps.
    """

    proposal: Array
    candidates: Array
    gaps: Array
    planned: Array


def complete(trials: TrialProblem, start: Array, greedy: Greedy, luck: Key) -> Array:
    """Return the trials `start`, as far as they fit, and greedily more until the budget is gone."""
    nodes = _with_room(trials, start)
    return nodes[: _fill(trials, nodes, len(start), greedy, luck)].copy()


def improve(trials: TrialProblem, start: Array, source: CandidateSource, work: float) -> Array:
    """Return the plan that local search reaches from `start`, within so many arcs of work."""
    nodes = _with_room(trials, start)
    workspace = _Workspace(
        proposal=np.empty_like(nodes),
        candidates=np.empty(_CANDIDATES, np.int64),
        gaps=np.empty_like(trials.problem.worlds.gaps),
        planned=np.empty_like(trials.planned),
    )
    return nodes[: _search(trials, source, workspace, nodes, len(start), int(work))].copy()


def _with_room(trials: TrialProblem, start: Array) -> Array:
    return np.concatenate([start, np.empty(trials.costs.size, np.int64)])


@allocation_free_kernel
def _fill(trials: TrialProblem, nodes: Array, size: int, greedy: Greedy, luck: Key) -> int:
    tally = play_trials(trials, nodes, size, luck)
    while tally.left > 0:
        # Credit fades with the budget, since less is left to cash it in with.
        share = tally.left / trials.problem.budget
        faded = CreditWeights(greedy.weights.linear * share, greedy.weights.squared * share)
        node = best_trial(trials, tally, Greedy(greedy.candidates, faded, greedy.most_work))
        if node < 0:
            break
        tally = add_trial(trials, nodes, tally, node, luck)
    return tally.size


@allocation_free_kernel
def _search(
    trials: TrialProblem,
    source: CandidateSource,
    workspace: _Workspace,
    nodes: Array,
    size: int,
    work: int,
) -> int:
    """Make moves on nodes[:size], in place, and return the plan's last size."""
    done = trials.problem.work
    end = done[0] + work
    while done[0] < end:
        done[0] += _MOVE_WORK
        size = _move(trials, source, workspace, nodes, size)
    return size


@inner_kernel
def _move(
    trials: TrialProblem, source: CandidateSource, workspace: _Workspace, nodes: Array, size: int
) -> int:
    stream, proposal = source.stream, workspace.proposal
    luck = draw(stream.key, -stream.count[0])
    for position in range(size):
        other = next_below(stream, position + 1)
        nodes[position], nodes[other] = nodes[other], nodes[position]
    dropped = signed(min(size, (1 - next_uniform(stream)) ** -0.8))  # mostly few, at times all
    copy_into(proposal, nodes[: size - dropped])
    kept = play_trials(trials, proposal, size - dropped, luck)
    _save(trials, workspace)

    old = kept
    for position in range(size - dropped, size):
        if can_add(trials, old, nodes[position]):
            old = add_trial(trials, proposal, old, nodes[position], luck)
    copy_into(nodes, proposal[: old.size])
    _restore(trials, workspace)
    new = _refill(trials, source, workspace, nodes[: old.size], kept, luck)
    if new.value <= old.value:
        return old.size
    copy_into(nodes, proposal[: new.size])
    return new.size


@inner_kernel
def _refill(
    trials: TrialProblem,
    source: CandidateSource,
    workspace: _Workspace,
    old: Array,
    kept: TrialTally,
    luck: Key,
) -> TrialTally:
    """Spend what the kept trials leave, each time on the best of a few random candidates."""
    stream, nodes, candidates = source.stream, workspace.proposal, workspace.candidates
    is_bold = len(old) - kept.size > 1  # with room for several trials, credit may count
    linear_weight = 2 * next_uniform(stream) ** 2
    squared_weight = 4 * next_uniform(stream) ** 2
    tally = kept
    while tally.left > 0:
        for index in range(len(candidates)):
            if tally.size and next_uniform(stream) < _RETRY_SHARE:
                candidates[index] = nodes[next_below(stream, tally.size)]
            else:
                so_far = nodes[: tally.size]
                candidates[index] = draw_candidate(source, old, so_far, kept.size)
        share = tally.left / kept.left if is_bold else 0.0
        weights = CreditWeights(linear_weight * share, squared_weight * share)
        node = best_trial(trials, tally, Greedy(candidates, weights, np.inf))
        if node < 0:
            break
        tally = add_trial(trials, nodes, tally, node, luck)
    return tally


@inner_kernel
def _save(trials: TrialProblem, workspace: _Workspace) -> None:
    for world in range(len(workspace.gaps)):
        copy_into(workspace.gaps[world], trials.problem.worlds.gaps[world])
    copy_into(workspace.planned, trials.planned)


@inner_kernel
def _restore(trials: TrialProblem, workspace: _Workspace) -> None:
    for world in range(len(workspace.gaps)):
        copy_into(trials.problem.worlds.gaps[world], workspace.gaps[world])
    copy_into(trials.planned, workspace.planned)
    trials.problem.work[0] += workspace.gaps.size // 4
