"""The formats of two families of benchmarks: DIMACS and METIS. Both number nodes from 1."""

import re
from dataclasses import replace
from itertools import islice, zip_longest

from imma_env.graphs import limits
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.marked.edge_lines import EdgeLine, numbered_rows
from imma_env.graphs.readers.tabular.declarations import COUNT
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows

DIMACS_MARK = r"\A\s*(c([ \t].*)?\n\s*)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*$"
_METIS_HEADER = re.compile(
    r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,3}))?)?\s*"
)


def _node(text: Text, line: int, cell: str, size: int) -> int:
    if not COUNT.fullmatch(cell) or not 1 <= int(cell) <= size:
        raise text.error(line, f"expected a node from 1 to {size}, found {excerpt(cell)}")
    return int(cell) - 1


def _rows(text: Text, size: int, edges: list[EdgeLine], directed: bool) -> EdgeRows:
    return replace(numbered_rows(text, edges, tuple(range(1, size + 1))), directed=directed)


def read_dimacs(text: Text, _: ReadOptions) -> EdgeRows:
    """`a` lines are arcs, and `e` lines and bare pairs are edges."""
    edges: list[EdgeLine] = []
    size, count, size_line = 0, 0, 0
    directed = False
    for line, cells in enumerate(map(str.split, text.lines()), start=1):
        if not cells or cells[0] in ("c", "n"):
            continue
        if not size_line:
            if cells[0] != "p" or len(cells) != 4 or not all(map(COUNT.fullmatch, cells[2:])):
                found = excerpt(" ".join(cells))
                raise text.error(line, f"expected 'p kind nodes edges', found {found}")
            size = int(cells[2])
            count = int(cells[3])
            size_line = line
            limits.check_size(text.at(line), size, count)
            continue
        directed |= cells[0] == "a"
        if cells[0] in ("a", "e"):
            cells = cells[1:]
        source, target, weight = [*cells, "", "", ""][:3]
        ends = _node(text, line, source, size), _node(text, line, target, size)
        edges.append(EdgeLine(*ends, line, weight or None))
    if count not in (len(edges), 2 * len(edges), len(edges) / 2):  # some count each edge twice
        problem = f"declares {count:,} edges but the file has {len(edges):,}"
        raise text.error(size_line, f"{problem}; if it is truncated fetch it again")
    return _rows(text, size, edges, directed)


def is_metis(text: Text) -> bool:
    """It has no mark, but a file that passes all its checks by chance is rare."""
    lines = [line for line in islice(text.lines(), 200) if not line.startswith("%")]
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
    """Line i lists the neighbours of node i, after its size and weights if the header says so."""
    numbered = enumerate(text.lines(), start=1)
    lines = [(line, content) for line, content in numbered if not content.startswith("%")]
    first_line, first = lines[0] if lines else (1, "")
    if not (header := _METIS_HEADER.fullmatch(first)):
        raise text.error(first_line, f"expected METIS's 'nodes edges', found {excerpt(first)}")
    size, count = int(header[1]), int(header[2])
    limits.check_size(text.at(first_line), size, 2 * count)
    has_size, has_node_weights, has_weights = (flag == "1" for flag in (header[3] or "").zfill(3))
    skipped = 1 if has_size else 0
    if has_node_weights:
        skipped += int(header[4] or 1)

    arcs: list[EdgeLine] = []
    for node, (line, content) in enumerate(lines[1:]):
        cells = content.split()[skipped:]
        neighbours, weights = (cells[::2], cells[1::2]) if has_weights else (cells, [])
        for neighbour, weight in zip_longest(neighbours, weights):
            arcs.append(EdgeLine(node, _node(text, line, neighbour, size), line, weight))
    pairs = {(arc.source, arc.target) for arc in arcs}
    if len(arcs) != 2 * count or any((v, u) not in pairs for u, v in pairs):
        raise text.error(first_line, f"expected {count:,} edges, each listed at both its ends")
    return _rows(text, size, [arc for arc in arcs if arc.source <= arc.target], directed=False)
