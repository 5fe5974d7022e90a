"""Seed nodes that can be taken out of a plan again, at the cost of the spread that hung on them.

Each active node has a *stamp*, its place in the order of activation, and a *margin*: by how much
the nodes before it pressed it past its threshold. A seed node is one whose threshold is lowered
below 0. When it is raised again, every node whose margin so turns negative falls, and then those
rise again whom later nodes still convince. The result is that of playing the rest from the start.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.planning.plan import PlanningProblem
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, inlined_loop, inner_kernel, signed
from imma_env.support.draws import ONE

_WORK_PER_NODE = 4  # in arcs


class Supports(NamedTuple):
    """Why the nodes of a problem's worlds are active.

    Attributes:
        stamps: (worlds, n) int64. It is 0 for a node that was active before the plan.
        margins: (worlds, n) int64, in the model's units. It is negative for an inactive node.
        clock: (1,), the last stamp.
        fallen: (n + 1,). It starts with the nodes that the last removal lost in the last world.
    """

    stamps: Array
    margins: Array
    clock: Array
    fallen: Array


def new_supports(problem: PlanningProblem) -> Supports:
    """Return the supports of worlds in which no plan has been played."""
    gaps, clock = problem.worlds.gaps, np.zeros(1, np.int64)
    return Supports(np.zeros_like(gaps), np.where(gaps > 0, -1, 0), clock, problem.queue.copy())


@inner_kernel
def add_seed(problem: PlanningProblem, supports: Supports, node: int) -> float:
    """Make a node a seed node in every world, and return its mean gain."""
    gaps, margins = problem.worlds.gaps, supports.margins
    gain = 0
    for world in range(len(gaps)):
        gaps[world, node] -= _discount(problem, node)
        if margins[world, node] >= 0:
            margins[world, node] += _discount(problem, node)
        else:
            problem.queue[0] = node
            gain += _raise(problem, supports, world, ONE)
    return gain / len(gaps)


@inner_kernel
def remove_seeds(
    problem: PlanningProblem, supports: Supports, nodes: Array, most_work: float
) -> float:
    """Undo `add_seed` for some nodes, whatever was added since, and return the mean loss.

    Where there is one world and the fall passes `most_work`, nothing changes and the loss is inf.
    """
    gaps, margins, fallen = problem.worlds.gaps, supports.margins, supports.fallen
    most_work = most_work if len(gaps) == 1 else np.inf
    loss = 0
    for world in range(len(gaps)):
        size = np.uint64(0)
        for node in nodes:
            gaps[world, node] += _discount(problem, node)
            margins[world, node] -= _discount(problem, node)
            fallen[size] = node
            size += np.uint64(margins[world, node] < 0)
        withdrawn, size = _fell(problem, supports, world, size, most_work)
        if withdrawn < size:
            _take_back(problem, supports, nodes, withdrawn)
            return np.inf
        loss += _raise_again(problem, supports, world, size)
    return loss / len(gaps)


@inlined
def _discount(problem: PlanningProblem, node: int) -> int:
    return problem.arcs.high[node]


@inner_kernel
def _raise(problem: PlanningProblem, supports: Supports, world: int, size: Any) -> int:
    """Spread from queue[:size] as `propagate` does, and note each node's stamp and margin."""
    offsets, targets, weights = problem.arcs[:3]
    gap, queue = problem.worlds.gaps[world], problem.queue
    stamps, margins = supports.stamps[world], supports.margins[world]
    head, clock, work = np.uint64(0), supports.clock[0], 0
    while head < size:
        source = np.uint64(queue[head])
        head += ONE
        clock += 1
        stamps[source] = clock
        margins[source] = -gap[source]
        first, last = np.uint64(offsets[source]), np.uint64(offsets[source + ONE])
        for arc in range(first, last):
            target, weight = targets[arc], weights[arc]
            before = gap[target]
            gap[target] = before - weight
            queue[size] = target
            size += np.uint64(np.uint64(before - 1) < np.uint64(weight))
        work += _WORK_PER_NODE + signed(last - first)
    supports.clock[0] = clock
    problem.work[0] += work // 2
    return signed(size)


@inlined_loop
def _fell(
    problem: PlanningProblem, supports: Supports, world: int, size: Any, most_work: float
) -> tuple[Any, Any]:
    """Withdraw the pressure of fallen[:size] and of all who fall with them.

    Returns:
        How many have withdrawn it, and how many have fallen. That is more only past `most_work`.
    """
    offsets, targets, weights = problem.arcs[:3]
    gap, fallen = problem.worlds.gaps[world], supports.fallen
    stamps, margins = supports.stamps[world], supports.margins[world]
    head, work = np.uint64(0), 0
    while head < size and work < most_work:
        source = np.uint64(fallen[head])
        head += ONE
        stamp = stamps[source]
        first, last = np.uint64(offsets[source]), np.uint64(offsets[source + ONE])
        for arc in range(first, last):
            target = targets[arc]
            gap[target] += weights[arc]
            lost = weights[arc] * (stamps[target] > stamp)
            before = margins[target]
            margins[target] = before - lost
            fallen[size] = target
            size += np.uint64(np.uint64(before) < np.uint64(lost))  # so 0 <= before < lost
        work += _WORK_PER_NODE + signed(last - first)
    problem.work[0] += work
    return head, size


@inlined_loop
def _take_back(problem: PlanningProblem, supports: Supports, nodes: Array, withdrawn: Any) -> None:
    """Undo a removal that was broken off in the one world."""
    offsets, targets, weights = problem.arcs[:3]
    gap, stamps, margins = problem.worlds.gaps[0], supports.stamps[0], supports.margins[0]
    for source in supports.fallen[:withdrawn]:
        first, last = np.uint64(offsets[source]), np.uint64(offsets[source + ONE])
        for arc in range(first, last):
            target = targets[arc]
            gap[target] -= weights[arc]
            margins[target] += weights[arc] * (stamps[target] > stamps[source])
        problem.work[0] += signed(last - first) // 2
    for node in nodes:
        gap[node] -= _discount(problem, node)
        margins[node] += _discount(problem, node)


@inlined_loop
def _raise_again(problem: PlanningProblem, supports: Supports, world: int, size: Any) -> int:
    """Raise those of fallen[:size] who are still convinced. Keep the others, and count them."""
    gap, fallen = problem.worlds.gaps[world], supports.fallen
    convinced = np.uint64(0)
    for node in fallen[:size]:
        problem.queue[convinced] = node
        convinced += np.uint64(gap[node] <= 0)
    if convinced == 0:
        return signed(size)
    _raise(problem, supports, world, convinced)
    lost = np.uint64(0)
    for node in fallen[:size]:
        fallen[lost] = node
        lost += np.uint64(gap[node] > 0)
    return signed(lost)
