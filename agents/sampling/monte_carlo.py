"""Spreads by simulation, with the env's own cascade and the agent's own keys.

`chances[u]` is the probability that u is a seed node, as a seeding vector gives it.
"""

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import inlined, kernel
from imma_env.diffusion.cascade import cascade
from imma_env.draws import Key, draw, trial_draw
from imma_env.graphs.graph import Adjacency


@inlined
def _simulate(
    arcs: Adjacency, key: Key, asked: Array, chances: Array, active: Array, queue: Array
) -> int:
    seed_nodes = 0
    for node in asked:
        queue[seed_nodes] = node
        seed_nodes += trial_draw(key, node, 0) < chances[node]
    return cascade(arcs, key, active, queue, seed_nodes)


@inlined
def _undo(active: Array, queue: Array, size: int) -> None:
    for place in range(size):
        active[queue[place]] = 0


@kernel
def mean_spread(
    arcs: Adjacency, active: Array, chances: Array, simulations: int, key: Key
) -> float:
    active, queue = active.copy(), np.empty(2 * len(active), np.uint32)
    asked = np.flatnonzero((chances > 0) & (active == 0))
    total = 0
    for simulation in range(simulations):
        size = _simulate(arcs, draw(key, simulation), asked, chances, active, queue)
        _undo(active, queue, size)
        total += size
    return total / simulations


@kernel
def added_spreads(
    arcs: Adjacency, active: Array, chances: Array, nodes: Array, simulations: int, key: Key
) -> Array:
    """Return what each of `nodes` would add as a further seed node, and 0 for the others."""
    active, queues = active.copy(), np.empty((2, 2 * len(active)), np.uint32)
    first_queue, queue = queues[0], queues[1]
    asked = np.flatnonzero((chances > 0) & (active == 0))
    totals = np.zeros(len(active))
    for simulation in range(simulations):
        world = draw(key, simulation)
        first_size = _simulate(arcs, world, asked, chances, active, first_queue)
        for node in nodes:
            if not active[node]:
                queue[0] = node
                size = cascade(arcs, world, active, queue, 1)
                _undo(active, queue, size)
                totals[node] += size
        _undo(active, first_queue, first_size)
    return totals / simulations
