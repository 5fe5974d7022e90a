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
    """A model on one graph. Its spread may only grow with the seed nodes, in whatever order."""

    name: ClassVar[str]
    takes_thresholds: ClassVar[bool] = False
    observed: ClassVar[tuple[str, ...]] = ()  # its keys of the observation, each (n,) float32
    feature_names: ClassVar[tuple[str, ...]] = ()  # its columns of `NodeFeatures`
    memory_rows: ClassVar[int] = 0
    is_memoryless: ClassVar[bool] = False  # the residual graph alone decides what follows

    arcs: Any
    is_certain = False  # nothing is hidden, so one simulation is exact
    # How much pressure can add up: 1 for known thresholds, and 0 where the spread is submodular.
    synergy = 0.0

    def __init__(self, graph: Graph, threshold: Array | None) -> None:
        self.graph = graph

    def new_memory(self, *batch: int) -> Array:
        return np.zeros((*batch, self.memory_rows, self.graph.num_nodes), np.int64)

    def highest_observed(self) -> float:
        return 1.0

    def features(self, observation: dict[str, Array], places: Array) -> Array:
        """Return (places, `feature_names`, n) float32, for some of a batch of observations."""
        raise NotImplementedError

    def resistance(self, active: Array) -> Array:
        """Return each node's chance to stay inactive beside these active nodes, seen a priori."""
        raise NotImplementedError

    def carriers(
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
    for place in range(size):
        active[queue[place]] = 0


@dispatched
def reveal(arcs: Any, memory: Array, queue: Array, size: int, observed: Array) -> None:
    """Bring the rows of `observed` up to date, after queue[:size] turned active."""
