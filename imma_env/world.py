"""The hidden world: every draw is a hash of the episode's key and the draw's own index.

So nothing is drawn up front, and no order of actions changes any outcome.
"""

from typing import Any

import numpy as np

from imma_env.graphs.graph import Adjacency
from imma_env.support import Array, inlined, kernel

Key = Any  # a np.uint64; Numba would take a Python int as signed

# Arcs use their own numbers as indices, and the other draws lie far above them.
_TRIALS = np.uint64(1 << 62)
_LAST_TRIAL = np.uint64(1 << 63)
ONE = np.uint64(1)


def new_key(rng: np.random.Generator) -> Key:
    return np.uint64(rng.bit_generator.random_raw())


@inlined
def draw(key: Key, index: Any) -> Any:
    """Return the 64 bits that SplitMix64 gives at `index`, when it starts from `key`."""
    bits = key + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: Key, index: Any) -> Any:
    return np.int64(draw(key, index) >> np.uint64(11)) * 2.0**-53


@inlined
def trial_draw(key: Key, node: int, earlier_trials: int) -> Any:
    return uniform(key, _TRIALS + np.uint64((node << 16) + earlier_trials))


@inlined
def last_trial_draw(key: Key) -> Any:
    return uniform(key, _LAST_TRIAL)


def new_queue(num_nodes: int) -> Array:
    """Make room for a search: each node once, and one node's neighbours behind them."""
    return np.empty(2 * num_nodes, np.uint32)


@inlined
def admit(queue: Array, size: Any, end: Any, visited: Array) -> Any:
    """Mark the candidates in queue[size:end], keep the new ones and return the new size."""
    for place in range(size, end):
        node = queue[place]
        queue[size] = node
        size += np.uint64(visited[node] == 0)
        visited[node] = 1
    return size


@kernel
def cascade(arcs: Adjacency, key: Key, active: Array, queue: Array, seed_nodes: int) -> int:
    """Spread from the inactive nodes queue[:seed_nodes] and return how many turn active.

    They are marked in `active`, and listed at the front of `queue`.
    """
    offsets, targets, probabilities = arcs
    head, size = np.uint64(0), np.uint64(seed_nodes)
    for place in range(size):
        active[queue[place]] = 1
    while head < size:
        node = np.uint64(queue[head])
        head += ONE
        end = size
        # Write always and advance only if live: a branch here would be mispredicted often.
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
            queue[end] = targets[arc]
            end += np.uint64(uniform(key, arc) < probabilities[arc])
        size = admit(queue, size, end, active)
    return np.int64(size)  # type: ignore[return-value]
