"""Edges as a source gave them: what every reader returns, and `build_graph` takes."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from imma_env.arrays import Array
from imma_env.graphs.labels import label_text, number_integers, respelled, sort_labels, typed_labels

Column = Sequence[Any] | Array


def unclear(where: str, *readings: tuple[str, str]) -> ValueError:
    """Build the error for a source with several readings, each with the argument that picks it."""
    choices = ", or ".join(f"{what} (pass {argument})" for what, argument in readings)
    return ValueError(f"{where}: this could be {choices}")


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

    def only(self, kept: Array) -> "EdgeRows":
        """Keep some rows, and all nodes."""
        rows, locate = np.flatnonzero(kept), self.locate
        return replace(
            self,
            sources=self.sources[rows],
            targets=self.targets[rows],
            directed=self.directed[rows]
            if isinstance(self.directed, np.ndarray)
            else self.directed,
            columns={name: take(column, rows) for name, column in self.columns.items()},
            locate=(lambda row: locate(int(rows[row]))) if locate else None,
        )

    def renumbered(
        self, labels: tuple[Hashable, ...], numbers: Array, node_columns: Mapping[str, Column]
    ) -> "EdgeRows":
        """Give node u the number numbers[u] among new labels."""
        sources, targets = numbers[self.sources], numbers[self.targets]
        return replace(
            self, labels=labels, sources=sources, targets=targets, node_columns=node_columns
        )

    def where(self, row: int) -> str:
        if self.locate:
            return f"{self.origin}, {self.locate(row)}"
        source, target = self.labels[self.sources[row]], self.labels[self.targets[row]]
        return f"{self.origin}, edge {source!r} -> {target!r}"


def take(column: Column, places: Array) -> Column:
    return (
        column[places] if isinstance(column, np.ndarray) else [column[i] for i in places.tolist()]
    )


def number_nodes(
    sources: Column, targets: Column, declared: Column = ()
) -> tuple[tuple[Hashable, ...], Array, Array]:
    """Number the nodes that a file names, in its rows or on their own."""
    parts = (sources, targets, declared)
    if all(isinstance(part, np.ndarray | range) or not part for part in parts):
        labels: tuple[Hashable, ...]
        labels, numbers = number_integers(np.concatenate([np.asarray(x, np.int64) for x in parts]))
    else:
        spellings: dict[Any, int] = {}
        seen = [spellings.setdefault(x, len(spellings)) for part in parts for x in part]
        texts: dict[str, int] = {}
        merged = [
            texts.setdefault(x, len(texts)) for x in respelled(list(map(label_text, spellings)))
        ]
        labels, places = sort_labels(typed_labels(list(texts)))
        numbers = places[merged][seen]
    return labels, numbers[: len(sources)], numbers[len(sources) : 2 * len(sources)]


def attribute_columns(edges: Sequence[Mapping[Any, Any]]) -> dict[str, Column]:
    """Turn one mapping per edge into one column per attribute."""
    names = dict.fromkeys(name for edge in edges for name in edge)
    return {str(name): [edge.get(name) for edge in edges] for name in names}


def in_node_order(nodes: Sequence[Mapping[Any, Any]], numbers: Array) -> dict[str, Column]:
    """Turn one mapping per node, whose number is given, into one column per attribute."""
    return attribute_columns([nodes[place] for place in np.argsort(numbers).tolist()])
