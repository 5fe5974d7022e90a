"""Adjacency lists: each row is a node, and then its neighbours."""

import re
from dataclasses import replace

from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.adjacency_checks import check_adjacency_list
from imma_env.graphs.readers.tabular.records import (
    SPACES,
    Record,
    leading_comments,
    plain_records,
    split_line,
)
from imma_env.graphs.readers.tabular.surveys import nominations
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows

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
    if _is_from_networkx(text):
        _check_names_are_whole(text, records)
    elif not has_colons:
        may_have_header = options.header is None and not after_line
        check_adjacency_list(text, records, may_have_header)
    people = [record.cells[0] for record in records]
    named = [record.cells[1:] for record in records]

    def locate(row: int) -> str:
        return f"{text.unit} {records[row].line}"

    rows = nominations(text.origin, people, named, locate, options.nobody)
    top = next(plain_records(text, delimiter)).cells
    return replace(rows, is_survey=after_line > 0 and not top[0].isdecimal())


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


def _check_names_are_whole(text: Text, records: list[Record]) -> None:
    """NetworkX gives every node a line, so a name without one is a piece of a longer name."""
    nodes = {record.cells[0] for record in records}
    named = [(record.line, cell) for record in records for cell in record.cells[1:] if cell]
    strays = [(line, name) for line, name in named if name not in nodes]
    if len(strays) > len(named) / 3:
        line, name = strays[0]
        problem = f"{excerpt(name)} has no line of its own, so names seem to hold spaces"
        raise text.error(line, f"{problem}; write the file with delimiter='\\t'")
