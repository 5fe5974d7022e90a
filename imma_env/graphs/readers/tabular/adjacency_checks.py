"""Checks on a table that is read as an adjacency list, with no header to tell its columns apart.

Nearly any table can be read in that way, so the result is searched for what is surely no node: a
title, a line of counts, a column of attributes, a block of values, or the entries of a matrix.
"""

import re

from imma_env.graphs.doubts import as_written, doubt, doubt_of_first_row
from imma_env.graphs.readers.tabular.plausibility import doubt_of_groups
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.support.hints import hint

_FEWEST_ROWS = 4  # fewer show no pattern


def check_adjacency_list(text: Text, records: list[Record], may_have_header: bool) -> None:
    """Refuse these rows if some of their cells seem to be no nodes."""
    if len(records) < _FEWEST_ROWS:
        return
    rows = [_filled(record.cells) for record in records]
    to_table = f"move them to a table for {hint(nodes=...)}"
    if may_have_header and (_is_line_of_counts(rows) or _is_title(rows)):
        problem = f"{text.at(records[0].line)}: {excerpt(' '.join(rows[0]))} may be a title"
        doubt_of_first_row(problem)
    if _is_matrix(rows):
        problem = f"{text.origin}: the rows hold only 0 and 1, as a matrix does"
        doubt(problem, "fill a matrix up to a square", as_written())
    if count := _values_at_the_end(rows):
        problem = f"the last {count:,} rows look like a value for each node"
        doubt(f"{text.at(records[-count].line)}: {problem}", to_table, as_written())
    if (row := _damaged_edge(rows)) is not None:
        problem = f"{excerpt(rows[row][0])} looks like an edge with the wrong separator"
        doubt(f"{text.at(records[row].line)}: {problem}", "mend it", as_written())
    if (column := _attribute_column([record.cells for record in records])) is not None:
        values = f"values such as {excerpt(records[-1].cells[column])}, which have no row"
        doubt(f"{text.origin}: column {column} holds {values}", to_table, as_written())
    starts = [cells[0] for cells in rows]
    if len(set(starts)) < 0.9 * len(starts) and any(len(cells) > 2 for cells in rows):
        doubt_of_groups(text.origin)


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _labels(rows: list[list[str]]) -> set[str]:
    return {cell for cells in rows for cell in cells}


def _is_line_of_counts(rows: list[list[str]]) -> bool:
    """Tell whether the first row starts with the number of nodes, and perhaps that of the edges."""
    first, below = rows[0], rows[1:]
    if not all(cell.isdecimal() for cell in first[:2]):
        return False
    labels = _labels(below)
    has_own_row = any(cells[0] == first[0] for cells in below)
    if len(first) < 3 and first[0] == str(len(labels)):
        return has_own_row or not labels & set(first)
    tied = [cells for cells in below if len(cells) > 1]
    counts_nodes = int(first[0]) in (len(labels), len(_labels(tied)))
    return counts_nodes and len(first) > 1 and first[1] not in _labels(tied)


def _is_title(rows: list[list[str]]) -> bool:
    """Tell whether the first row has nothing in common with the others, which do among them."""
    first, below = rows[0], rows[1:]
    if _labels(below) & set(first):
        return False
    if len({len(cells) for cells in below}) == 1:
        return True
    named = [cell for cells in below for cell in cells[1:]]
    return len(first) > 1 and len(below) > _FEWEST_ROWS and _share_with_a_row(named, below) > 0.8


def _share_with_a_row(names: list[str], rows: list[list[str]]) -> float:
    nodes = {cells[0] for cells in rows}
    return sum(name in nodes for name in names) / max(len(names), 1)


def _is_matrix(rows: list[list[str]]) -> bool:
    has_repeats = any(len(set(cells[1:])) < len(cells[1:]) for cells in rows)
    return has_repeats and _labels([cells[1:] for cells in rows[1:]]) <= {"0", "1"}


def _values_at_the_end(rows: list[list[str]]) -> int:
    """Count the lone cells that end the file, if there is one for each node above them."""
    count = next((i for i, cells in enumerate(reversed(rows)) if len(cells) > 1), 0)
    if count < _FEWEST_ROWS:
        return 0
    values = _labels(rows[-count:])
    nodes = _labels(rows[:-count])
    is_one_for_each = count >= len(nodes) and not values <= nodes
    return count if is_one_for_each or len(values) < count else 0


def _damaged_edge(rows: list[list[str]]) -> int | None:
    """Find a lone cell that holds two of the graph's nodes."""
    nodes = _labels([cells for cells in rows if len(cells) > 1])
    for row, cells in enumerate(rows):
        if len(cells) == 1 and cells[0] not in nodes:
            parts = re.split(r"[\s,;|]+", cells[0])
            if len(parts) > 1 and nodes.issuperset(parts):
                return row
    return None


def _attribute_column(rows: list[list[str]]) -> int | None:
    """Find a column that is always filled and names no one with a row, where another one does."""
    shortest = min(map(len, rows))
    columns = {
        column: [cells[column] for cells in rows if len(cells) > column and cells[column]]
        for column in range(1, min(max(map(len, rows)), 12))
    }
    shares = {column: _share_with_a_row(cells, rows) for column, cells in columns.items()}
    if max(shares.values(), default=0) < 0.6:
        return None
    for column in range(1, min(shortest, 12)):
        if len(columns[column]) == len(rows) and shares[column] == 0:
            return column
    return None
