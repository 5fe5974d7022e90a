"""Where a trial is decided: the step, written once for the single and the vector env.

A step pays for the trial, gets the answer, spreads a yes, and masks what can no longer be asked.
In waves the answer waits: the node is pending until the wave is full or nothing more can be asked,
and then all answers come together. No draw is looked at before that, so nothing can give one away.

Every draw is a hash of the episode's key, so the order of trials cannot change their answers. The
mask and its count of legal actions are kept up as things change, and never worked out anew.

The functions that take `waves` as an argument of its own are compiled without their branches for
waves where it is None.
"""

import numpy as np

from imma_env.diffusion.model import condition, draw_world, spread, update_observed
from imma_env.problem.budget import allows, is_gone, trial_chance
from imma_env.problem.instance import LARGEST_FLOAT32
from imma_env.problem.start import StartState
from imma_env.problem.state import Rules, State, Waves
from imma_env.problem.willingness import answer, begin_answers
from imma_env.support.arrays import Array
from imma_env.support.compiling import (
    allocation_free_kernel,
    brief_kernel,
    inlined,
    jitable,
    kernel,
    signed,
)
from imma_env.support.draws import last_trial_draw


@brief_kernel
def step(rules: Rules, state: State, row: int, node: int) -> tuple:
    """Play one step of one episode.

    Returns:
        The reward, whether the episode is over, and the values of the info in their order.
    """
    status = state.status[row]
    _clear_result(state, row)
    left = rules.budget.total - status.spent
    if state.legal[row, node]:
        cost = rules.cost[node, state.trials[row, node]]
        if last_trial_draw(status.key) < trial_chance(rules.budget, left, cost):
            _pay(rules, state, row, cost)
            _ask(rules, state, state.waves, row, node)
        else:
            _forbid_all(state, row)
    elif status.legal_actions:  # otherwise the episode was over as it began, as with budget 0
        status.invalid_action = True
        _pay(rules, state, row, min(rules.cost[node, 0], left))
    _apply_budget(rules, state, row)
    _end_wave_if_due(rules, state, state.waves, row)
    return _result(state, row)


@allocation_free_kernel
def end_wave(rules: Rules, state: State, row: int) -> tuple:
    """Let the pending answers come now, though the wave is not full. Return what `step` does."""
    _clear_result(state, row)
    _answer_wave(rules, state, state.waves, row)
    return _result(state, row)


@allocation_free_kernel
def step_all(rules: Rules, state: State, nodes: Array) -> None:
    """Step every episode that is not over."""
    for row in range(len(nodes)):
        if not state.status[row].over:
            step(rules, state, row, nodes[row])


@allocation_free_kernel
def restart(rules: Rules, state: State, row: int, key: np.uint64) -> None:
    """Begin an episode with no node active, in the world that `key` picks."""
    status = state.status[row]
    status.key = key
    status.spent = 0.0
    status.spent_error = 0.0
    status.spread = 0
    status.pending = 0
    status.is_closed = False
    status.over = False
    _clear_result(state, row)
    state.active[row] = 0
    state.trials[row] = 0
    state.observed[row] = 0
    state.memory[row] = 0
    _clear_pending(state.waves, row)
    draw_world(rules.arcs, key, state.memory[row])
    begin_answers(rules.willingness, state.beliefs, row, key, state.trials[row], state.active[row])

    legal, next_cost = state.legal[row], state.next_cost[row]
    max_trials, cost = rules.max_trials, rules.cost
    legal_actions = 0
    for node in range(len(legal)):
        legal[node] = max_trials[node] > 0
        legal_actions += legal[node]
        next_cost[node] = min(cost[node, 0], LARGEST_FLOAT32)
    status.legal_actions = legal_actions
    _apply_budget(rules, state, row)


@kernel
def resume(rules: Rules, state: State, row: int, key: np.uint64, start: StartState) -> None:
    """Begin an episode at a state, in the world that `key` picks among those that agree with it."""
    restart(rules, state, row, key)
    status, memory = state.status[row], state.memory[row]
    status.spent = rules.budget.total - start.budget_left
    for node in range(len(start.active)):
        _set_trials(rules, state, row, node, start.trials[node])
        if start.active[node]:
            state.active[row, node] = 1
            state.queue[status.spread] = node
            status.spread += 1
            _forbid(state, row, node)
        if start.pending[node]:
            _hold_answer(state, state.waves, row, node)
    answers = (start.trials - start.pending).astype(np.int32)
    begin_answers(rules.willingness, state.beliefs, row, key, answers, start.accepted)
    condition(rules.arcs, start.active, memory)
    draw_world(rules.arcs, key, memory)
    update_observed(rules.arcs, memory, state.queue, status.spread, state.observed[row])
    _apply_budget(rules, state, row)
    if start.is_over:
        _forbid_all(state, row)


@inlined
def _clear_result(state: State, row: int) -> None:
    status = state.status[row]
    status.reward = 0
    status.cost = 0.0
    status.answered = 0
    status.accepted = 0
    status.invalid_action = False


