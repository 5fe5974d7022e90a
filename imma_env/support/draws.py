"""Random draws. Each is a hash of a key and the draw's own index, so no order of draws matters.

One key therefore stands for a whole world: every arc's coin, every hidden threshold and every
answer is fixed by it, and is worked out only when it is needed.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.support.compiling import inlined, inner_kernel, signed

Key = Any  # a np.uint64; Numba would take a Python int as signed

# Arcs use their own numbers as indices, and the other draws lie far above them.
_NODES = np.uint64(1 << 61)
_GROUPS = np.uint64(3 << 60)
_TRIALS = np.uint64(1 << 62)
_LAST_TRIAL = np.uint64(1 << 63)
ONE = np.uint64(1)


def named_stream(seed: int | None, purpose: str) -> np.random.Generator:
    """Make a generator that is independent of those for other purposes, even with one seed."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(purpose.encode())))


def new_key(rng: np.random.Generator) -> Key:
    """Draw the key of a new world."""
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
    """Return the draw at `index` as a number in [0, 1)."""
    return np.int64(draw(key, index) >> np.uint64(11)) * 2.0**-53


@inlined
def node_draw(key: Key, node: Any) -> Any:
    """Return the draw that places a node's hidden threshold."""
    return uniform(key, _NODES + np.uint64(node))


@inlined
def group_draw(key: Key, group: Any) -> Any:
    """Return the draw that places a group's hidden rate of yes."""
    return uniform(key, _GROUPS + np.uint64(group))


@inlined
def trial_draw(key: Key, node: int, earlier_trials: int) -> Any:
    """Return the draw that answers a trial: it is accepted if this is below the node's chance."""
    return uniform(key, _TRIALS + np.uint64((node << 16) + earlier_trials))


@inlined
def last_trial_draw(key: Key) -> Any:
    """Return the draw that decides whether a trial happens that overdraws the budget."""
    return uniform(key, _LAST_TRIAL)


class RandomStream(NamedTuple):
    """A sequence of draws for a kernel: a key, and a (1,) count of the draws made so far."""

    key: Key
    count: Any


def new_stream(key: Key) -> RandomStream:
    return RandomStream(key, np.zeros(1, np.int64))


@inner_kernel
def next_uniform(stream: RandomStream) -> float:
    stream.count[0] += 1
    return uniform(stream.key, stream.count[0])


@inner_kernel
def next_below(stream: RandomStream, bound: int) -> int:
    return signed(next_uniform(stream) * bound)
