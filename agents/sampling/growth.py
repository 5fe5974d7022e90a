"""What a model provides to have reverse reachable (RR) sets: a way to grow one from its root."""

from typing import Any

import numpy as np

from imma_env.support.arrays import Array
from imma_env.support.compiling import dispatched, inlined
from imma_env.support.draws import Key, draw


@inlined
def pick_root(key: Key, set_number: Any, choices: int) -> tuple[Key, Any]:
    """Return a set's own key, and its root as a number below `choices`."""
    set_key = draw(key, set_number)
    return set_key, np.uint64(np.int64(set_key >> np.uint64(11)) * 2.0**-53 * choices)


@dispatched
def grow_set(sampler: Any, set_key: Key, root: Any, visited: Array, queue: Array) -> Any:
    """List one set in `queue`, mark it in `visited` and return its size.

    Nodes that are marked 1 beforehand are outside the graph. Coins depend on the set's key and the
    node alone, so the same set can be grown again in a smaller graph.
    """
    raise NotImplementedError


@dispatched
def trace_set(
    sampler: Any, set_key: Key, root: Any, visited: Array, queue: Array, hits: Array
) -> Any:
    """Do as `grow_set`, and also return how many live arcs it met, or 0 if it cannot tell.

    A row of `hits` gets the position of such an arc's target in `queue`, and its source. If the
    count reaches the number of rows, some are missing.
    """
    return grow_set(sampler, set_key, root, visited, queue), np.uint64(0)
