"""From the columns of a table to edges."""

import re
import warnings
from collections import Counter

import numpy as np

from imma_env.arrays import Array
from imma_env.graphs.labels import heading, warn_of_formatting
from imma_env.graphs.numbers import check_column, parse_numbers
from imma_env.graphs.options import Options
from imma_env.graphs.readers.tabular.declarations import Declared
from imma_env.graphs.readers.tabular.ends import find_ends
from imma_env.graphs.readers.tabular.plausibility import refuse_grid, warn_of_unlikely_ends
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import Table
from imma_env.graphs.rows import Column, EdgeRows, number_nodes, take

_TYPES = ("directed", "undirected", "mutual")


def table_rows(
    table: Table,
    header: Record | None,
    options: Options,
    declared: Declared | None = None,
    is_counted: bool = False,
) -> EdgeRows:
    """Turn columns into edges."""
    text, declared = table.text, declared or Declared()
    if not options.columns and options.format != "adjacency":
        refuse_grid(table, header)
    ends = find_ends(table, header, options)
    sources = _labels(table, ends[0], "source")
    if len(ends) > 2 or options.format == "adjacency":
        return _nominations(table, sources, ends[1:])
    if not options.columns and (header or not options.format):
        warn_of_unlikely_ends(table, header, ends)
    table, loners = _without_loners(table, *ends)
    sources, targets = _labels(table, ends[0], "source"), _labels(table, ends[1], "target")
    if declared.bipartite:  # both sides are numbered from 1
        sources, targets = [f"left:{x}" for x in sources], [f"right:{x}" for x in targets]
    nodes = number_nodes(sources, targets, loners)
    if isolated := declared.isolated_labels(table, nodes[0], exact=is_counted):
        nodes = number_nodes(sources, targets, isolated)
    warn_of_formatting(text.origin, nodes[0])
    columns = _other_columns(table, header, ends)
    directed = _directions(table, columns)
    if directed is None:
        directed = declared.directed
    return EdgeRows(text.origin, *nodes, directed, columns, table.locate)


def _without_loners(table: Table, source: int, target: int) -> tuple[Table, Column]:
    """Take out the rows with a blank target, which are people without ties, and list those."""
    column = table.columns[target]
    is_blank = (
        np.isnan(column) if isinstance(column, np.ndarray) else np.array(column, object) == ""
    )
    if is_blank.all() or not is_blank.any():
        return table, ()
    blank = np.flatnonzero(is_blank)
    for other in (x for i, x in enumerate(table.columns) if i not in (source, target)):
        if len(rows := blank[parse_numbers(take(other, blank)) > 0]):
            warnings.warn(
                f"{table.where(rows[0])}: a value has no target, so the row is read as a node "
                "without ties; if it is a total or an edge, delete or complete it",
                stacklevel=2,
            )
            break
    kept = np.flatnonzero(~is_blank)
    columns = [take(each, kept) for each in table.columns]
    if not isinstance(column, np.ndarray):
        columns[target] = [_whole(cell) for cell in columns[target]]
    loners = take(_labels(table, source, "source"), blank)
    return Table(table.text, columns, lambda row: table.line_of(kept[row])), loners


def _whole(cell: str) -> str:
    """pandas writes 7.0 for 7 in a column that has gaps."""
    return re.sub(r"^([0-9]+)\.0$", r"\1", cell)


def _nominations(table: Table, respondents: Column, positions: tuple[int, ...]) -> EdgeRows:
    """Each row is someone, and those whom they named. Cells may be empty."""
    own = {str(label) for label in respondents}
    missing = {"", "nan", "NA", "N/A", "-"} - own
    named_in = [(row, str(x)) for i in positions for row, x in enumerate(table.columns[i])]
    named_in = [(row, x if x in own else _whole(x)) for row, x in named_in if x not in missing]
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
