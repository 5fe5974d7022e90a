"""Which nodes have turned since the last look."""

import numpy as np

from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel

_BLOCK = 128


@kernel
def differences(known: Array, active: Array) -> Array:
    """List where two arrays differ. Few places do, so blocks are first compared as a whole."""
    count = 0
    for node in range(np.uint64(len(known))):
        count += known[node] != active[node]
    found, size, first = np.empty(count + 1, np.int64), 0, 0
    while size < count:
        old, new, differs = known[first : first + _BLOCK], active[first : first + _BLOCK], False
        for place in range(np.uint64(len(old))):
            differs |= old[place] != new[place]
        for place in range(len(old) if differs else 0):
            found[size] = first + place
            size += old[place] != new[place]
        first += _BLOCK
    return found[:count]
