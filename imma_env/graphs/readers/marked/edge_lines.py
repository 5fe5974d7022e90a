"""Edges that a reader collects one at a time, each with its line."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import EdgeRows, number_nodes
from imma_env.support.arrays import Array


class EdgeLine(NamedTuple):
    """An edge as a file has it. Its ends are labels or numbers, as the format goes."""

    source: Any
    target: Any
    line: int
    weight: str | None = None
    is_one_way: bool = True


def named_rows(text: Text, edges: Sequence[EdgeLine], declared: Sequence[str] = ()) -> EdgeRows:
    """Return the rows of edges whose ends are labels. `declared` are further nodes."""
    sources, targets = [edge.source for edge in edges], [edge.target for edge in edges]
    return _rows(text, edges, *number_nodes(sources, targets, declared))


def numbered_rows(text: Text, edges: Sequence[EdgeLine], labels: tuple[Hashable, ...]) -> EdgeRows:
    """Return the rows of edges whose ends are positions among `labels`."""
    sources = np.array([edge.source for edge in edges], np.int32)
    targets = np.array([edge.target for edge in edges], np.int32)
    return _rows(text, edges, labels, sources, targets)


def _rows(
    text: Text,
    edges: Sequence[EdgeLine],
    labels: tuple[Hashable, ...],
    sources: Array,
    targets: Array,
) -> EdgeRows:
    weights = [edge.weight for edge in edges]
    return EdgeRows(
        text.origin,
        labels,
        sources,
        targets,
        directed=np.array([edge.is_one_way for edge in edges], bool),
        columns={"weight": weights} if any(weights) else {},
        locate=lambda row: f"line {edges[row].line}",
    )
