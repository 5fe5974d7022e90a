"""Spreads by simulation, with the env's own diffusion model and the agent's own keys.

`chances[u]` is the probability that u is a seed node, as a seeding vector gives it.
"""

from typing import Any

import numpy as np

from imma_env.diffusion import Diffusion
from imma_env.diffusion.model import condition, draw_world, spread, undo
from imma_env.support.arrays import Array
from imma_env.support.compiling import copy_into, inlined, kernel
from imma_env.support.draws import Key, draw, trial_draw


def mean_spread(
    model: Diffusion, active: Array, chances: Array, simulations: int, key: Key
) -> float:
    count = _needed(model, chances, simulations)
    return float(simulate(model, active, chances, key, range(count))[0].mean())


def simulate(
    model: Diffusion, active: Array, chances: Array, key: Key, numbers: range
) -> tuple[Array, Array]:
    """Return the spread of each of these simulations, and how often each node turned active."""
    sizes, counts = np.empty(len(numbers), np.int64), np.zeros(len(active), np.int64)
    state = (active.copy(), model.new_memory(2))
    _simulate_all(model.arcs, *state, chances, key, numbers.start, sizes, counts)
    return sizes, counts


def added_spreads(
    model: Diffusion, active: Array, chances: Array, nodes: Array, simulations: int, key: Key
) -> Array:
    """Return what each of `nodes` would add as a further seed node, and 0 for the others."""
    count = _needed(model, chances, simulations)
    return _added_spreads(model.arcs, active.copy(), model.new_memory(), chances, nodes, count, key)


def _needed(model: Diffusion, chances: Array, simulations: int) -> int:
    """Known thresholds make one simulation exact, unless it is unsure who the seed nodes are."""
    return 1 if model.is_certain and not ((chances > 0) & (chances < 1)).any() else simulations


@inlined
def _simulate(
    arcs: Any, key: Key, asked: Array, chances: Array, active: Array, memory: Array, queue: Array
) -> int:
    seed_nodes = 0
    for node in asked:
        queue[seed_nodes] = node
        seed_nodes += trial_draw(key, node, 0) < chances[node]
    draw_world(arcs, key, memory)
    return spread(arcs, key, active, memory, queue, seed_nodes)


@kernel
def _simulate_all(
    arcs: Any,
    active: Array,
    memories: Array,
    chances: Array,
    key: Key,
    first: int,
    sizes: Array,
    counts: Array,
) -> None:
    queue = np.empty(2 * len(active), np.uint32)
    asked = np.flatnonzero((chances > 0) & (active == 0))
    condition(arcs, active, memories[0])
    saved, memory = memories[0].ravel(), memories[1].ravel()
    for done in range(len(sizes)):
        copy_into(memory, saved)  # quicker than `undo`, and a draw visits all nodes anyway
        size = _simulate(arcs, draw(key, first + done), asked, chances, active, memories[1], queue)
        for place in range(size):
            active[queue[place]] = 0
            counts[queue[place]] += 1
        sizes[done] = size


@kernel
def _added_spreads(
    arcs: Any,
    active: Array,
    memory: Array,
    chances: Array,
    nodes: Array,
    simulations: int,
    key: Key,
) -> Array:
    queues = np.empty((2, 2 * len(active)), np.uint32)
    first_queue, queue = queues[0], queues[1]
    asked = np.flatnonzero((chances > 0) & (active == 0))
    totals = np.zeros(len(active))
    condition(arcs, active, memory)
    for simulation in range(simulations):
        world = draw(key, simulation)
        first_size = _simulate(arcs, world, asked, chances, active, memory, first_queue)
        for node in nodes:
            if not active[node]:
                queue[0] = node
                size = spread(arcs, world, active, memory, queue, 1)
                undo(arcs, active, memory, queue, size)
                totals[node] += size
        undo(arcs, active, memory, first_queue, first_size)
    return totals / simulations
