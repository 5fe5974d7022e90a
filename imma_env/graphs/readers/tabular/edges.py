"""From the columns of a table to edges."""

import re
import warnings
from collections import Counter
from typing import Any

import numpy as np

from imma_env.arrays import Array
from imma_env.graphs.labels import heading
from imma_env.graphs.numbers import check_column
from imma_env.graphs.options import Options
from imma_env.graphs.readers.tabular.declarations import (
    Declared,
)
from imma_env.graphs.readers.tabular.ends import EDGES, find_ends
from imma_env.graphs.readers.tabular.matrices import MATRIX
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import Table
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import Column, EdgeRows, number_nodes, unclear

_FORMATTED_INTEGER = re.compile(r"[0-9]+[.,]0+|[0-9]{1,3}([., ][0-9]{3})+")
_TYPES = ("directed", "undirected", "mutual")


def table_rows(
    table: Table,
    header: Record | None,
    options: Options,
    declared: Declared | None = None,
    is_counted: bool = False,
) -> EdgeRows:
    """Turn columns into edges."""
    text, declared, ends = table.text, declared or Declared(), find_ends(table, header, options)
    sources = _labels(table, ends[0], "source")
    if len(ends) > 2 or options.format == "adjacency":
        return _nominations(table, sources, ends[1:])
    targets = _labels(table, ends[1], "target")
    if declared.bipartite:  # both sides are numbered from 1
        sources, targets = [f"left:{x}" for x in sources], [f"right:{x}" for x in targets]
    nodes = number_nodes(sources, targets)
    if isolated := declared.isolated_labels(text, nodes[0], exact=is_counted):
        nodes = number_nodes(sources, targets, isolated)
    if (
        set(nodes[0][:3]) <= {0, 1}
        and min(len(table), len(table.columns)) > 3
        and not options.format
    ):
        raise unclear(table.where(0), MATRIX, EDGES)
    _warn_of_formatted_numbers(text, nodes[0])
    columns = _other_columns(table, header, ends)
    directed = _directions(table, columns)
    if directed is None:
        directed = declared.directed
    return EdgeRows(text.origin, *nodes, directed, columns, table.locate)


def _nominations(table: Table, respondents: Column, positions: tuple[int, ...]) -> EdgeRows:
    """Each row is someone, and those whom they named. Cells may be empty."""
    own = {str(label) for label in respondents}
    missing = {"", "nan", "NA", "N/A", "-"} - own
    named_in = [(row, str(x)) for i in positions for row, x in enumerate(table.columns[i])]
    # pandas writes 7.0 for 7 in a column that has gaps.
    named_in = [
        (row, re.sub(r"^([0-9]+)\.0$", r"\1", x) if x not in own else x)
        for row, x in named_in
        if x not in missing
    ]
    strangers = Counter(x for _, x in named_in if x not in own)
    if codes := [x for x in strangers if re.fullmatch(r"0|-[0-9]+|9{2,}|none|null", x.casefold())]:
        warnings.warn(
            f"{table.text.origin}: {codes[0]!r} is named but has no row, and is read as a node; "
            "if it stands for no answer, empty those cells",
            stacklevel=2,
        )
    sources, targets = [str(respondents[row]) for row, _ in named_in], [x for _, x in named_in]
    nodes = number_nodes(sources, targets, sorted(own))
    return EdgeRows(table.text.origin, *nodes, None, {}, lambda x: table.locate(named_in[x][0]))


def _labels(table: Table, position: int, name: str) -> Column:
    column = table.columns[position]
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        is_whole = (column % 1 == 0) & (np.abs(column) < 2**53)
        check_column(column, is_whole, name, "a label", table.where)
        return column.astype(np.int64)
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


def _other_columns(table: Table, header: Record | None, ends: tuple[int, ...]) -> dict[str, Column]:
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
