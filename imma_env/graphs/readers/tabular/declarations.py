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
_SNAP_DIRECTION = re.compile(r"(un)?directed(\s+(graph|network)\b|$)", re.IGNORECASE)
_SNAP_SIZE = re.compile(r"nodes:\s*([0-9]{1,100})\s+edges:\s*([0-9]{1,100})", re.IGNORECASE)
_KONECT_KIND = re.compile(r"(sym|asym|bip)(\s+\S+)?")


@dataclass
class Declared:
    directed: bool | None = None
    bipartite: bool = False
    nodes: int = 0
    rows: int = 0
    line: int = 0

    def set_size(self, text: Text, line: int, nodes: int, rows: int) -> None:
        limits.check_size(text.at(line), nodes, rows)
        self.nodes, self.rows, self.line = nodes, rows, line

    def check_rows(self, table: Table, exact: bool) -> None:
        # Some count an undirected edge once and still list it both ways.
        if len(table) < self.rows or (exact and len(table) not in (self.rows, 2 * self.rows)):
            raise table.text.error(
                self.line,
                f"declares {self.rows:,} rows but the file has {len(table):,}; "
                "if it is truncated fetch it again, or else correct the count",
            )

    def isolated_labels(self, text: Text, labels: tuple[object, ...], exact: bool) -> range:
        """Return all the declared nodes' labels if the rows mention fewer."""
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
        if match := _SNAP_DIRECTION.match(comment):
            if declared.directed is None:
                declared.directed = not match[1]
        elif match := _SNAP_SIZE.match(comment):
            declared.set_size(text, line, int(match[1]), int(match[2]))
        elif match := _KONECT_KIND.fullmatch(comment):
            konect = True
            declared.directed, declared.bipartite = match[1] == "asym", match[1] == "bip"
        elif konect and len(counts) == 3 and all(map(COUNT.fullmatch, counts)):
            nodes = 0 if declared.bipartite else max(int(counts[1]), int(counts[2]))
            declared.set_size(text, line, nodes, int(counts[0]))
    return declared


def is_size_line(head: list[Record]) -> bool:
    """Tell whether the first row is "n m" above rows of "u v p", or "n n m" above rows of "u v"."""
    widths, first = [len(record.cells) for record in head], head[0].cells
    if not all(map(COUNT.fullmatch, first)):
        return False
    if widths[0] == 3 and first[0] == first[1]:
        return set(widths[1:]) == {2}
    return (
        widths[0] == 2
        and widths.count(3) > 0
        and 2 not in widths[1:]
        and 2 * widths.count(3) > len(widths) - 1
    )


def is_size_row(table: Table) -> bool:
    """Tell whether the first row is "n m" above rows of "u v", where it looks like an edge."""
    sources, targets = table.columns[:2]
    if len(table.columns) > 2 or len(table) < 4:
        return False
    if str(targets[0]) == str(len(table) - 1):
        labels = set(map(str, sources[1:])) | set(map(str, targets[1:]))
        counts = {str(sources[0]), str(targets[0])}
        if (
            all(map(COUNT.fullmatch, counts))
            and int(sources[0]) >= len(labels)
            and not labels & counts
        ):
            return True
    if not isinstance(sources, np.ndarray):
        return False
    nodes, rows, highest = sources[0], targets[0], np.max([sources[1:], targets[1:]])
    counts_rows, counts_nodes = rows == len(table) - 1, highest in (nodes - 1, nodes)
    if counts_rows and highest <= nodes < rows:  # m is then no node's number
        return True
    start = f"{table.where(0)}: '{nodes} {rows}' is read as"
    if counts_rows and highest < nodes <= limits.NODES:  # and here n is none
        if rows <= highest:
            advice = "pass header=True to confirm, or header=False if it is an edge"
            warnings.warn(f"{start} the counts of nodes and rows; {advice}", stacklevel=2)
        return True
    if counts_nodes and (counts_rows or rows > nodes + 1):
        advice = "if it counts nodes and rows, pass header=True, or header=False to confirm"
        warnings.warn(f"{start} an edge; {advice}", stacklevel=2)
    return False
