"""Plans of trials that may be refused, and what they are worth over sampled answers.

A *sampled plan* is a list of trials, each given as its node. A node that is listed again is asked
again, in a later wave, if it has refused. So a retry is paid for only by the chance that it is
needed. The plan is played in many worlds, and in each one some of its trials are accepted.

The luck belongs to a trial's position in the list, and not to its node. A trial's own luck is also
left out of its gain, which is its chance times what a yes would add over all worlds. So no node is
chosen because the sample happened to favour it.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.planning.plan import CreditWeights, PlanningProblem, clear_worlds, try_yes
from imma_env.diffusion.threshold import propagate
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, inlined, inner_kernel, signed
from imma_env.support.draws import Key, uniform


class TrialProblem(NamedTuple):
    """What sampled plans are made for and played in.

    Attributes:
        problem: The worlds and the budget. Its prices only guide the choice of candidates.
        chances: (n, depth), that each of a node's next trials is accepted, if it comes to that.
        costs: (n, depth), their costs, which are infinite where a trial cannot be made.
        expected_costs: (n, depth), those times the chance that it comes to the trial.
        retry_budget: The most that retries may take, since the first wave can hold none.
        planned: (n,) int64, each node's trials in the plan that was last played.
    """

    problem: PlanningProblem
    chances: Array
    costs: Array
    expected_costs: Array
    retry_budget: float
    planned: Array


class TrialTally(NamedTuple):
    """A sampled plan in the making: its number of trials, its value, and what it leaves."""

    size: int
    value: float
    left: float  # negative once the last trial overdraws
    left_for_retries: float


@allocation_free_kernel
def value_of_trials(trials: TrialProblem, nodes: Array, luck: Key) -> float:
    """Do as `play_trials`, for a caller in Python."""
    return play_trials(trials, nodes, len(nodes), luck).value


@inner_kernel
def play_trials(trials: TrialProblem, nodes: Array, size: int, luck: Key) -> TrialTally:
    """Play nodes[:size] in cleared worlds, and drop the trials that cannot be made."""
    clear_worlds(trials.problem)
    for node in range(len(trials.planned)):
        trials.planned[node] = 0
    tally = TrialTally(0, 0.0, trials.problem.budget, trials.retry_budget)
    for position in range(size):
        if can_add(trials, tally, nodes[position]):
            tally = add_trial(trials, nodes, tally, nodes[position], luck)
    return tally


@inlined
def can_add(trials: TrialProblem, tally: TrialTally, node: Any) -> bool:
    earlier = trials.planned[node]
    if tally.left <= 0 or earlier >= trials.costs.shape[1] or trials.costs[node, earlier] == np.inf:
        return False
    if earlier == 0:
        return trials.problem.least_budgets[node] <= tally.left
    return trials.expected_costs[node, earlier] <= tally.left_for_retries


@inner_kernel
def add_trial(
    trials: TrialProblem, nodes: Array, tally: TrialTally, node: int, luck: Key
) -> TrialTally:
    """Play one more trial after nodes[:tally.size], and leave it in the worlds."""
    earlier = trials.planned[node]
    chance, cost = trials.chances[node, earlier], trials.expected_costs[node, earlier]
    gain = chance * try_yes(trials.problem, node)[0]
    play_answers(trials.problem, node, chance, luck, tally.size)
    nodes[tally.size] = node
    trials.planned[node] += 1
    covered_share = 1.0 if cost <= tally.left else tally.left / cost
    left_for_retries = tally.left_for_retries - (cost if earlier else 0.0)
    return TrialTally(
        tally.size + 1, tally.value + gain * covered_share, tally.left - cost, left_for_retries
    )


@allocation_free_kernel
def play_answers(
    problem: PlanningProblem, node: int, chance: float, luck: Key, position: int
) -> None:
    """Play a node's yes in the share `chance` of the worlds, which its position picks."""
    gaps, queue = problem.worlds.gaps, problem.queue
    count = len(gaps)
    # Evenly spaced draws give the share exactly. A stride shuffles them, as `count` is a prime.
    offset = uniform(luck, 2 * position)
    stride = 1 + signed(uniform(luck, 2 * position + 1) * (count - 1))
    for world in range(count):
        place = (offset + world * stride / count) % 1
        if place < chance and gaps[world, node] > 0:
            gaps[world, node] = 0
            queue[0] = node
            result = propagate(problem.arcs, gaps[world], queue, 1, None, None, None)
            problem.work[0] += result.arcs // 2


def with_pending(problem: PlanningProblem, chances: Array, luck: Key) -> PlanningProblem:
    """Return the problem with the pending nodes' answers as part of its worlds."""
    for position, node in enumerate(np.flatnonzero(chances).tolist()):
        play_answers(problem, node, chances[node], luck, position)
    return problem._replace(first_gaps=problem.worlds.gaps.copy())


class Greedy(NamedTuple):
    """How the next trial is picked.

    Attributes:
        candidates: The likeliest first.
        most_work: In arcs. Past that, no further candidate is tried once one has been found.
    """

    candidates: Array
    weights: CreditWeights
    most_work: float


@inner_kernel
def best_trial(trials: TrialProblem, tally: TrialTally, greedy: Greedy) -> int:
    """Return the candidate whose next trial has most gain and credit for its cost, or -1."""
    weights, work = greedy.weights, trials.problem.work
    last_work = work[0] + greedy.most_work
    best, best_ratio = -1, -np.inf
    for node in greedy.candidates:
        if best >= 0 and work[0] > last_work:
            break
        if can_add(trials, tally, node):
            earlier = trials.planned[node]
            gain, linear, squared = try_yes(trials.problem, node)
            merit = gain + weights.linear * linear + weights.squared * squared
            ratio = trials.chances[node, earlier] * merit / trials.expected_costs[node, earlier]
            if gain > 0 and ratio > best_ratio:
                best, best_ratio = node, ratio
    return best
