"""Edge lists: SNAP, KONECT, Network Repository, CSV, TSV, "n m" files and NetworkX's own."""

import ast
import re
import warnings
from itertools import islice
from typing import Any

import numpy as np

from imma_env.arrays import Array
from imma_env.graphs.numbers import check_column
from imma_env.graphs.readers.declarations import (
    is_size_line,
    is_size_row,
    read_declarations,
    refuse_matrix,
)
from imma_env.graphs.readers.headers import end_columns, find_header
from imma_env.graphs.readers.records import SPACES, Record, find_delimiter, records
from imma_env.graphs.readers.tables import TITLE_HINT, Table, heading, read_body, read_numeric_body
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import Column, EdgeRows, attribute_columns, number_nodes

_WITH_DICTIONARY = re.compile(r"(\S+)[ \t]+(\S+)[ \t]+(\{.*\})\s*")
_FORMATTED_INTEGER = re.compile(r"[0-9]+[.,]0+|[0-9]{1,3}([., ][0-9]{3})+")
_TYPES = ("directed", "undirected", "mutual")


def read_edge_list(text: Text) -> EdgeRows:
    text.check_line_length()
    if _WITH_DICTIONARY.fullmatch(next(text.lines(), "")):
        return _read_with_dictionaries(text)
    declared = read_declarations(text)
    delimiter = find_delimiter(text)
    rows = list(islice(records(text, delimiter), 50))
    head = [record for record in rows if not record.marked]
    if not head:
        raise ValueError(f"{text.origin}: the file is empty of edges; expected one edge a row")

    has_size_line = is_size_line(head)
    header = None if has_size_line else find_header(text, delimiter, head)
    if has_size_line:
        size, *head = head
        declared.set_size(text, size.line, int(size.cells[0]), int(size.cells[1]))
    cells = (header or head[0]).cells
    width = max(i for i, cell in enumerate(cells) if cell) + 1
    if width < 2:
        found = excerpt(cells[0])
        raise text.error(head[0].line, f"expected a source and a target, found {found}{TITLE_HINT}")
    source, target = end_columns(text, header) if header else (0, 1)

    after_line = header.line if header else head[0].line - 1
    table = read_numeric_body(text, delimiter, after_line, width) if source + target == 1 else None
    if table is None:
        after_line = after_line if header or has_size_line else 0  # marked rows may be data
        table = read_body(text, delimiter, after_line, width, headed=header is not None)
    if not header and not has_size_line:
        refuse_matrix(table)
        if has_size_line := not declared.line and is_size_row(table):
            declared.set_size(text, head[0].line, *(int(column[0]) for column in table.columns))
            table = table.without_first_row()
    declared.check_rows(table, exact=has_size_line)

    sources, targets = _labels(table, source, "source"), _labels(table, target, "target")
    if declared.bipartite:  # both sides are numbered from 1
        sources, targets = [f"left:{x}" for x in sources], [f"right:{x}" for x in targets]
    nodes = number_nodes(sources, targets)
    if isolated := declared.isolated_labels(text, nodes[0], exact=has_size_line):
        nodes = number_nodes(sources, targets, isolated)
    _warn_of_formatted_numbers(text, nodes[0])
    columns = _other_columns(table, header, (source, target))
    directed = _directions(table, columns)
    if directed is None:
        directed = declared.directed
    return EdgeRows(text.origin, *nodes, directed, columns, table.locate)


def _labels(table: Table, position: int, name: str) -> Column:
    column = table.columns[position]
    if not isinstance(column, np.ndarray) and "" in column:
        check_column(column, np.array(list(map(bool, column))), name, "a label", table.where)
    return column


def _warn_of_formatted_numbers(text: Text, labels: tuple[Any, ...]) -> None:
    """A spreadsheet may turn the id 1300 into 1300.0 or 1,300, in some rows or in all."""
    if labels and isinstance(labels[0], str):
        others = [label for label in labels if not label.isdigit()]
        if others and all(map(_FORMATTED_INTEGER.fullmatch, others)):
            warnings.warn(
                f"{text.origin}: labels such as {others[0]!r} look like formatted numbers and are "
                "kept as typed; if they are ids, write them as plain integers",
                stacklevel=2,
            )


def _other_columns(table: Table, header: Record | None, ends: tuple[int, int]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for position, column in enumerate(table.columns):
        name = header.cells[position] if header else ""
        if position in ends or (header and not name):
            continue
        if header and name in columns:
            raise table.text.error(header.line, f"two columns are named {name!r}; rename one")
        columns[name or ("weight" if position == 2 else f"column{position + 1}")] = column
    return columns


def _directions(table: Table, columns: dict[str, Column]) -> bool | Array | None:
    """Read Gephi's Type column. A Type that holds no direction is an ordinary column."""
    for name, column in columns.items():
        if heading(name) == "type":
            types = np.array([str(value).casefold() for value in column], dtype=object)
            known = np.isin(types, _TYPES)
            if known.any():
                check_column(column, known, name, "Directed or Undirected", table.where)
                return types == "directed"
    return None


def _read_with_dictionaries(text: Text) -> EdgeRows:
    """Read rows like `1 2 {'weight': 0.5}`, which `networkx.write_edgelist` writes."""
    sources, targets, attributes, lines = [], [], [], []
    content = text.content.split("\n")
    for record in records(text, SPACES):
        line = content[record.line - 1]
        match = _WITH_DICTIONARY.fullmatch(line)
        try:
            values = ast.literal_eval(match[3]) if match else None
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            values = None
        if not match or not isinstance(values, dict):
            found = excerpt(line)
            raise text.error(record.line, f"expected source, target and {{...}}, found {found}")
        sources.append(match[1])
        targets.append(match[2])
        attributes.append(values)
        lines.append(record.line)
    nodes, columns = number_nodes(sources, targets), attribute_columns(attributes)
    return EdgeRows(text.origin, *nodes, None, columns, lambda row: f"line {lines[row]}")
