"""A plan is a list of seed nodes, each at the expected price of its yes.

Its value is its mean gain on the boards. The last node counts by the share of its price that the
budget still covers, if its next trial would be legal by then.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.threshold import ThresholdArcs, press
from imma_env.features.gains.worlds import Boards, probe
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel, lean, signed


class Table(NamedTuple):
    """What plans are laid out on."""

    arcs: ThresholdArcs
    boards: Boards
    first_gaps: Array  # the boards with no plan on them
    prices: Array  # infinite where a node cannot be asked
    floors: Array  # the least budget at which a node can be asked
    budget: float
    queue: Array
    work: Array  # one count, of the arcs gone over


def new_table(
    arcs: ThresholdArcs, boards: Boards, prices: Array, floors: Array, budget: float
) -> Table:
    queue, work = np.empty(len(prices) + 1, np.uint32), np.zeros(1, np.int64)
    return Table(arcs, boards, boards.gaps.copy(), prices, floors, budget, queue, work)


@kernel
def yes_prices(beta: Array, cost: Array, trials: Array, max_trials: Array, legal: Array) -> Array:
    """Return the expected cost of asking until a yes or the last trial, per yes."""
    prices = np.full(len(beta), np.inf)
    for node in range(len(beta)):
        if legal[node] and beta[node] > 0:
            paid, asked, unconvinced = 0.0, 0.0, 1.0
            for trial in range(trials[node], max_trials[node]):
                paid += unconvinced * cost[node, trial]
                asked += unconvinced
                unconvinced *= 1 - beta[node]
                if unconvinced < 0.02:  # by then a campaign would have turned to someone else
                    break
            prices[node] = paid / (asked * beta[node])
    return prices


@inlined
def clear(table: Table) -> None:
    gaps, first_gaps = table.boards.gaps, table.first_gaps
    for world in range(gaps.shape[0]):
        for node in range(gaps.shape[1]):
            gaps[world, node] = first_gaps[world, node]
    table.work[0] += gaps.size // 8


@inlined
def place(table: Table, node: Any) -> float:
    """Play a node's yes on every board, and return its mean gain."""
    gaps, queue, gain, work = table.boards.gaps, table.queue, 0, 0
    for world in range(len(gaps)):
        if gaps[world, node] > 0:
            gaps[world, node], queue[0] = 0, node
            _, size, arcs_seen, _, _ = press(table.arcs, gaps[world], queue, 1, None, None, None)
            gain, work = gain + signed(size), work + arcs_seen
    table.work[0] += work // 2
    return gain / len(gaps)


@lean
def append(
    table: Table, plan: Array, node: Any, size: int, value: float, left: float
) -> tuple[int, float, float]:
    """Play a node after plan[:size] and buy it if it gains. Return size, value and budget left."""
    gain, price = place(table, node), table.prices[node]
    if gain > 0:
        plan[size] = node
        size, value, left = size + 1, value + gain * min(1, left / price), left - price
    return size, value, left


@inlined
def can_buy(table: Table, node: Any, left: float) -> bool:
    return table.prices[node] < np.inf and table.floors[node] <= left


@inlined
def mean_probe(table: Table, node: Any) -> tuple[float, float, float]:
    """Return a node's mean gain and credits, and leave the boards as they are."""
    arcs, boards, queue = table.arcs, table.boards, table.queue
    gain = linear = squared = 0.0
    worlds = len(boards.gaps)
    for world in range(worlds):
        if boards.gaps[world, node] > 0:
            _, size, work, more_linear, more_squared = probe(arcs, boards, world, node, queue, None)
            table.work[0] += work
            gain, linear, squared = gain + size, linear + more_linear, squared + more_squared
    return gain / worlds, linear / worlds, squared / worlds


@lean
def best_next(
    table: Table, candidates: Array, left: float, for_linear: float, for_squared: float
) -> int:
    """Return the candidate with the most gain and credit for its price, or -1."""
    best, best_ratio = -1, -np.inf
    for node in candidates:
        if can_buy(table, node, left):
            gain, linear, squared = mean_probe(table, node)
            ratio = (gain + for_linear * linear + for_squared * squared) / table.prices[node]
            if gain > 0 and ratio > best_ratio:
                best, best_ratio = node, ratio
    return best


@lean
def lay_out(table: Table, plan: Array, size: int) -> tuple[int, float, float]:
    """Play plan[:size] on cleared boards, less the nodes that add nothing or are past the budget.

    Return the new size, the value and the budget left, which is negative if the last overdraws.
    """
    clear(table)
    kept, value, left = 0, 0.0, table.budget
    for position in range(size):
        if left > 0 and can_buy(table, plan[position], left):
            kept, value, left = append(table, plan, plan[position], kept, value, left)
    return kept, value, left


@kernel
def losses(table: Table, plan: Array) -> Array:
    """Return the gain that a plan would lose without each of its nodes, whatever the budget."""
    totals = np.zeros(len(plan) + 1)
    for left_out in range(len(plan) + 1):
        clear(table)
        for position in range(len(plan)):
            if position != left_out:
                totals[left_out] += place(table, plan[position])
    return totals[-1] - totals[:-1]
