"""What a diffusion model provides: one class for Python, and five functions for kernels.

The functions take the model's `arcs`, a named tuple whose class picks their version, and a
`memory` from `new_memory`, in which the model keeps what it needs beside the active set.
"""

from typing import Any, ClassVar

import numpy as np

from imma_env.graphs import Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import dispatched
from imma_env.support.draws import Key


class Diffusion:
    """A diffusion model on one graph. Its spread may only grow with the seed nodes, in any order.

    Attributes:
        name: As the argument `diffusion` spells it.
        takes_thresholds: Whether the argument `threshold` applies.
        observed: The keys that it adds to the observation, each (n,) float32.
        memory_rows: How many (n,) int64 rows it keeps for an episode, beside the active set.
        is_memoryless: Whether the residual graph alone decides what follows.
        arcs: The model as kernels take it.
        is_certain: Whether nothing is hidden, so that one simulation is exact.
        synergy: How much a set of seed nodes can gain from pressing on the same nodes. It is 1 for
            known thresholds, and 0 where the spread is submodular.
    """

    name: ClassVar[str]
    takes_thresholds: ClassVar[bool] = False
    observed: ClassVar[tuple[str, ...]] = ()
    memory_rows: ClassVar[int] = 0
    is_memoryless: ClassVar[bool] = False

    arcs: Any
    is_certain = False
    synergy = 0.0

    def __init__(self, graph: Graph, threshold: Array | None) -> None:
        self.graph = graph

    def new_memory(self, *batch: int) -> Array:
        """Return an empty memory, with any leading axes."""
        return np.zeros((*batch, self.memory_rows, self.graph.num_nodes), np.int64)

    def highest_observed(self) -> float:
        """Return the upper bound of its keys of the observation."""
        return 1.0

    def chance_to_stay_inactive(self, active: Array) -> Array:
        """Return, for each node, the chance that these active nodes would not convince it."""
        raise NotImplementedError

    def carrying_arcs(
        self, key: Key, memory: Array, active: Array, latest: Array
    ) -> tuple[Array, Array]:
        """Return the ends of the arcs that carry the message on, once `latest` are active."""
        raise NotImplementedError


@dispatched
def condition(arcs: Any, active: Array, memory: Array) -> None:
    """Make `memory` agree with an active set. `draw_world` must follow."""


@dispatched
def draw_world(arcs: Any, key: Key, memory: Array) -> None:
    """Draw what is hidden, among the values that agree with the state in `memory`."""


@dispatched
def spread(arcs: Any, key: Key, active: Array, memory: Array, queue: Array, seed_nodes: int) -> int:
    """Spread from the inactive nodes queue[:seed_nodes] and return how many turn active.

    They are marked in `active`, and listed at the front of `queue`.
    """
    raise NotImplementedError


@dispatched
def undo(arcs: Any, active: Array, memory: Array, queue: Array, size: int) -> None:
    """Take back the spread that activated queue[:size]."""
    for index in range(size):
        active[queue[index]] = 0


@dispatched
def update_observed(arcs: Any, memory: Array, queue: Array, size: int, observed: Array) -> None:
    """Bring the rows of `observed` up to date, after queue[:size] turned active."""
