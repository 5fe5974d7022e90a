"""Lines of counts above an edge list, such as `n m`, which must not be read as edges."""

import warnings

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.readers.tabular.declarations import COUNT
from imma_env.graphs.readers.tabular.records import Record, plain_records
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import Column


def count_lines(head: list[Record]) -> int:
    """Return how many rows on top hold counts, where their width sets them apart from the edges.

    They are "n m" above rows of "u v p ...", "n n m" above rows of "u v", or "n" and perhaps "m".
    """
    widths = [len(record.cells) for record in head]
    lines = 2 if widths[:2] == [1, 1] else 1
    counts = [cell for record in head[:lines] for cell in record.cells]
    widths_below = widths[lines:]
    if not widths_below or not all(map(COUNT.fullmatch, counts)):
        return 0
    if widths[0] == 3:
        return 1 if counts[0] == counts[1] and set(widths_below) == {2} else 0
    usual_width = max(set(widths_below), key=widths_below.count)
    if 2 * widths_below.count(usual_width) <= len(widths_below):
        return 0
    if widths[0] in widths_below or widths[0] >= min(usual_width, 3):
        return 0
    labels = {cell for record in head[lines:] for cell in record.cells[:2]}
    has_room = int(counts[0]) >= len(labels)
    return lines if has_room or (widths[0], usual_width) == (2, 3) else 0


def warn_of_node_rows(text: Text, delimiter: str, head: list[Record]) -> None:
    """Some files have "n" or "n m", then a row for each node, and only then the edges."""
    counts = head[0].cells
    if len(counts) > 2 or not all(map(COUNT.fullmatch, counts)) or int(counts[0]) < 3:
        return
    nodes, edges = int(counts[0]), int(counts[-1])
    firsts = [record.cells[0] for record in head[1 : nodes + 1]]
    if len(set(firsts)) < len(firsts):
        return
    rows = list(plain_records(text, delimiter))[1:]
    listed = {record.cells[0] for record in rows[:nodes]}
    has_the_edges = len(rows) - nodes in (edges, 2 * edges) or len(counts) == 1
    if len(listed) == nodes < len(rows) and has_the_edges and rows[-1].cells[0] in listed:
        warnings.warn(
            f"{text.at(rows[0].line)}: the {nodes:,} rows from here are read as edges, but seem to "
            "describe one node each; if so, move them to a table for nodes=",
            stacklevel=2,
        )


def starts_with_counts(table: CellTable) -> bool:
    """Tell whether the first row is "n m" above rows of "u v", where it looks like an edge.

    It warns where that is in doubt.
    """
    first_row = [str(column[0]) for column in table.columns]
    rows = len(table) - 1
    if len(first_row) > 2 or rows < 3 or not all(map(COUNT.fullmatch, first_row)):
        return False
    n, m = map(int, first_row)
    rest = [column[1:] for column in table.columns]
    highest = np.max(rest) if isinstance(rest[0], np.ndarray) else np.nan
    # Some count an undirected edge once, and still list it both ways.
    is_m_near = min(abs(m - rows), abs(2 * m - rows)) <= 1 + rows / 10
    is_m_a_label = _holds(rest, m)
    num_labels = 0 if is_m_a_label else _count_labels(rest)
    are_apart = not is_m_a_label and not _holds(rest, n) and n >= num_labels
    is_m_beyond_the_nodes = highest <= n and m > (n + 1 if m < rows else n)

    if (are_apart and m == rows) or (rows in (m, 2 * m) and is_m_beyond_the_nodes):
        return True
    start = f"{table.where(0)}: '{n} {m}' is read as"
    if m == rows and highest < n <= limits.NODES:
        advice = "pass header=True to confirm, or header=False if it is an edge"
        warnings.warn(f"{start} the counts of nodes and rows; {advice}", stacklevel=2)
        return True

    is_n_the_last_node = highest in (n - 1, n)
    has_some_room = are_apart and n <= 2 * num_labels
    if is_m_near:
        is_in_doubt = has_some_room or (is_n_the_last_node and (m == rows or m > n + 1))
    else:
        is_n_a_count = n == num_labels or (has_some_room and n > highest)
        is_n_a_count = is_n_a_count or (is_n_the_last_node and m > n)
        is_in_doubt = is_n_a_count and not is_m_a_label and (abs(m - n) > 1 or n + 1 < highest)
    if is_in_doubt:
        advice = "if it counts nodes and rows, pass header=True, or header=False to confirm"
        warnings.warn(f"{start} an edge; {advice}", stacklevel=2)
    return False


def _holds(columns: list[Column], label: int) -> bool:
    if isinstance(columns[0], np.ndarray):
        return any(label in column for column in columns)
    return any(str(label) in column for column in columns)


def _count_labels(columns: list[Column]) -> int:
    if isinstance(columns[0], np.ndarray):
        return len(np.unique(np.concatenate(columns)))
    return len({cell for column in columns for cell in column})
