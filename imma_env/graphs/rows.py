"""Edges as a source gave them: what every reader returns, and `build_graph` takes."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs.labels import (
    WHOLE,
    label_text,
    number_integers,
    respelled,
    sort_labels,
    typed_labels,
)
from imma_env.support.arrays import Array

Column = Sequence[Any] | Array


class NumberedNodes(NamedTuple):
    """The labels in node order, and the ends of each row as node numbers."""

    labels: tuple[Hashable, ...]
    sources: Array
    targets: Array


@dataclass
class EdgeRows:
    """One entry per row of the source, loops and repeats included.

    Attributes:
        origin: The source's name, for messages.
        labels: In node order.
        sources, targets: Node numbers.
        directed: What the source declares: for all rows, for each row, or nothing.
        columns: Further values of each row by name, unparsed; None where one is missing.
        locate: Says where a row is, such as "line 7".
        node_columns: The nodes' attributes by name, in node order.
        hides_names: The node attribute that holds names, if the labels are mere numbers.
        is_survey: Whether each row is a person and someone whom they named.
        probability_column: The column in which the format keeps probabilities, if it has one.
    """

    origin: str
    labels: tuple[Hashable, ...]
    sources: Array
    targets: Array
    directed: bool | Array | None
    columns: Mapping[str, Column] = field(default_factory=dict)
    locate: Callable[[int], str] | None = None
    node_columns: Mapping[str, Column] = field(default_factory=dict)
    hides_names: str = ""
    is_survey: bool = False
    probability_column: str = ""

    def only(self, is_kept: Array) -> "EdgeRows":
        """Keep some rows, and all nodes."""
        rows = np.flatnonzero(is_kept)
        directed, locate = self.directed, self.locate
        return replace(
            self,
            sources=self.sources[rows],
            targets=self.targets[rows],
            directed=directed[rows] if isinstance(directed, np.ndarray) else directed,
            columns={name: take(column, rows) for name, column in self.columns.items()},
            locate=(lambda row: locate(int(rows[row]))) if locate else None,
        )

    def without(self, nodes: Sequence[int]) -> "EdgeRows":
        """Leave out some nodes of a table, with their rows. The other end of such a row stays."""
        rows = self.only(~np.isin(self.sources, nodes) & ~np.isin(self.targets, nodes))
        return rows.retyped(np.delete(np.arange(len(self.labels)), nodes).tolist())

    def reversed(self) -> "EdgeRows":
        """Swap the two ends of every row."""
        return replace(self, sources=self.targets, targets=self.sources)

    def renumbered(
        self, labels: tuple[Hashable, ...], numbers: Array, node_columns: Mapping[str, Column]
    ) -> "EdgeRows":
        """Give node u the number numbers[u] among new labels."""
        sources, targets = numbers[self.sources], numbers[self.targets]
        return replace(
            self, labels=labels, sources=sources, targets=targets, node_columns=node_columns
        )

    def retyped(self, kept: Sequence[int]) -> "EdgeRows":
        """Keep these nodes of a table. If all are whole numbers, 1.0 and 1 become one."""
        texts = [str(self.labels[node]) for node in kept]
        if all(map(WHOLE.fullmatch, texts)):
            texts = [text.removesuffix(".0") for text in texts]
        numbers = np.zeros(len(self.labels), np.int32)
        labels, numbers[kept], _ = number_nodes(texts, [])
        return self.renumbered(labels, numbers, {})

    def where(self, row: int) -> str:
        """Say where a row is, for a message."""
        if self.locate:
            return f"{self.origin}, {self.locate(row)}"
        source, target = self.labels[self.sources[row]], self.labels[self.targets[row]]
        return f"{self.origin}, edge {source!r} -> {target!r}"


def take(column: Column, rows: Array) -> Column:
    """Return some of a column's cells."""
    if isinstance(column, np.ndarray):
        return column[rows]
    return [column[row] for row in rows.tolist()]


def matrix_direction(rows: Array, columns: Array) -> bool | None:
    """A matrix runs from row to column, but one triangle alone may stand for both."""
    return True if (rows < columns).any() == (rows > columns).any() else None


def number_nodes(sources: Column, targets: Column, declared: Column = ()) -> NumberedNodes:
    """Number the nodes that a file names, in its rows or on their own."""
    parts = (sources, targets, declared)
    labels: tuple[Hashable, ...]
    if all(isinstance(part, np.ndarray | range) or not part for part in parts):
        integers = np.concatenate([np.asarray(part, np.int64) for part in parts])
        labels, numbers = number_integers(integers)
    else:
        labels, numbers = _number_cells(cell for part in parts for cell in part)
    rows = len(sources)
    return NumberedNodes(labels, numbers[:rows], numbers[rows : 2 * rows])


def _number_cells(cells: Iterable[Any]) -> tuple[tuple[Hashable, ...], Array]:
    """Return the labels in node order, and each cell's node. Spellings that look alike are one."""
    spellings: dict[Any, int] = {}
    spelling_of_cell = [spellings.setdefault(cell, len(spellings)) for cell in cells]
    texts: dict[str, int] = {}
    plain = respelled([label_text(spelling) for spelling in spellings])
    text_of_spelling = [texts.setdefault(text, len(texts)) for text in plain]
    labels, node_of_text = sort_labels(typed_labels(list(texts)))
    return labels, node_of_text[text_of_spelling][spelling_of_cell]


def attribute_columns(edges: Sequence[Mapping[Any, Any]]) -> dict[str, Column]:
    """Turn one mapping per edge into one column per attribute."""
    names = dict.fromkeys(name for edge in edges for name in edge)
    return {str(name): [edge.get(name) for edge in edges] for name in names}


def in_node_order(nodes: Sequence[Mapping[Any, Any]], numbers: Array) -> dict[str, Column]:
    """Turn one mapping per node, whose number is given, into one column per attribute."""
    return attribute_columns([nodes[place] for place in np.argsort(numbers).tolist()])
