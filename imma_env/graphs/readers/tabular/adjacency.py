"""Adjacency lists: a node, and then its neighbours."""

import re
import warnings
from collections import Counter

from imma_env.graphs import limits
from imma_env.graphs.labels import INTEGER
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.options import Options
from imma_env.graphs.readers.tabular.ends import ADJACENCY, EDGES
from imma_env.graphs.readers.tabular.records import (
    SPACES,
    Record,
    leading_comments,
    plain_records,
    split_line,
)
from imma_env.graphs.readers.tabular.tables import TITLE_HINT
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows, number_nodes, unclear

_WITH_COLON = re.compile(r"([^:,;\t]+?) ?:(?:[ \t]+|$)(.*)")


def is_adjacency_list(text: Text) -> bool:
    """Its extension tells, or the date that NetworkX writes above one, or `node: others`."""
    return text.suffix in (".adjlist", ".adj") or _is_dated(text) or _has_colons(text)


def _is_dated(text: Text) -> bool:
    return any(comment.startswith("GMT ") for _, comment in leading_comments(text))


def _has_colons(text: Text) -> bool:
    lines = [
        x for x in map(str.strip, text.content[:2000].split("\n")[:20]) if x and x[0] not in "#%"
    ]
    return len(lines) > 1 and all(map(_WITH_COLON.fullmatch, lines[:-1])) and ":" in lines[1]


def read_adjacency_list(text: Text, delimiter: str, after_line: int, options: Options) -> EdgeRows:
    has_colons = _has_colons(text)
    nodes: list[str] = []
    edges: list[tuple[str, str, int]] = []
    for line, cells, _ in plain_records(text, "\n" if has_colons else delimiter):
        if has_colons:
            if not (match := _WITH_COLON.fullmatch(cells[0])):
                raise text.error(line, f"expected 'node: neighbours', found {excerpt(cells[0])}")
            others = match[2].strip("[]")
            cells = [match[1], *split_line(others, "," if "," in others else SPACES)]
        if line <= after_line:
            continue
        if not cells[0] or cells[-1].endswith("}"):
            raise text.error(
                line,
                "expected a node and its neighbours; if this is a multiline adjacency list, "
                "read it with networkx.read_multiline_adjlist and pass the graph",
            )
        nodes.append(cells[0])
        edges += [(cells[0], other, line) for other in cells[1:] if other]
    listed = set(nodes)
    strays = [edge for edge in edges if edge[1] not in listed]
    if _is_dated(text) and len(strays) > len(edges) / 3:  # NetworkX gives every node a line
        problem = f"{excerpt(strays[0][1])} has no line of its own, so names seem to hold spaces"
        raise text.error(strays[0][2], f"{problem}; write the file with delimiter='\\t'")
    if options.format and options.header is None and not (after_line or has_colons):
        _warn_of_first_row(text, list(plain_records(text, delimiter)))
    limits.check_size(text.origin, len(nodes), len(edges))
    ends = number_nodes([x[0] for x in edges], [x[1] for x in edges], nodes)
    return EdgeRows(text.origin, *ends, None, {}, lambda row: f"{text.unit} {edges[row][2]}")


def _warn_of_first_row(text: Text, rows: list[Record]) -> None:
    """A line of counts or a title is refused as an edge, and must not pass here as a node."""
    first, below = rows[0].cells, rows[1:]
    labels = {cell for row in below for cell in row.cells}
    is_apart, starts = not labels & set(first), [row.cells[0] for row in below]
    counts = len(first) < 3 and first[0] == str(len(labels)) and (is_apart or first[0] in starts)
    if len(below) > 2 and (counts or (is_apart and len({len(row.cells) for row in below}) == 1)):
        warnings.warn(
            f"{text.at(rows[0].line)}: {excerpt(' '.join(first))} is read as a node's row; if it "
            "is a title or a count, pass header=True, or header=False to confirm",
            stacklevel=2,
        )


def ragged_width(text: Text, delimiter: str, after_line: int, is_edge_list: bool) -> int:
    """Return the widest row of a table with no header, if its last columns are plainly optional."""
    rows = [x for x in plain_records(text, delimiter) if x.line > after_line]
    widths = [max(i for i, cell in enumerate(x.cells) if cell or i == 1) + 1 for x in rows]
    odd = next((x for x, width in zip(rows, widths, strict=True) if width != widths[0]), None)
    if odd is None or (is_edge_list and min(widths) > 1):
        return max(widths)
    extras = [cell for x in rows for cell in x.cells[2:] if cell]
    names_each_once = len({x.cells[0] for x in rows}) == len(rows)
    ends = {cell for x in rows for cell in x.cells[:2]}
    are_numbers = all(map(NUMBER.fullmatch, extras))
    may_be_nodes = all(map(INTEGER.fullmatch, extras)) if are_numbers else bool(ends & set(extras))
    has_title = Counter(widths)[widths[0]] == 1 and len(set(widths[1:])) == 1
    has_title = has_title and not any(set(rows[0].cells[:2]) & set(x.cells) for x in rows[1:])
    # Words could be parts of names that hold the delimiter.
    are_values = are_numbers or (delimiter != SPACES and not may_be_nodes)
    if min(widths) > 1 and not has_title and are_values and not (may_be_nodes and names_each_once):
        return max(widths)
    raise _uneven(text, delimiter, odd, widths[0], has_title)


def _uneven(text: Text, delimiter: str, odd: Record, width: int, has_title: bool) -> ValueError:
    found = f"{len(odd.cells)}: {excerpt(delimiter.join(odd.cells))}"
    problem = f"{text.at(odd.line)}: expected {width} cells, found {found}"
    return ValueError(problem + TITLE_HINT) if has_title else unclear(problem, ADJACENCY, EDGES)
