"""The `nodes` table: a label column and any of beta, cost, max_trials and threshold."""

import difflib
import os
import warnings
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from imma_env.arrays import Array
from imma_env.checks import RANGES
from imma_env.graphs.labels import LabelIndex, heading
from imma_env.graphs.numbers import check_column, parse_numbers, refuse_ambiguous
from imma_env.graphs.options import Options
from imma_env.graphs.readers.binary.sheets import is_workbook, parquet_columns, sheet_text
from imma_env.graphs.readers.packing import members, read_data, read_member
from imma_env.graphs.readers.tabular.frames import cell_text
from imma_env.graphs.readers.tabular.records import Record, find_delimiter, records
from imma_env.graphs.readers.tabular.tables import Table, read_body
from imma_env.graphs.readers.text import Text, decode, excerpt
from imma_env.graphs.rows import Column

_LABEL_HEADINGS = ("label", "node", "id", "nodeid", "name")
_NODE_SHEETS = ("nodes", "people", "vertices", "node list", "nodelist", "attributes")


@dataclass
class NodeTable:
    """Attributes: `labels` has each column that could hold the labels, by its name."""

    text: Text
    labels: dict[str, Column]
    lines: list[int]
    values: dict[str, Array]

    def nodes(self, graph_labels: Sequence[Hashable]) -> Array:
        """Return the node of each row, by the column that spells labels as the graph does."""
        index = LabelIndex(graph_labels)
        found = {name: [index.find(x) for x in column] for name, column in self.labels.items()}
        fitting = {tuple(x): name for name, x in found.items() if len(set(x) - {None}) == len(x)}
        if len(fitting) > 1:
            names = " and ".join(map(repr, fitting.values()))
            raise ValueError(
                f"{self.text.origin}: the columns {names} both hold the graph's labels, in another "
                "order; remove or rename the one that the edges do not use"
            )
        name = next(iter(fitting.values()), min(found, key=lambda x: found[x].count(None)))
        line_of: dict[int, int] = {}
        for label, node, line in zip(self.labels[name], found[name], self.lines, strict=True):
            if node is None:
                raise self.text.error(line, f"unknown label {label!r}; spell it as the graph does")
            if node in line_of:
                problem = f"label {label!r} repeats {self.text.unit} {line_of[node]}; keep one"
                raise self.text.error(line, problem)
            line_of[node] = line
        return np.array(list(line_of), np.int64)


def read_node_table(source: Any, wanted: Collection[str], encoding: str | None) -> NodeTable:
    """Read a text file, a workbook, a Parquet file or a DataFrame."""
    if hasattr(source, "iloc") and source.ndim == 2:
        columns = {str(name): source.iloc[:, i].to_numpy() for i, name in enumerate(source.columns)}
        index = source.index
        has_labels = any(heading(name) in _LABEL_HEADINGS for name in columns)
        is_default = type(index).__name__ == "RangeIndex" and index.name is None
        is_only_choice = all(heading(name) in map(heading, RANGES) for name in columns)
        if is_only_choice or (
            not is_default and (not has_labels or index.name or index.dtype.kind == "O")
        ):
            columns[
                next(x for x in (*_LABEL_HEADINGS, "index") if x not in map(heading, columns))
            ] = index.to_numpy()
        return _from_columns("nodes", columns, wanted)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"nodes must be the path of a table or a DataFrame, got {type(source).__name__}"
        )
    data = read_data(Path(source).expanduser())
    if is_workbook(data):
        return parse_node_table(sheet_text(data, Options(), _NODE_SHEETS), wanted)
    if data.is_zip:
        data = read_member(
            data, Options().choose_part(data.origin, "data file", members(data), ("nodes.csv",))
        )
    if data.content.startswith(b"PAR1"):
        columns, index = parquet_columns(data)
        return _from_columns(
            data.origin, ({"label": index} if len(index) else {}) | columns, wanted
        )
    return parse_node_table(decode(data.content, data.origin, data.suffix, encoding), wanted)


def _from_columns(origin: str, columns: dict[str, Array], wanted: Collection[str]) -> NodeTable:
    text = Text(origin, "", unit="row")
    header = _find_header(text, [Record(0, list(columns), marked=False)])
    cells: list[Column] = [[cell_text(value) for value in column] for column in columns.values()]
    return _node_table(Table(text, cells, int), header, wanted, is_typed=True)


def parse_node_table(text: Text, wanted: Collection[str] = tuple(RANGES)) -> NodeTable:
    """Read the `wanted` quantities, which are those of the diffusion model."""
    text.check_line_length()
    delimiter = find_delimiter(text)
    header = _find_header(text, list(islice(records(text, delimiter), 50)))
    width = max(i for i, cell in enumerate(header.cells) if cell) + 1
    table = read_body(text, delimiter, header.line, width, headed=True)
    return _node_table(table, header, wanted, is_typed=text.suffix == ".xlsx")


def _node_table(table: Table, header: Record, wanted: Collection[str], is_typed: bool) -> NodeTable:
    text, quantities = table.text, {heading(name): name for name in wanted}
    headings = [heading(cell) for cell in header.cells[: len(table.columns)]]
    if not len(table):
        raise text.error(header.line, "expected rows below the header, found none")

    values = {}
    for cell, name, column in zip(header.cells, headings, table.columns, strict=False):
        if name in quantities:
            if quantities[name] in values:
                raise text.error(header.line, f"two columns are named {cell!r}; keep one")
            values[quantities[name]] = _values(table, column, quantities[name], is_typed)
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
    others = [i for i, name in enumerate(headings) if name not in map(heading, RANGES)]
    if not named and len(others) != 1:
        raise text.error(header.line, "expected a column of node labels; name it label")
    labels = {header.cells[i]: table.columns[i] for i in named or others}
    return NodeTable(text, labels, [table.line_of(row) for row in range(len(table))], values)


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


def _values(table: Table, column: Column, name: str, is_typed: bool) -> Array:
    expected, is_valid = RANGES[name]
    if name not in ("beta", "threshold"):
        if not is_typed:  # in a typed cell, 1.200 is a number already
            refuse_ambiguous(column, name, table.where)
        plain = np.array(["%" not in cell for cell in column])
        check_column(column, plain, name, expected, table.where)
    values = parse_numbers(column)
    check_column(column, is_valid(values), name, expected, table.where)
    return values
