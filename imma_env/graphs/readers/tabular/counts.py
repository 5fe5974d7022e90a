"""Lines of counts above an edge list, such as `n m`, which must not be read as edges."""

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.doubts import as_written, doubt, doubt_of_first_row, note
from imma_env.graphs.readers.tabular.declarations import COUNT
from imma_env.graphs.readers.tabular.records import Record, plain_records
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import Column
from imma_env.support.hints import hint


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


def check_node_rows(text: Text, delimiter: str, head: list[Record]) -> None:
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
        problem = f"{text.at(rows[0].line)}: these {nodes:,} rows seem to describe one node each"
        doubt(problem, f"move them to a table for {hint(nodes=...)}", as_written())


def starts_with_counts(table: CellTable) -> bool:
    """Tell whether the first row is "n m" above rows of "u v", and refuse where it may be."""
    first_row = [str(column[0]) for column in table.columns]
    if len(first_row) > 2 or len(table) < 4 or not all(map(COUNT.fullmatch, first_row)):
        return False
    n, m = map(int, first_row)
    counts = _Counts(n, m, [column[1:] for column in table.columns])
    if counts.are_met():
        note(f"'{n} {m}' taken as the counts of nodes and rows")
        return True
    if counts.are_nearly_met() or counts.fit_the_nodes_alone():
        doubt_of_first_row(f"{table.where(0)}: '{n} {m}' may count the nodes and rows")
    return False


class _Counts:
    """A first row "n m", beside the edges below it."""

    def __init__(self, n: int, m: int, edges: list[Column]) -> None:
        self.n, self.m, self.rows = n, m, len(edges[0])
        self.highest = np.max(edges) if isinstance(edges[0], np.ndarray) else np.nan
        self.is_m_a_node = _holds(edges, m)
        self.nodes = 0 if self.is_m_a_node else _count_labels(edges)
        # As an edge, the row would be tied to nothing else.
        self.is_apart = not self.is_m_a_node and not _holds(edges, n) and n >= self.nodes

    def are_met(self) -> bool:
        """Some files count an undirected edge once, and still list it both ways."""
        n, m = self.n, self.m
        if m == self.rows and (self.is_apart or self.highest < n <= limits.NODES):
            return True
        last_node = n + 1 if m < self.rows else n
        return self.rows in (m, 2 * m) and self.highest <= n and m > last_node

    def are_nearly_met(self) -> bool:
        if not self._is_m_near():
            return False
        if self.is_apart and self.n <= 2 * self.nodes:
            return True
        return self.highest in (self.n - 1, self.n) and (self.m == self.rows or self.m > self.n + 1)

    def fit_the_nodes_alone(self) -> bool:
        """Tell whether n counts the nodes, and m is far from the rows and yet no node."""
        n, m = self.n, self.m
        is_next_in_a_path = abs(m - n) <= 1 and not n + 1 < self.highest
        if self._is_m_near() or self.is_m_a_node or is_next_in_a_path:
            return False
        if n == self.nodes or (self.is_apart and self.highest < n <= 2 * self.nodes):
            return True
        return self.highest in (n - 1, n) and m > n

    def _is_m_near(self) -> bool:
        return min(abs(self.m - self.rows), abs(2 * self.m - self.rows)) <= 1 + self.rows / 10


def _holds(columns: list[Column], label: int) -> bool:
    if isinstance(columns[0], np.ndarray):
        return any(label in column for column in columns)
    return any(str(label) in column for column in columns)


def _count_labels(columns: list[Column]) -> int:
    if isinstance(columns[0], np.ndarray):
        return len(np.unique(np.concatenate(columns)))
    return len({cell for column in columns for cell in column})
