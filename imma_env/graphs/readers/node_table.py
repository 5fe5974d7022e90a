"""The `nodes` table: a label column and any of beta, cost, max_trials and threshold."""

import difflib
import warnings
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from imma_env.graphs.labels import LabelIndex, heading
from imma_env.graphs.numbers import check_column, parse_numbers, refuse_ambiguous
from imma_env.graphs.readers.headed import LABEL_HEADINGS, from_text, read_headed
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import Column
from imma_env.support.arrays import Array
from imma_env.support.checks import RANGES

_NODE_SHEETS = ("nodes", "people", "vertices", "node list", "nodelist", "attributes")


@dataclass
class NodeTable:
    """A table that has been read, but not yet matched with a graph.

    Attributes:
        labels: Each column that could hold the labels, by its name.
        lines: Where each row stands.
        values: Each quantity's checked values, by row.
    """

    text: Text
    labels: dict[str, Column]
    lines: list[int]
    values: dict[str, Array]

    def nodes(self, graph_labels: Sequence[Hashable]) -> Array:
        """Return the node of each row, by the column that spells labels as the graph does."""
        index = LabelIndex(graph_labels)
        found = {name: list(map(index.find, column)) for name, column in self.labels.items()}
        fitting = {
            tuple(nodes): name
            for name, nodes in found.items()
            if None not in nodes and len(set(nodes)) == len(nodes)
        }
        if len(fitting) > 1:
            names = " and ".join(map(repr, fitting.values()))
            raise ValueError(
                f"{self.text.origin}: the columns {names} both hold the graph's labels, in another "
                "order; remove or rename the one that the edges do not use"
            )
        nearest = min(found, key=lambda name: found[name].count(None))  # for the error's sake
        name = next(iter(fitting.values()), nearest)
        line_of: dict[int, int] = {}
        for label, node, line in zip(self.labels[name], found[name], self.lines, strict=True):
            if node is None:
                raise self.text.error(line, index.unknown(label))
            if node in line_of:
                problem = f"label {label!r} repeats {self.text.unit} {line_of[node]}; keep one"
                raise self.text.error(line, problem)
            line_of[node] = line
        return np.array(list(line_of), np.int64)


def read_node_table(source: Any, wanted: Collection[str], encoding: str | None) -> NodeTable:
    """Read the `wanted` quantities, which are those of the diffusion model."""
    return _node_table(*read_headed(source, "nodes", _NODE_SHEETS, encoding, _find_header), wanted)


def parse_node_table(text: Text, wanted: Collection[str] = tuple(RANGES)) -> NodeTable:
    return _node_table(*from_text(text, _find_header), wanted)


def _node_table(table: CellTable, header: Record, wanted: Collection[str]) -> NodeTable:
    text, quantities = table.text, {heading(name): name for name in wanted}
    headings = [heading(cell) for cell in header.cells[: len(table.columns)]]
    if not len(table):
        raise text.error(header.line, "expected rows below the header, found none")

    values = {}
    for cell, name, column in zip(header.cells, headings, table.columns, strict=False):
        if name in quantities:
            if quantities[name] in values:
                raise text.error(header.line, f"two columns are named {cell!r}; keep one")
            values[quantities[name]] = _values(table, column, quantities[name])
        elif name in RANGES:
            warnings.warn(
                f"{text.at(header.line)}: column {cell!r} is not used by this diffusion model; "
                "pass diffusion='linear-threshold' to use it",
                stacklevel=2,
            )
        elif near := _similar_headings(name, quantities):
            warnings.warn(
                f"{text.at(header.line)}: column {cell!r} is not used; "
                f"name it {quantities[near[0]]!r} if that is what it holds",
                stacklevel=2,
            )
    named = [headings.index(name) for name in LABEL_HEADINGS if name in headings]
    others = [i for i, name in enumerate(headings) if name not in map(heading, RANGES)]
    if not named and len(others) != 1:
        raise text.error(header.line, "expected a column of node labels; name it label")
    labels = {header.cells[i]: table.columns[i] for i in named or others}
    return NodeTable(text, labels, [table.line_of(row) for row in range(len(table))], values)


def _similar_headings(name: str, known: Collection[str]) -> list[str]:
    contained = [each for each in known if each in name]
    return contained or difflib.get_close_matches(name, known, n=1, cutoff=0.7)


def _find_header(text: Text, head: list[Record]) -> Record:
    for record in head:
        names_a_quantity = any(heading(cell) in map(heading, RANGES) for cell in record.cells)
        if names_a_quantity and len(record.cells) > 1:
            return record
    found = excerpt(", ".join(head[0].cells)) if head else "an empty file"
    raise text.error(
        head[0].line if head else 1,
        f"expected a header with label and any of {', '.join(RANGES)}, found {found}",
    )


def _values(table: CellTable, column: Column, name: str) -> Array:
    expected, is_valid = RANGES[name]
    if name not in ("beta", "threshold"):
        if table.text.suffix != ".xlsx":  # in a typed cell, 1.200 is a number already
            refuse_ambiguous(column, name, table.where)
        plain = np.array(["%" not in cell for cell in column])
        check_column(column, plain, name, expected, table.where)
    values = parse_numbers(column)
    check_column(column, is_valid(values), name, expected, table.where)
    return values
