"""From the columns of a table to edges."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imma_env.graphs.doubts import as_written, doubt
from imma_env.graphs.labels import check_formatting, heading
from imma_env.graphs.numbers import check_column, parse_numbers
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.declarations import Declared
from imma_env.graphs.readers.tabular.ends import find_ends
from imma_env.graphs.readers.tabular.footers import without_totals
from imma_env.graphs.readers.tabular.nobody import without_nobody
from imma_env.graphs.readers.tabular.plausibility import (
    check_ends,
    check_lists_in_cells,
    check_two_kinds,
    refuse_grid,
)
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.surveys import check_ids_are_global, nominations
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.rows import Column, EdgeRows, number_nodes, take
from imma_env.support.arrays import Array

_DIRECTION_TYPES = ("directed", "undirected", "mutual")


def table_rows(
    table: CellTable, header: Record | None, options: ReadOptions, declared: Declared | None = None
) -> EdgeRows:
    """Find the columns with the ends, check that they are plausible, and number the nodes."""
    declared = declared or Declared()
    if not options.columns and options.format != "adjacency":
        refuse_grid(table, header)
    ends = find_ends(table, header, options, declared.is_edge_list)
    is_survey = len(ends) > 2 or options.names_slots
    if header:
        check_ids_are_global(table, header, ends[0], is_survey)
    if is_survey:
        people = [str(label) for label in _labels(table, ends[0], "source")]
        slots = [_as_texts(table.columns[position]) for position in ends[1:]]
        named = [[slot[row] for slot in slots] for row in range(len(table))]
        rows = nominations(table.text.origin, people, named, table.locate, options.nobody)
        return replace(rows, is_survey=header is not None)
    table = without_totals(table, *ends)
    if not options.columns and not declared.is_edge_list:
        check_ends(table, header, ends)
    if not (options.columns and options.format):
        check_lists_in_cells(table, header, ends)
        if header:
            check_two_kinds(table, header, ends)

    table, untied = _without_blank_targets(table, *ends)
    sources = _labels(table, ends[0], "source")
    targets = _labels(table, ends[1], "target")
    if declared.bipartite:
        sources = [f"left:{label}" for label in sources]
        targets = [f"right:{label}" for label in targets]
    nodes = number_nodes(sources, targets, untied)
    if all_labels := declared.all_labels(table, nodes.labels):
        nodes = number_nodes(sources, targets, all_labels)
    columns = _other_columns(table, header, ends)
    directed = _directions(table, columns)
    if directed is None:
        directed = declared.directed
    rows = EdgeRows(table.text.origin, *nodes, directed, columns, table.locate)
    if options.nobody is not None or not declared.line:  # a count of nodes includes all
        rows = without_nobody(rows, options.nobody)
    labels = rows.labels
    if labels and isinstance(labels[0], str) and not all(str(x).endswith(".0") for x in labels):
        rows = rows.retyped(range(len(labels)))
    check_formatting(rows.origin, rows.labels)
    return rows


def _as_texts(column: Column) -> Sequence[str]:
    if not isinstance(column, np.ndarray):
        return column
    return ["" if np.isnan(value) else str(value).removesuffix(".0") for value in column]


def _without_blank_targets(table: CellTable, source: int, target: int) -> tuple[CellTable, Column]:
    """Take out the rows with a blank target, which are people without ties, and list those."""
    targets = table.columns[target]
    is_typed = isinstance(targets, np.ndarray)
    is_blank = np.isnan(targets) if is_typed else np.array(targets, object) == ""
    if is_blank.all() or not is_blank.any():
        return table, ()
    blank, kept = np.flatnonzero(is_blank), np.flatnonzero(~is_blank)
    for position, column in enumerate(table.columns):
        if position in (source, target):
            continue
        with_a_value = blank[parse_numbers(take(column, blank)) > 0]
        if len(with_a_value):
            problem = f"{table.where(with_a_value[0])}: a value has no target"
            doubt(problem, "complete the edge or delete the row", as_written())
    return table.only(kept), take(_labels(table, source, "source"), blank)


def _labels(table: CellTable, position: int, name: str) -> Column:
    """Return a column in which every cell must be a label."""
    column = table.columns[position]
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        is_whole = (column % 1 == 0) & (np.abs(column) < 2**53)
        check_column(column, is_whole, name, "a label", table.where)
        return column.astype(np.int64)
    if not isinstance(column, np.ndarray) and "" in column:
        check_column(column, np.array(list(map(bool, column))), name, "a label", table.where)
    return column


def _other_columns(
    table: CellTable, header: Record | None, ends: tuple[int, ...]
) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for position, column in enumerate(table.columns):
        if header:
            name = header.cells[position]
        else:
            name = "weight" if position == 2 else f"column{position + 1}"
        if position in ends or not name:
            continue
        if header and name in columns:
            raise table.text.error(header.line, f"two columns are named {name!r}; rename one")
        columns[name] = column
    return columns


def _directions(table: CellTable, columns: dict[str, Column]) -> bool | Array | None:
    """Read Gephi's Type column. A Type that holds no direction is an ordinary column."""
    for name, column in columns.items():
        if heading(name) == "type":
            types = np.array([str(value).casefold() for value in column], dtype=object)
            is_known = np.isin(types, _DIRECTION_TYPES)
            if is_known.any():
                check_column(column, is_known, name, "Directed or Undirected", table.where)
                return types == "directed"
    return None
