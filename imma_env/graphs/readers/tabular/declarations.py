"""What the top of an edge list declares, and holding the rows to it."""

import re
from dataclasses import dataclass

from imma_env.graphs import limits
from imma_env.graphs.doubts import note
from imma_env.graphs.readers.tabular.records import leading_comments
from imma_env.graphs.readers.tabular.tables import CellTable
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
    """What a table says of itself.

    Attributes:
        directed: None where it does not say.
        bipartite: Whether its two columns number two kinds of node, each from 1.
        nodes: The number of nodes, or 0.
        rows: The number of rows. It is None where one count stands alone, and may be either.
        line: Where the counts stand, or 0 if there are none.
        is_exact: Whether the counts must be met, as on a line of their own. Those in a comment
            need only be reached.
        is_edge_list: Whether the layout is beyond doubt.
    """

    directed: bool | None = None
    bipartite: bool = False
    nodes: int = 0
    rows: int | None = 0
    line: int = 0
    is_exact: bool = False
    is_edge_list: bool = False

    def set_size(self, text: Text, line: int, nodes: int, rows: int | None) -> None:
        limits.check_size(text.at(line), nodes, rows or 0)
        self.nodes = nodes
        self.rows = rows
        self.line = line

    def miscount(self, table: CellTable) -> str | None:
        """Say how the table's length differs from the declared one, if it does."""
        if self.rows is None:
            return None
        # Some count an undirected edge once, and still list it both ways.
        is_off = self.is_exact and len(table) not in (self.rows, 2 * self.rows)
        if len(table) < self.rows or is_off:
            return f"declares {self.rows:,} rows but the file has {len(table):,}"
        return None

    def check_rows(self, table: CellTable, *other_advice: str) -> None:
        if problem := self.miscount(table):
            advice = "if it is truncated fetch it again, or else correct the count"
            raise table.text.error(self.line, problem, advice, *other_advice)

    def all_labels(self, table: CellTable, labels: tuple[object, ...]) -> range:
        """Return the labels of all declared nodes if the rows name fewer, and else no label."""
        text, first = table.text, 0 if labels[:1] == (0,) else 1
        numbered = range(first, first + self.nodes)
        if self.rows is None and self.nodes == len(table) and labels[-1] != numbered[-1]:
            return range(0)  # the lone count is of the rows
        if len(labels) > self.nodes and self.is_exact:
            problem = f"declares {self.nodes:,} nodes but the rows name {len(labels):,}"
            raise text.error(self.line, f"{problem}; correct the count")
        if len(labels) >= self.nodes:
            return range(0)
        if all(isinstance(label, int) and label in numbered for label in labels[:1] + labels[-1:]):
            return numbered
        problem = (
            f"declares {self.nodes:,} nodes, but the rows name {len(labels):,} and do not number "
            "them from 0 or 1, so the others have no label"
        )
        if self.is_exact:
            raise text.error(self.line, f"{problem}; correct the count")
        note(f"left out {self.nodes - len(labels):,} declared nodes that no row names")
        return range(0)


def read_declarations(text: Text) -> Declared:
    """Read SNAP's and KONECT's comments."""
    declared = Declared()
    is_konect = False
    for line, comment in leading_comments(text):
        counts = comment.split()
        if match := _DIRECTION.match(comment):
            if declared.directed is None:
                declared.directed = not match["un"]
        elif match := _SNAP_SIZE.match(comment):
            declared.set_size(text, line, int(match[1]), int(match[2]))
        elif match := _KONECT_KIND.fullmatch(comment):
            is_konect = True
            declared.directed = match[1] == "asym"
            declared.bipartite = match[1] == "bip"
        elif is_konect and len(counts) == 3 and all(map(COUNT.fullmatch, counts)):
            rows, sources, targets = map(int, counts)
            declared.set_size(text, line, 0 if declared.bipartite else max(sources, targets), rows)
    return declared