@inlined
def _result(state: State, row: int) -> tuple:
    status = state.status[row]
    status.over = status.legal_actions == 0
    return (
        float(status.reward),
        status.over,
        status.accepted,
        status.cost,
        status.spent,
        status.spread,
        status.invalid_action,
    )


@inlined
def _pay(rules: Rules, state: State, row: int, cost: float) -> None:
    """Add a cost by Kahan's method, so that ten trials at 0.1 use up a budget of 1."""
    status, total = state.status[row], rules.budget.total
    corrected = cost - status.spent_error
    spent = status.spent + corrected
    status.spent_error = (spent - status.spent) - corrected
    status.spent = total if is_gone(rules.budget, abs(total - spent)) else spent
    status.cost = cost


@jitable
def _ask(rules: Rules, state: State, waves: Waves | None, row: int, node: int) -> None:
    _set_trials(rules, state, row, node, state.trials[row, node] + 1)
    if waves is None:
        state.queue[0] = node
        _answer_trials(rules, state, row, 1)
    else:
        _hold_answer(state, waves, row, node)


@jitable
def _hold_answer(state: State, waves: Waves | None, row: int, node: int) -> None:
    if waves is not None:
        status = state.status[row]
        waves.nodes[row, status.pending] = node
        waves.pending[row, node] = 1
        status.pending += 1
        _forbid(state, row, node)


@jitable
def _clear_pending(waves: Waves | None, row: int) -> None:
    if waves is not None:
        waves.pending[row] = 0


@jitable
def _end_wave_if_due(rules: Rules, state: State, waves: Waves | None, row: int) -> None:
    if waves is not None:
        status = state.status[row]
        if status.pending == waves.nodes.shape[1] or status.legal_actions == 0:
            _answer_wave(rules, state, waves, row)


@jitable
def _answer_wave(rules: Rules, state: State, waves: Waves | None, row: int) -> None:
    """Get all pending answers. Whoever has refused may then be asked again."""
    if waves is not None:
        status = state.status[row]
        nodes = waves.nodes[row, : status.pending]
        for index, node in enumerate(nodes):
            state.queue[index] = node
            waves.pending[row, node] = 0
        status.pending = 0
        _answer_trials(rules, state, row, len(nodes))
        for node in nodes:
            if _may_be_asked(rules, state, row, node):
                state.legal[row, node] = 1
                status.legal_actions += 1


@inlined
def _may_be_asked(rules: Rules, state: State, row: int, node: int) -> bool:
    status, trials = state.status[row], state.trials[row, node]
    if status.is_closed or state.active[row, node] or trials >= rules.max_trials[node]:
        return False
    return allows(rules.budget, rules.budget.total - status.spent, rules.cost[node, trials])


@inlined
def _answer_trials(rules: Rules, state: State, row: int, count: int) -> None:
    """Get the answers of the nodes at the front of the queue, and spread their yeses together."""
    status = state.status[row]
    for index in range(count):
        node = signed(state.queue[index])
        earlier = signed(state.trials[row, node] - 1)
        if answer(rules.willingness, state.beliefs, row, status.key, node, earlier):
            state.queue[status.accepted] = node
            status.accepted += 1
    status.answered = count
    if status.accepted:
        _spread_from(rules, state, row, status.accepted)


@inlined
def _set_trials(rules: Rules, state: State, row: int, node: int, trials: int) -> None:
    state.trials[row, node] = trials
    last_trial = max(rules.max_trials[node] - 1, 0)
    state.next_cost[row, node] = min(rules.cost[node, min(trials, last_trial)], LARGEST_FLOAT32)
    if trials >= rules.max_trials[node]:
        _forbid(state, row, node)


@inlined
def _spread_from(rules: Rules, state: State, row: int, seed_nodes: int) -> None:
    """Spread the message from the seed nodes at the front of the queue."""
    status, memory = state.status[row], state.memory[row]
    reached = spread(rules.arcs, status.key, state.active[row], memory, state.queue, seed_nodes)
    update_observed(rules.arcs, memory, state.queue, reached, state.observed[row])
    for index in range(reached):
        _forbid(state, row, state.queue[index])
    status.reward = reached
    status.spread += reached


@inlined
def _apply_budget(rules: Rules, state: State, row: int) -> None:
    """Show what is left, and mask the trials that it does not allow."""
    left = rules.budget.total - state.status[row].spent
    state.budget_left[row, 0] = max(left, 0.0)
    if is_gone(rules.budget, left):
        _forbid_all(state, row)
    elif not allows(rules.budget, left, rules.highest_cost):
        legal, trials, cost = state.legal[row], state.trials[row], rules.cost
        for node in range(len(legal)):
            if legal[node] and not allows(rules.budget, left, cost[node, trials[node]]):
                _forbid(state, row, node)


@inlined
def _forbid(state: State, row: int, node: int) -> None:
    state.status[row].legal_actions -= state.legal[row, node]
    state.legal[row, node] = 0


@inlined
def _forbid_all(state: State, row: int) -> None:
    state.legal[row] = 0
    state.status[row].legal_actions = 0
    state.status[row].is_closed = True
