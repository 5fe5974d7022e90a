"""The `nodes` table: a label column and any of beta, cost, max_trials and threshold."""

import difflib
import os
import warnings
from collections.abc import Callable, Collection, Hashable, Sequence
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

LABEL_HEADINGS = ("label", "node", "id", "nodeid", "name")
_NODE_SHEETS = ("nodes", "people", "vertices", "node list", "nodelist", "attributes")
FindHeader = Callable[[Text, list[Record]], Record]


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
    return _node_table(*_from_text(text, _find_header), wanted)


def read_headed(
    source: Any, argument: str, sheets: Collection[str], encoding: str | None, find: FindHeader
) -> tuple[Table, Record]:
    """Read a text file, a workbook, a Parquet file or a DataFrame, below the header found."""
    if hasattr(source, "iloc") and source.ndim == 2:
        columns = {str(name): source.iloc[:, i].to_numpy() for i, name in enumerate(source.columns)}
        return _from_columns(argument, columns, source.index, source.index.name is not None, find)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"{argument} must be the path of a table or a DataFrame, got {type(source).__name__}"
        )
    data = read_data(Path(source).expanduser())
    if is_workbook(data):
        return _from_text(sheet_text(data, Options(), sheets), find)
    if data.is_zip:
        usual = (f"{argument}.csv",)
        data = read_member(
            data, Options().choose_part(data.origin, "data file", members(data), usual)
        )
    if data.content.startswith(b"PAR1"):
        return _from_columns(data.origin, *parquet_columns(data), find)
    return _from_text(decode(data.content, data.origin, data.suffix, encoding), find)


def _from_columns(
    origin: str, columns: dict[str, Any], index: Any, is_named: bool, find: FindHeader
) -> tuple[Table, Record]:
    """The index may hold the labels, unless it merely numbers the rows beside a column that does."""
    headings = list(map(heading, columns))
    is_range = isinstance(index, range) or type(index).__name__ == "RangeIndex"
    is_default = is_range and list(index[:2]) == [0, 1][: len(index)]
    is_only_choice = all(name in map(heading, RANGES) for name in headings)
    is_telling = not set(headings) & set(LABEL_HEADINGS) or np.asarray(index).dtype.kind == "O"
    if len(index) and (is_only_choice or is_named or (is_telling and not is_default)):
        columns[next(x for x in (*LABEL_HEADINGS, "index") if x not in headings)] = np.asarray(
            index
        )
    text = Text(origin, "", ".xlsx", unit="row")  # its cells have types, as a sheet's do
    cells: list[Column] = [[cell_text(value) for value in column] for column in columns.values()]
    return Table(text, cells, int), find(text, [Record(0, list(columns), marked=False)])


def _from_text(text: Text, find: FindHeader) -> tuple[Table, Record]:
    text.check_line_length()
    delimiter = find_delimiter(text)
    header = find(text, list(islice(records(text, delimiter), 50)))
    width = max(i for i, cell in enumerate(header.cells) if cell) + 1
    return read_body(text, delimiter, header.line, width, headed=True), header


def _node_table(table: Table, header: Record, wanted: Collection[str]) -> NodeTable:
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
        elif near := [x for x in quantities if x in name] or difflib.get_close_matches(
            name, quantities, n=1, cutoff=0.7
        ):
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
        if table.text.suffix != ".xlsx":  # in a typed cell, 1.200 is a number already
            refuse_ambiguous(column, name, table.where)
        plain = np.array(["%" not in cell for cell in column])
        check_column(column, plain, name, expected, table.where)
    values = parse_numbers(column)
    check_column(column, is_valid(values), name, expected, table.where)
    return values
