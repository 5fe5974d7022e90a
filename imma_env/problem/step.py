"""Where a trial is decided: the step, written once for the single and the vector env.

A step pays for the trial, draws the answer, spreads a yes, and masks what can no longer be asked.
Every draw is a hash of the episode's key, so the order of trials cannot change their answers.
The mask and its count of legal actions are kept up as things change, and never worked out anew.
"""

import numpy as np

from imma_env.diffusion.model import condition, draw_world, spread, update_observed
from imma_env.problem.budget import allows, is_gone, trial_chance
from imma_env.problem.instance import LARGEST_FLOAT32
from imma_env.problem.start import StartState
from imma_env.problem.state import Rules, State
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel
from imma_env.support.draws import last_trial_draw, trial_draw


@kernel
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
            _ask(rules, state, row, node)
        else:
            _forbid_all(state, row)
    elif status.legal_actions:  # otherwise the episode was over as it began, as with budget 0
        status.invalid_action = True
        _pay(rules, state, row, min(rules.cost[node, 0], left))
    _apply_budget(rules, state, row)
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


@kernel
def step_all(rules: Rules, state: State, nodes: Array) -> None:
    """Step every episode that is not over."""
    for row in range(len(nodes)):
        if not state.status[row].over:
            step(rules, state, row, nodes[row])


@kernel
def restart(rules: Rules, state: State, row: int, key: np.uint64) -> None:
    """Begin an episode with no node active, in the world that `key` picks."""
    status = state.status[row]
    status.key = key
    status.spent = 0.0
    status.spent_error = 0.0
    status.spread = 0
    status.over = False
    _clear_result(state, row)
    state.active[row] = 0
    state.trials[row] = 0
    state.observed[row] = 0
    state.memory[row] = 0
    draw_world(rules.arcs, key, state.memory[row])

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
    status.accepted = False
    status.invalid_action = False


@inlined
def _pay(rules: Rules, state: State, row: int, cost: float) -> None:
    """Add a cost by Kahan's method, so that ten trials at 0.1 use up a budget of 1."""
    status, total = state.status[row], rules.budget.total
    corrected = cost - status.spent_error
    spent = status.spent + corrected
    status.spent_error = (spent - status.spent) - corrected
    status.spent = total if is_gone(rules.budget, abs(total - spent)) else spent
    status.cost = cost


@inlined
def _ask(rules: Rules, state: State, row: int, node: int) -> None:
    status = state.status[row]
    earlier_trials = state.trials[row, node]
    _set_trials(rules, state, row, node, earlier_trials + 1)
    if trial_draw(status.key, node, earlier_trials) < rules.beta[node]:
        status.accepted = True
        state.queue[0] = node
        _spread_from(rules, state, row, 1)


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
