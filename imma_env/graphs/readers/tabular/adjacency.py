"""Adjacency lists: each row is a node, and then its neighbours."""

import re
import warnings

from imma_env.graphs import limits
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.adjacency_checks import doubt_of_adjacency_list
from imma_env.graphs.readers.tabular.records import (
    SPACES,
    Record,
    leading_comments,
    plain_records,
    split_line,
)
from imma_env.graphs.readers.tabular.target_lists import find_separator, split_cell
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows, number_nodes

_WITH_COLON = re.compile(r"([^:,;\t]+?) ?:(?:[ \t]+|$)(.*)")


def is_adjacency_list(text: Text) -> bool:
    """Its extension tells, or the date that NetworkX writes above one, or `node: others`."""
    return text.suffix in (".adjlist", ".adj") or _is_from_networkx(text) or _has_colons(text)


def _is_from_networkx(text: Text) -> bool:
    return any(comment.startswith("GMT ") for _, comment in leading_comments(text))


def _has_colons(text: Text) -> bool:
    first_lines = map(str.strip, text.content[:2000].split("\n")[:20])
    lines = [line for line in first_lines if line and line[0] not in "#%"]
    # The last line is not checked, since it may have been cut short.
    return len(lines) > 1 and all(map(_WITH_COLON.fullmatch, lines[:-1])) and ":" in lines[1]


def read_adjacency_list(
    text: Text, delimiter: str, after_line: int, options: ReadOptions
) -> EdgeRows:
    """Read the rows below a line."""
    has_colons = _has_colons(text)
    records = _colon_records(text) if has_colons else list(plain_records(text, delimiter))
    records = [record for record in records if record.line > after_line]
    for line, cells, _ in records:
        if not cells[0] or cells[-1].endswith("}"):
            raise text.error(
                line,
                "expected a node and its neighbours; if this is a multiline adjacency list, "
                "read it with networkx.read_multiline_adjlist and pass the graph",
            )
    records = _with_lists_split(records)
    if _is_from_networkx(text):
        _check_names_are_whole(text, records)
    elif options.format and not has_colons:
        may_have_header = options.header is None and not after_line
        if doubt := doubt_of_adjacency_list(text, records, may_have_header):
            warnings.warn(doubt, stacklevel=2)

    sources, targets, lines = [], [], []
    for line, (node, *neighbours), _ in records:
        for neighbour in filter(None, neighbours):
            sources.append(node)
            targets.append(neighbour)
            lines.append(line)
    limits.check_size(text.origin, len(records), len(sources))
    nodes = number_nodes(sources, targets, [record.cells[0] for record in records])
    return EdgeRows(text.origin, *nodes, None, locate=lambda row: f"{text.unit} {lines[row]}")


def _colon_records(text: Text) -> list[Record]:
    """Read lines such as `ann: bob, cy`."""
    records = []
    for record in plain_records(text, "\n"):
        content = record.cells[0]
        if not (match := _WITH_COLON.fullmatch(content)):
            raise text.error(record.line, f"expected 'node: neighbours', found {excerpt(content)}")
        others = match[2].strip("[]")
        neighbours = split_line(others, "," if "," in others else SPACES)
        records.append(record._replace(cells=[match[1], *neighbours]))
    return records


def _with_lists_split(records: list[Record]) -> list[Record]:
    """Give each neighbour a cell of its own, where one cell holds several."""
    nodes = [record.cells[0] for record in records]
    separator = find_separator(nodes, [cell for record in records for cell in record.cells[1:]])
    if separator is None:
        return records
    result = []
    for record in records:
        neighbours = [name for cell in record.cells[1:] for name in split_cell(cell, separator)]
        result.append(record._replace(cells=[record.cells[0], *neighbours]))
    return result


def _check_names_are_whole(text: Text, records: list[Record]) -> None:
    """NetworkX gives every node a line, so a name without one is a piece of a longer name."""
    nodes = {record.cells[0] for record in records}
    named = [(record.line, cell) for record in records for cell in record.cells[1:] if cell]
    strays = [(line, name) for line, name in named if name not in nodes]
    if len(strays) > len(named) / 3:
        line, name = strays[0]
        problem = f"{excerpt(name)} has no line of its own, so names seem to hold spaces"
        raise text.error(line, f"{problem}; write the file with delimiter='\\t'")
