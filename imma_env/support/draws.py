"""Every draw is a hash of a key and the draw's own index, so no order of draws matters."""

from typing import Any

import numpy as np

from imma_env.support.compiling import inlined

Key = Any  # a np.uint64; Numba would take a Python int as signed

# Arcs use their own numbers as indices, and the other draws lie far above them.
_NODES = np.uint64(1 << 61)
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
def node_draw(key: Key, node: Any) -> Any:
    return uniform(key, _NODES + np.uint64(node))


@inlined
def trial_draw(key: Key, node: int, earlier_trials: int) -> Any:
    return uniform(key, _TRIALS + np.uint64((node << 16) + earlier_trials))


@inlined
def last_trial_draw(key: Key) -> Any:
    return uniform(key, _LAST_TRIAL)
