"""Spreads by simulation, with the env's own diffusion model and the agent's own keys.

`chances[u]` is the probability that u is a seed node, as a seeding vector gives it. Simulation i
is the world whose key is draw i of the given key, so any range of simulations can be run alone.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion import Diffusion
from imma_env.diffusion.frontier import new_queue
from imma_env.diffusion.model import condition, draw_world, spread, undo
from imma_env.support.arrays import Array
from imma_env.support.compiling import copy_into, inlined, kernel
from imma_env.support.draws import Key, draw, trial_draw
from imma_env.support.threads import in_threads, split, threads_for

_PILOT = 8  # simulations
ARCS_PER_NODE = 12  # visiting a node takes as long as so many arcs


class _Simulator(NamedTuple):
    """The state that simulations start from, and their scratch space.

    Attributes:
        arcs, memory: The diffusion model's.
        active: (n,) int8. A simulation changes it, and puts it back.
        asked: The inactive nodes that may be seed nodes.
        chances: (n,), the probability that each is one.
    """

    arcs: Any
    memory: Array
    active: Array
    asked: Array
    chances: Array
    queue: Array


def _new_simulator(model: Diffusion, active: Array, chances: Array) -> _Simulator:
    asked = np.flatnonzero((chances > 0) & (active == 0))
    queue = new_queue(len(active))
    return _Simulator(model.arcs, model.new_memory(), active.copy(), asked, chances, queue)


def mean_spread(
    model: Diffusion, active: Array, chances: Array, simulations: int, key: Key
) -> float:
    """Return the mean number of nodes that turn active."""
    count = _simulations_needed(model, chances, simulations)
    sizes, _ = simulate(model, active, chances, key, range(count))
    return float(sizes.mean())


def simulate(
    model: Diffusion, active: Array, chances: Array, key: Key, numbers: range
) -> tuple[Array, Array]:
    """Return the spread of each of these simulations, and how often each node turned active."""
    sizes = np.empty(len(numbers), np.int64)

    def simulate_part(part: slice) -> Array:
        simulator = _new_simulator(model, active, chances)
        counts = np.zeros(len(active), np.int64)
        _simulate_all(simulator, key, numbers.start + part.start, sizes[part], counts)
        return counts

    threads = threads_for(len(numbers) * _rough_work(model, np.count_nonzero(chances)))
    counts = in_threads(simulate_part, _parts(len(numbers), threads), threads)
    return sizes, reduce(np.add, counts)


def added_spreads(
    model: Diffusion, active: Array, chances: Array, nodes: Array, simulations: int, key: Key
) -> Array:
    """Return what each of `nodes` would add as a further seed node, and 0 for the others."""
    count = _simulations_needed(model, chances, simulations)

    def add_up_part(part: slice) -> Array:
        simulator = _new_simulator(model, active, chances)
        return _added_spreads(simulator, nodes, part.start, part.stop, key)

    threads = threads_for(count * _rough_work(model, len(nodes) + np.count_nonzero(chances)))
    return reduce(np.add, in_threads(add_up_part, _parts(count, threads), threads)) / count


def _parts(simulations: int, threads: int) -> list[slice]:
    """With more parts than threads, a slow core does fewer. Each part has arrays to set up."""
    return split(simulations, 1 if threads == 1 else max(threads, min(simulations // 50, 16)))


def _rough_work(model: Diffusion, seed_nodes: Any) -> float:
    """Guess the arcs of one simulation. It only decides whether threads are worth it."""
    graph = model.graph
    per_node = ARCS_PER_NODE + graph.num_arcs / graph.num_nodes
    return 2 * seed_nodes * per_node + model.memory_rows * graph.num_nodes


def simulations_within(
    model: Diffusion, active: Array, chances: Array, most_work: float, nodes: Array | None = None
) -> int:
    """Return how many simulations take about so many arcs, judging by a few.

    Args:
        nodes: Those whose added spread each simulation is to find, if any.
    """
    key, graph = np.uint64(0), model.graph
    reached = simulate(model, active, chances, key, range(_PILOT))[0].mean()
    if nodes is not None:
        reached += added_spreads(model, active, chances, nodes, _PILOT, key).sum()
    work = (1 + reached) * (ARCS_PER_NODE + graph.num_arcs / graph.num_nodes)
    work += model.memory_rows * graph.num_nodes
    return int(np.clip(most_work / work, 4 * _PILOT, 20_000))


def _simulations_needed(model: Diffusion, chances: Array, simulations: int) -> int:
    """Known thresholds make one simulation exact, unless it is unsure who the seed nodes are."""
    if model.is_certain and not ((chances > 0) & (chances < 1)).any():
        return 1
    return simulations


@inlined
def _simulate(simulator: _Simulator, key: Key) -> int:
    """Draw the seed nodes and the world, spread, and return how many nodes turn active."""
    arcs, memory, active, asked, chances, queue = simulator
    seed_nodes = 0
    for node in asked:
        queue[seed_nodes] = node
        seed_nodes += trial_draw(key, node, 0) < chances[node]
    draw_world(arcs, key, memory)
    return spread(arcs, key, active, memory, queue, seed_nodes)


@kernel
def _simulate_all(simulator: _Simulator, key: Key, first: int, sizes: Array, counts: Array) -> None:
    active, queue = simulator.active, simulator.queue
    condition(simulator.arcs, active, simulator.memory)
    memory = simulator.memory.ravel()
    saved_memory = memory.copy()
    for done in range(len(sizes)):
        copy_into(memory, saved_memory)  # quicker than `undo`, and a draw visits all nodes anyway
        size = _simulate(simulator, draw(key, first + done))
        for index in range(size):
            active[queue[index]] = 0
            counts[queue[index]] += 1
        sizes[done] = size


@kernel
def _added_spreads(simulator: _Simulator, nodes: Array, first: int, end: int, key: Key) -> Array:
    """Return the sums over these simulations. They are whole numbers, and so exact."""
    arcs, memory, active = simulator.arcs, simulator.memory, simulator.active
    queue = np.empty_like(simulator.queue)
    totals = np.zeros(len(active))
    condition(arcs, active, memory)
    for simulation in range(first, end):
        world_key = draw(key, simulation)
        first_size = _simulate(simulator, world_key)
        for node in nodes:
            if not active[node]:
                queue[0] = node
                size = spread(arcs, world_key, active, memory, queue, 1)
                undo(arcs, active, memory, queue, size)
                totals[node] += size
        undo(arcs, active, memory, simulator.queue, first_size)
    return totals
