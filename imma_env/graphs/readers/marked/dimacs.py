"""The formats of two families of benchmarks: DIMACS and METIS. Both number nodes from 1."""

import re
from itertools import islice

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.declarations import COUNT
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows

DIMACS_MARK = r"\A\s*(c([ \t].*)?\n\s*)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*$"
_METIS_HEADER = re.compile(
    r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,3}))?)?\s*"
)
Edge = tuple[int, int, int, str | None]  # source, target, line and weight


def _node(text: Text, line: int, cell: str, size: int) -> int:
    if not COUNT.fullmatch(cell) or not 1 <= int(cell) <= size:
        raise text.error(line, f"expected a node from 1 to {size}, found {excerpt(cell)}")
    return int(cell) - 1


def _rows(text: Text, size: int, edges: list[Edge], directed: bool) -> EdgeRows:
    sources, targets = (np.array([edge[side] for edge in edges], np.int32) for side in (0, 1))
    columns = {"weight": [edge[3] for edge in edges]} if any(edge[3] for edge in edges) else {}
    labels = tuple(range(1, size + 1))
    return EdgeRows(
        text.origin, labels, sources, targets, directed, columns, lambda x: f"line {edges[x][2]}"
    )


def read_dimacs(text: Text, _: ReadOptions) -> EdgeRows:
    """`a` lines are arcs; `e` lines and bare pairs are edges."""
    edges: list[Edge] = []
    size = count = size_line = 0
    directed = False
    for line, cells in enumerate(map(str.split, text.lines()), start=1):
        if not cells or cells[0] in ("c", "n"):
            continue
        if not size_line:
            if cells[0] != "p" or len(cells) != 4 or not all(map(COUNT.fullmatch, cells[2:])):
                raise text.error(
                    line, f"expected 'p kind nodes edges', found {excerpt(' '.join(cells))}"
                )
            size, count, size_line = int(cells[2]), int(cells[3]), line
            limits.check_size(text.at(line), size, count)
            continue
        directed |= cells[0] == "a"
        ends = [*cells[cells[0] in ("a", "e") :], "", ""]
        edges.append(
            (
                _node(text, line, ends[0], size),
                _node(text, line, ends[1], size),
                line,
                ends[2] or None,
            )
        )
    if count not in (len(edges), 2 * len(edges), len(edges) / 2):  # some count each edge twice
        problem = f"declares {count:,} edges but the file has {len(edges):,}"
        raise text.error(size_line, f"{problem}; if it is truncated fetch it again")
    return _rows(text, size, edges, directed)


def is_metis(text: Text) -> bool:
    """It has no mark, but a file that passes all its checks by chance is rare."""
    lines = [x for x in islice(text.lines(), 200) if not x.startswith("%")]
    if not lines or not (header := _METIS_HEADER.fullmatch(lines[0])):
        return False
    is_named = text.suffix in (".graph", ".metis")
    if not is_named and all(len(line.split()) in (0, 2) for line in lines):
        return False
    if not 0 <= text.content.count("\n") - int(header[1]) < 200:
        return False
    try:
        return len(read_metis(text, ReadOptions()).sources) > 0
    except ValueError:
        return False


def read_metis(text: Text, _: ReadOptions) -> EdgeRows:
    """Line i lists the neighbours of node i."""
    lines = [x for x in enumerate(text.lines(), start=1) if not x[1].startswith("%")]
    first_line, first = lines[0] if lines else (1, "")
    if not (header := _METIS_HEADER.fullmatch(first)):
        raise text.error(first_line, f"expected METIS's 'nodes edges', found {excerpt(first)}")
    size, count = int(header[1]), int(header[2])
    limits.check_size(text.at(first_line), size, 2 * count)
    has_size, has_node_weights, has_weights = (x == "1" for x in (header[3] or "").zfill(3))
    skipped = has_size + has_node_weights * int(header[4] or 1)
    edges: list[Edge] = []
    for node, (line, content) in enumerate(lines[1:]):
        cells = content.split()[skipped:]
        for place in range(0, len(cells), 1 + has_weights):
            weight = "".join(cells[place + 1 : place + 1 + has_weights]) or None
            edges.append((node, _node(text, line, cells[place], size), line, weight))
    arcs = {edge[:2] for edge in edges}
    if len(edges) != 2 * count or any((v, u) not in arcs for u, v in arcs):
        raise text.error(first_line, f"expected {count:,} edges, each listed at both its ends")
    return _rows(text, size, [edge for edge in edges if edge[0] <= edge[1]], directed=False)
