"""The queue of a breadth-first search."""

from typing import Any

import numpy as np

from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined


def new_queue(num_nodes: int) -> Array:
    """Make room for a search: each node once, and one node's neighbours behind them."""
    return np.empty(2 * num_nodes, np.uint32)


@inlined
def keep_new_nodes(queue: Array, size: Any, end: Any, visited: Array) -> Any:
    """Mark the candidates in queue[size:end], keep the new ones and return the new size."""
    for index in range(size, end):
        node = queue[index]
        queue[size] = node
        size += np.uint64(visited[node] == 0)
        visited[node] = 1
    return size
