"""The rules of a step, written once for the single and the vector env."""

from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion import Diffusion
from imma_env.diffusion.frontier import new_queue
from imma_env.diffusion.model import condition, draw_world, reveal, spread
from imma_env.problem.budget import Budget, allows, is_gone, trial_chance
from imma_env.problem.instance import LARGEST_FLOAT32, Instance
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel
from imma_env.support.draws import last_trial_draw, trial_draw

LEDGER = np.dtype(
    [
        ("key", np.uint64),
        ("spent", np.float64),
        ("spent_error", np.float64),  # what rounding took from `spent`, as in Kahan's sum
        ("spread", np.int64),
        ("legal_actions", np.int64),
        ("over", np.bool_),
        # The latest step:
        ("reward", np.int64),
        ("cost", np.float64),
        ("accepted", np.bool_),
        ("invalid_action", np.bool_),
    ],
    align=True,
)


class Rules(NamedTuple):
    """An instance as kernels take it."""

    arcs: Any  # the diffusion model's
    beta: Array
    max_trials: Array
    cost: Array
    budget: Budget
    highest_cost: float


class Campaigns(NamedTuple):
    """The state of a batch of episodes, one row each."""

    active: Array
    trials: Array
    left: Array
    next_cost: Array
    legal: Array
    observed: Array  # what the diffusion model shows
    memory: Array  # and what it hides
    ledger: Array
    queue: Array  # shared scratch; after a step it starts with the newly active nodes


def compile_rules(instance: Instance) -> Rules:
    return Rules(
        instance.model.arcs,
        instance.beta,
        instance.max_trials,
        instance.cost,
        instance.spending,
        float(instance.cost.max()),
    )


def new_campaigns(count: int, model: Diffusion) -> Campaigns:
    num_nodes = model.graph.num_nodes
    return Campaigns(
        active=np.zeros((count, num_nodes), np.int8),
        trials=np.zeros((count, num_nodes), np.int32),
        left=np.zeros((count, 1), np.float32),
        next_cost=np.zeros((count, num_nodes), np.float32),
        legal=np.zeros((count, num_nodes), np.int8),
        observed=np.zeros((count, len(model.observed), num_nodes), np.float32),
        memory=model.new_memory(count),
        ledger=np.zeros(count, LEDGER),
        queue=new_queue(num_nodes),
    )


@kernel
def restart(rules: Rules, state: Campaigns, row: int, key: np.uint64) -> None:
    ledger = state.ledger[row]
    ledger.key = key
    ledger.spent = ledger.spent_error = ledger.cost = 0.0
    ledger.spread = ledger.reward = 0
    ledger.over = ledger.accepted = ledger.invalid_action = False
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
    ledger.legal_actions = legal_actions
    _apply_budget(rules, state, row)


@kernel
def resume(
    rules: Rules,
    state: Campaigns,
    row: int,
    key: np.uint64,
    active: Array,
    trials: Array,
    left: float,
) -> None:
    """Start at a state, in the world that `key` picks among those that agree with it."""
    restart(rules, state, row, key)
    ledger, memory = state.ledger[row], state.memory[row]
    ledger.spent = rules.budget.total - left
    for node in range(len(active)):
        state.active[row, node], state.trials[row, node] = active[node], trials[node]
        column = min(trials[node], max(rules.max_trials[node] - 1, 0))
        state.next_cost[row, node] = min(rules.cost[node, column], LARGEST_FLOAT32)
        if active[node] or trials[node] >= rules.max_trials[node]:
            _forbid(state, row, node)
        state.queue[ledger.spread] = node
        ledger.spread += active[node]
    condition(rules.arcs, active, memory)
    draw_world(rules.arcs, key, memory)
    reveal(rules.arcs, memory, state.queue, ledger.spread, state.observed[row])
    _apply_budget(rules, state, row)


@kernel
def step(rules: Rules, state: Campaigns, row: int, node: int) -> tuple:
    """Play one step. Return reward, over, accepted, cost, spent, spread and invalid_action."""
    ledger = state.ledger[row]
    ledger.reward, ledger.cost = 0, 0.0
    ledger.accepted = ledger.invalid_action = False
    left = rules.budget.total - ledger.spent
    if state.legal[row, node]:
        cost = rules.cost[node, state.trials[row, node]]
        if last_trial_draw(ledger.key) < trial_chance(rules.budget, left, cost):
            _pay(rules, state, row, cost)
            _ask(rules, state, row, node)
        else:
            close(state, row)
    elif ledger.legal_actions:  # otherwise the episode was over as it began, as with budget 0
        ledger.invalid_action = True
        _pay(rules, state, row, min(rules.cost[node, 0], left))
    _apply_budget(rules, state, row)
    ledger.over = ledger.legal_actions == 0
    return (
        float(ledger.reward),
        ledger.over,
        ledger.accepted,
        ledger.cost,
        ledger.spent,
        ledger.spread,
        ledger.invalid_action,
    )


@kernel
def step_all(rules: Rules, state: Campaigns, nodes: Array) -> None:
    """Step every episode that is not over."""
    for row in range(len(nodes)):
        if not state.ledger[row].over:
            step(rules, state, row, nodes[row])


@inlined
def _pay(rules: Rules, state: Campaigns, row: int, cost: float) -> None:
    ledger = state.ledger[row]
    corrected = cost - ledger.spent_error
    spent = ledger.spent + corrected
    ledger.spent_error = (spent - ledger.spent) - corrected
    total = rules.budget.total
    ledger.spent = total if is_gone(rules.budget, abs(total - spent)) else spent
    ledger.cost = cost


@inlined
def _ask(rules: Rules, state: Campaigns, row: int, node: int) -> None:
    ledger = state.ledger[row]
    earlier = state.trials[row, node]
    state.trials[row, node] = earlier + 1
    if earlier + 1 < rules.max_trials[node]:
        state.next_cost[row, node] = min(rules.cost[node, earlier + 1], LARGEST_FLOAT32)
    else:
        _forbid(state, row, node)
    if trial_draw(ledger.key, node, earlier) < rules.beta[node]:
        ledger.accepted = True
        state.queue[0] = node
        memory = state.memory[row]
        ledger.reward = spread(rules.arcs, ledger.key, state.active[row], memory, state.queue, 1)
        reveal(rules.arcs, memory, state.queue, ledger.reward, state.observed[row])
        ledger.spread += ledger.reward
        for place in range(ledger.reward):
            _forbid(state, row, state.queue[place])


@inlined
def _apply_budget(rules: Rules, state: Campaigns, row: int) -> None:
    left = rules.budget.total - state.ledger[row].spent
    state.left[row, 0] = max(left, 0.0)
    if is_gone(rules.budget, left):
        close(state, row)
    elif not allows(rules.budget, left, rules.highest_cost):
        legal, trials, cost = state.legal[row], state.trials[row], rules.cost
        for node in range(len(legal)):
            if legal[node] and not allows(rules.budget, left, cost[node, trials[node]]):
                _forbid(state, row, node)


@inlined
def _forbid(state: Campaigns, row: int, node: int) -> None:
    state.ledger[row].legal_actions -= state.legal[row, node]
    state.legal[row, node] = 0


@inlined
def close(state: Campaigns, row: int) -> None:
    state.legal[row] = 0
    state.ledger[row].legal_actions = 0
