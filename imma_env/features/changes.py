"""Finds what has changed since a feature was last computed."""

import numpy as np

from imma_env.support.arrays import Array
from imma_env.support.compiling import jitable

_BLOCK = 128


@jitable
def differences(old: Array, new: Array) -> Array:
    """List the indices where two arrays differ. Few do, so blocks are first compared as a whole."""
    count = 0
    for index in range(np.uint64(len(old))):
        count += old[index] != new[index]
    found = np.empty(count + 1, np.int64)
    size, start = 0, 0
    while size < count:
        old_block, new_block = old[start : start + _BLOCK], new[start : start + _BLOCK]
        differs = False
        for index in range(np.uint64(len(old_block))):
            differs |= old_block[index] != new_block[index]
        if differs:
            for index in range(len(old_block)):
                found[size] = start + index
                size += old_block[index] != new_block[index]
        start += _BLOCK
    return found[:count]
