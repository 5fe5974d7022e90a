"""The `nodes` table: a label column and any of beta, cost, max_trials and threshold."""

import difflib
import warnings
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from imma_env.arrays import Array
from imma_env.checks import RANGES
from imma_env.graphs.labels import LabelIndex
from imma_env.graphs.numbers import check_column, parse_numbers, refuse_ambiguous
from imma_env.graphs.readers.records import Record, find_delimiter, records
from imma_env.graphs.readers.tables import Table, heading, read_body
from imma_env.graphs.readers.text import Text, excerpt, read_text
from imma_env.graphs.rows import Column

_LABEL_HEADINGS = ("label", "node", "id", "nodeid", "name")


@dataclass
class NodeTable:
    origin: str
    labels: Column
    lines: list[int]
    values: dict[str, Array]

    def nodes(self, graph_labels: Sequence[Hashable]) -> Array:
        """Return the node of each row."""
        index = LabelIndex(graph_labels)
        line_of: dict[int, int] = {}
        for label, line in zip(self.labels, self.lines, strict=True):
            node, where = index.find(label), f"{self.origin}, line {line}"
            if node is None:
                raise ValueError(f"{where}: unknown label {label!r}; spell it as the graph does")
            if node in line_of:
                raise ValueError(f"{where}: label {label!r} repeats line {line_of[node]}; keep one")
            line_of[node] = line
        return np.array(list(line_of), np.int64)


def read_node_table(path: Path, wanted: Collection[str]) -> NodeTable:
    return parse_node_table(read_text(path), wanted)


def parse_node_table(text: Text, wanted: Collection[str] = tuple(RANGES)) -> NodeTable:
    """Read the `wanted` quantities, which are those of the diffusion model."""
    quantities = {heading(name): name for name in wanted}
    text.check_line_length()
    delimiter = find_delimiter(text)
    header = _find_header(text, list(islice(records(text, delimiter), 50)))
    headings = [heading(cell) for cell in header.cells]
    width = max(i for i, cell in enumerate(header.cells) if cell) + 1
    table = read_body(text, delimiter, header.line, width, headed=True)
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
        elif near := [x for x in quantities if x in name] or difflib.get_close_matches(
            name, quantities, n=1, cutoff=0.7
        ):
            warnings.warn(
                f"{text.at(header.line)}: column {cell!r} is not used; "
                f"name it {quantities[near[0]]!r} if that is what it holds",
                stacklevel=2,
            )
    named = [headings.index(name) for name in _LABEL_HEADINGS if name in headings]
    others = [i for i in range(width) if headings[i] not in map(heading, RANGES)]
    if not named and len(others) != 1:
        raise text.error(header.line, "expected a column of node labels; name it label")
    lines = [table.line_of(row) for row in range(len(table))]
    return NodeTable(text.origin, table.columns[(named or others)[0]], lines, values)


def _find_header(text: Text, head: list[Record]) -> Record:
    for record in head:
        if len(record.cells) > 1 and any(
            heading(cell) in map(heading, RANGES) for cell in record.cells
        ):
            return record
    found = excerpt(", ".join(head[0].cells)) if head else "an empty file"
    raise text.error(
        head[0].line if head else 1,
        f"expected a header with label and any of {', '.join(RANGES)}, found {found}",
    )


def _values(table: Table, column: Column, name: str) -> Array:
    expected, is_valid = RANGES[name]
    if name not in ("beta", "threshold"):
        refuse_ambiguous(column, name, table.where)
        plain = np.array(["%" not in cell for cell in column])
        check_column(column, plain, name, expected, table.where)
    values = parse_numbers(column)
    check_column(column, is_valid(values), name, expected, table.where)
    return values
