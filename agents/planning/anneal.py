"""Annealing over plans. A move takes some nodes out and fills the budget again, semi-greedily."""

from typing import Any, NamedTuple

import numpy as np

from agents.planning.plan import Table, append, best_next, lay_out
from imma_env.graphs.graph import Adjacency
from imma_env.support.arrays import Array
from imma_env.support.compiling import copy_into, inlined, kernel, lean, signed
from imma_env.support.draws import Key, uniform

WORK_PER_MOVE = 12_000  # arcs; where moves cost more than this, fewer are made
_HEAT = 0.4  # the first temperature, as a share of what one seed node brings
_CANDIDATES = 16  # tried for each place in a plan


class Move(NamedTuple):
    ranked: Array
    old: Array  # the plan that it starts from
    trial: Array  # and the one that it builds
    candidates: Array


class Dice(NamedTuple):
    key: Key
    thrown: Array


@inlined
def _throw(dice: Dice) -> float:
    dice.thrown[0] += 1
    return uniform(dice.key, dice.thrown[0])


@inlined
def _below(dice: Dice, bound: Any) -> int:
    return signed(_throw(dice) * bound)


@inlined
def _neighbour(dice: Dice, offsets: Array, neighbours: Array, node: int) -> int:
    first, end = signed(offsets[node]), signed(offsets[node + 1])
    return signed(neighbours[first + _below(dice, end - first)]) if end > first else node


@lean
def _ally(table: Table, incoming: Adjacency, dice: Dice, node: int) -> int:
    """Draw a node that presses where `node` does, or is pressed by it: the cheaper of a few."""
    offsets, targets, gap = table.arcs.offsets, table.arcs.targets, table.boards.gaps[0]
    best, best_merit = node, 0.0
    for _ in range(2):
        other = _neighbour(dice, offsets, targets, node)
        for _ in range(2):  # through those that `node` has convinced, to the edge of its spread
            if gap[other] <= 0:
                other = _neighbour(dice, offsets, targets, other)
        if _throw(dice) < 0.7:
            other = _neighbour(dice, incoming.offsets, incoming.neighbours, other)
        merit = (gap[other] > 0) * table.boards.worth[other] / table.prices[other]
        if merit > best_merit:
            best, best_merit = other, merit
    return best


@lean
def _refill(
    table: Table, incoming: Adjacency, dice: Dice, move: Move, size: int, value: float, left: float
) -> tuple[int, float]:
    """Spend what is left after move.trial[:size], and return the new size and value."""
    ranked, old, trial, candidates = move
    kept, room, is_bold = size, left, len(old) - size > 1
    for_linear, for_squared = 2 * _throw(dice) ** 2 * is_bold, 4 * _throw(dice) ** 2 * is_bold
    while left > 0:
        # A nearly blind first pick breaks new ground.
        count = 2 if size == kept and is_bold and _throw(dice) < 0.4 else len(candidates)
        for position in range(count):
            kind = _throw(dice)
            if kind < 0.6 and size > 0:
                first = kept if size > kept and _throw(dice) < 0.6 else 0
                anchor = trial[first + _below(dice, size - first)]
                candidates[position] = _ally(table, incoming, dice, anchor)
            elif kind > 0.85 and size > kept and len(old):
                candidates[position] = old[_below(dice, len(old))]
            else:
                candidates[position] = ranked[signed(_throw(dice) ** 2 * len(ranked))]
        share = left / room
        node = best_next(table, candidates[:count], left, for_linear * share, for_squared * share)
        if node < 0:
            break
        size, value, left = append(table, trial, node, size, value, left)
    return size, value


@kernel
def anneal(
    table: Table,
    incoming: Adjacency,
    ranked: Array,
    start: Array,
    moves: int,
    key: Key,
    best_with: Array,
) -> tuple[Array, float]:
    """Improve a plan, and return the best one seen with its value.

    `ranked` lists promising nodes, best first. `best_with` is raised to the best value of a plan
    with each node in it.
    """
    dice, candidates = Dice(key, np.zeros(1, np.int64)), np.empty(_CANDIDATES, np.int64)
    plan, trial = np.empty(len(best_with), np.int64), np.empty(len(best_with), np.int64)
    copy_into(plan, start)
    size, value, _ = lay_out(table, plan, len(start))
    best, best_value, first_work = plan[:size].copy(), value, table.work[0]
    for node in best:
        best_with[node] = max(best_with[node], value)
    for made in range(moves):
        progress = max(made, (table.work[0] - first_work) / WORK_PER_MOVE) / moves
        if progress >= 1:
            break
        for position in range(size):  # shuffle
            other = _below(dice, position + 1)
            trial[position] = trial[other]
            trial[other] = plan[position]
        taken = signed(min(size, (1 - _throw(dice)) ** -0.9))  # mostly few, now and then all
        kept, kept_value, left = lay_out(table, trial, size - taken)
        move = Move(ranked, plan[:size], trial, candidates)
        new_size, new_value = _refill(table, incoming, dice, move, kept, kept_value, left)
        for position in range(new_size):
            best_with[trial[position]] = max(best_with[trial[position]], new_value)
        temperature = _HEAT * (1 - progress) * best_value / max(len(best), 1)
        if new_value - value >= temperature * np.log(1 - _throw(dice)):
            plan, trial, size, value = trial, plan, new_size, new_value
            if value > best_value + 1e-9:
                best, best_value = plan[:size].copy(), value
    return best, best_value
