"""The graph type."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs.sorting import by_target
from imma_env.support.arrays import Array, digest, frozen


class Adjacency(NamedTuple):
    """Arcs grouped by node: node u owns positions offsets[u] to offsets[u + 1].

    The integers are unsigned, which spares kernels the check for a negative index.
    """

    offsets: Array
    neighbours: Array
    probabilities: Array

    def arcs_of(self, nodes: Array) -> tuple[Array, Array]:
        """Return the positions that these nodes own, and the owner of each."""
        firsts = self.offsets[nodes].astype(np.int64)
        counts = self.offsets[nodes + 1] - firsts
        shifts = (firsts - counts.cumsum() + counts).repeat(counts)
        return np.arange(counts.sum()) + shifts, nodes.repeat(counts)


def _adjacency(offsets: Array, neighbours: Array, probabilities: Array) -> Adjacency:
    return Adjacency(
        frozen(offsets, np.uint32),
        frozen(neighbours, np.int32).view(np.uint32),
        frozen(probabilities, np.float64),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A read-only directed graph with a probability on each arc. `load_graph` makes one.

    Attributes:
        labels: The label of each node; node u is `labels[u]`.
        sources: (num_arcs,) int32, the node at which each arc starts, in rising order.
        targets: (num_arcs,) int32, the node at which it ends. They rise for each source.
        probabilities: (num_arcs,) float64.
        directed: False if every edge was read as two arcs.
        dropped_self_loops: The rows of the source that joined a node to itself.
        merged_repeats: The rows that repeated an arc.
        node_attributes: The source's beta, cost, max_trials and threshold for each node, unparsed.
        notes: What was left out of the source or taken from it, such as a row of totals.

    Raises:
        ValueError: If the arcs are not sorted and distinct, or a value is out of range.
    """

    labels: tuple[Hashable, ...]
    sources: Array
    targets: Array
    probabilities: Array
    directed: bool = True
    dropped_self_loops: int = 0
    merged_repeats: int = 0
    node_attributes: tuple[tuple[str, tuple[Any, ...]], ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", tuple(self.labels))
        for name, dtype in (("sources", np.int32), ("targets", np.int32), ("probabilities", float)):
            object.__setattr__(self, name, frozen(getattr(self, name), dtype))
        if not self.labels:
            raise ValueError("graph is empty; it needs at least one node")
        # Kernels check no bounds, so a hand-made graph must not get past here unsound.
        if not self.sources.shape == self.targets.shape == self.probabilities.shape:
            raise ValueError("graph: sources, targets and probabilities must have one length")
        for ends in (self.sources, self.targets):
            if ends.ndim != 1 or (len(ends) and not 0 <= ends.min() <= ends.max() < self.num_nodes):
                raise ValueError(f"graph: arcs must join nodes 0 to {self.num_nodes - 1}")
        sources, targets = self.sources, self.targets
        rises = (sources[1:] > sources[:-1]) | (targets[1:] > targets[:-1])
        if not (rises & (sources[1:] >= sources[:-1])).all() or (sources == targets).any():
            raise ValueError("graph: arcs must be sorted, distinct and no loops; use load_graph")
        if not ((self.probabilities >= 0) & (self.probabilities <= 1)).all():
            raise ValueError("graph: probabilities must be in [0, 1]")

    @property
    def num_nodes(self) -> int:
        """The number of nodes, n."""
        return len(self.labels)

    @property
    def num_arcs(self) -> int:
        """The number of arcs. An undirected edge counts as two."""
        return len(self.sources)

    @cached_property
    def outgoing(self) -> Adjacency:
        """Arcs by source, in the order of `sources`."""
        return _adjacency(self._offsets(self.sources), self.targets, self.probabilities)

    @cached_property
    def incoming(self) -> Adjacency:
        """Arcs by target, and then by source."""
        arcs = by_target(self.sources, self.targets, self.probabilities, self.num_nodes)
        return _adjacency(self._offsets(self.targets), *arcs)

    def _offsets(self, ends: Array) -> Array:
        return np.bincount(ends + 1, minlength=self.num_nodes + 1).cumsum()

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the labels, arcs and probabilities."""
        return digest(self.labels, self.sources, self.targets, self.probabilities)

    def __str__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        size = f"{self.num_nodes:,} nodes, {self.num_arcs:,} arcs, {kind}"
        loops, repeats = self.dropped_self_loops, self.merged_repeats
        dropped = f"dropped {loops:,} self-loops and {repeats:,} repeats"
        return "; ".join((size, dropped, *self.notes))

    def __repr__(self) -> str:
        return f"<Graph: {self}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because unpickled arrays are writable.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Graph":
        return self
