"""What the top of an edge list declares, and holding the rows to it."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.readers.tabular.records import Record, leading_comments
from imma_env.graphs.readers.tabular.tables import Table
from imma_env.graphs.readers.text import Text

COUNT = re.compile(r"[0-9]{1,100}")
_FILLER = r"((un)?weighted|(un)?signed|simple|an?|the|this|is|graph|network|edges?|list|type|and)"
_DIRECTION = re.compile(
    rf"(?:{_FILLER}\W+)*(?P<un>un)?directed(\s+(graph|network)\b|\s*[,;:(]|(\W+{_FILLER})*\W*$)",
    re.IGNORECASE,
)
_SNAP_SIZE = re.compile(r"nodes:\s*([0-9]{1,100})\s+edges:\s*([0-9]{1,100})", re.IGNORECASE)
_KONECT_KIND = re.compile(r"(sym|asym|bip)(\s+\S+)?")


@dataclass
class Declared:
    directed: bool | None = None
    bipartite: bool = False
    nodes: int = 0
    rows: int = 0  # -1 under a lone count
    line: int = 0

    def set_size(self, text: Text, line: int, nodes: int, rows: int) -> None:
        limits.check_size(text.at(line), nodes, rows)
        self.nodes, self.rows, self.line = nodes, rows, line

    def check_rows(self, table: Table, exact: bool) -> None:
        # Some count an undirected edge once and still list it both ways.
        is_off = exact and self.rows >= 0 and len(table) not in (self.rows, 2 * self.rows)
        if len(table) < self.rows or is_off:
            raise table.text.error(
                self.line,
                f"declares {self.rows:,} rows but the file has {len(table):,}; "
                "if it is truncated fetch it again, or else correct the count",
            )

    def isolated_labels(self, table: Table, labels: tuple[object, ...], exact: bool) -> range:
        """Return all the declared nodes' labels if the rows mention fewer."""
        text = table.text
        if self.rows < 0 and self.nodes == len(table) and labels[-1] != self.nodes - (0 in labels):
            return range(0)  # that count is of the rows
        if len(labels) > self.nodes and exact:
            problem = f"declares {self.nodes:,} nodes but the rows name {len(labels):,}"
            raise text.error(self.line, f"{problem}; correct the count")
        if len(labels) >= self.nodes:
            return range(0)
        first = 0 if labels[:1] == (0,) else 1
        numbered = range(first, first + self.nodes)
        if all(isinstance(label, int) and label in numbered for label in labels[:1] + labels[-1:]):
            return numbered
        problem = (
            f"declares {self.nodes:,} nodes, but the rows name {len(labels):,} and do not number "
            "them from 0 or 1, so the others have no label"
        )
        if exact:
            raise text.error(self.line, f"{problem}; correct the count")
        warnings.warn(f"{text.at(self.line)}: {problem} and are left out", stacklevel=2)
        return range(0)


def read_declarations(text: Text) -> Declared:
    """Read SNAP's and KONECT's comments."""
    declared = Declared()
    konect = False
    for line, comment in leading_comments(text):
        counts = comment.split()
        if match := _DIRECTION.match(comment):
            if declared.directed is None:
                declared.directed = not match["un"]
        elif match := _SNAP_SIZE.match(comment):
            declared.set_size(text, line, int(match[1]), int(match[2]))
        elif match := _KONECT_KIND.fullmatch(comment):
            konect = True
            declared.directed, declared.bipartite = match[1] == "asym", match[1] == "bip"
        elif konect and len(counts) == 3 and all(map(COUNT.fullmatch, counts)):
            nodes = 0 if declared.bipartite else max(int(counts[1]), int(counts[2]))
            declared.set_size(text, line, nodes, int(counts[0]))
    return declared


def size_lines(head: list[Record]) -> int:
    """Count the rows on top that are narrower or wider than the edges, and hold their counts.

    They are "n m" above rows of "u v p ...", "n n m" above rows of "u v", or "n" and perhaps "m".
    """
    widths, first = [len(record.cells) for record in head], head[0].cells
    count = 2 if widths[:2] == [1, 1] else 1
    below = widths[count:]
    if not below or not all(COUNT.fullmatch(x) for record in head[:count] for x in record.cells):
        return 0
    if widths[0] == 3:
        return first[0] == first[1] and set(below) == {2}
    usual = max(set(below), key=below.count)
    if 2 * below.count(usual) <= len(below):
        return 0
    has_room = int(first[0]) >= len({x for record in head[count:] for x in record.cells[:2]})
    is_narrow = widths[0] not in below and widths[0] < min(usual, 3)
    return count * (is_narrow and (has_room or (widths[0], usual) == (2, 3)))


def is_size_row(table: Table) -> bool:
    """Tell whether the first row is "n m" above rows of "u v", where it looks like an edge."""
    counts, rows = [str(column[0]) for column in table.columns], len(table) - 1
    if len(counts) > 2 or rows < 3 or not all(map(COUNT.fullmatch, counts)):
        return False
    (n, m), rest = map(int, counts), [column[1:] for column in table.columns]
    is_near = min(abs(m - rows), abs(2 * m - rows)) <= 1 + rows / 10
    labels = {str(x) for column in rest for x in column} if is_near else set(counts)
    is_apart = not labels & set(counts) and n >= len(labels)
    highest = np.max(rest) if isinstance(rest[0], np.ndarray) else np.nan
    if (is_apart and m == rows) or (rows in (m, 2 * m) and highest <= n < m - (m < rows)):
        return True  # m is no node's number
    start = f"{table.where(0)}: '{n} {m}' is read as"
    if m == rows and highest < n <= limits.NODES:  # and here n is none
        advice = "pass header=True to confirm, or header=False if it is an edge"
        warnings.warn(f"{start} the counts of nodes and rows; {advice}", stacklevel=2)
        return True
    counts_nodes = highest in (n - 1, n) and (m == rows or m > n + 1)
    if counts_nodes or (is_apart and n <= 2 * len(labels)):
        advice = "if it counts nodes and rows, pass header=True, or header=False to confirm"
        warnings.warn(f"{start} an edge; {advice}", stacklevel=2)
    return False
