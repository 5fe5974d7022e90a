"""Find an edge list's header, and the two columns that hold an edge's ends."""

import re
import warnings

from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.readers.records import Record, leading_comments, split_line
from imma_env.graphs.readers.tables import heading
from imma_env.graphs.readers.text import Text, excerpt

_AFFIX = "(node|user|vertex)?{}(node|user|vertex)?(id|name|label)?"
_SOURCE = re.compile(_AFFIX.format("(source|src|from|sender)"))
_TARGET = re.compile(_AFFIX.format("(target|dst|dest|destination|tgt|trg|to|receiver|recipient)"))
_NUMBERED_PAIR = re.compile(r"((?:node|vertex|user|person|name|id)(?:id)?)[1a] \1[2b]")
_NEVER_AN_END = ("weight", "type", "p", "prob", "probability", "time", "timestamp", "rating")


def _named(cells: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if pattern.fullmatch(heading(cell))]


def _names_both_ends(cells: list[str]) -> bool:
    return bool(_named(cells, _SOURCE) and _named(cells, _TARGET))


def _recurs(text: Text, cell: str) -> bool:
    """Tell whether a cell stands in the file twice, as a label may and a heading does not."""
    found = re.finditer(rf"(?<![^\s,;|\"]){re.escape(cell)}(?![^\s,;|\"])", text.content)
    return next(found, None) is not None and next(found, None) is not None


def find_header(text: Text, delimiter: str, head: list[Record]) -> Record | None:
    """Return the header among the first rows, or in the comment just above them."""
    for position, record in enumerate(head):
        if _names_both_ends(record.cells):
            _check_title(text, head[:position], record)
            return record

    first, below = head[0], head[1:]
    for line, comment in leading_comments(text)[-1:]:
        cells = split_line(comment[:1000], delimiter)
        if len(cells) == len(first.cells) and _names_both_ends(cells):
            return Record(line, cells, marked=True)
    if len(first.cells) < 2 or any(map(NUMBER.fullmatch, first.cells)):
        return None
    over_numbers = below and any(
        cell and all(NUMBER.fullmatch(x.cells[i]) for x in below if len(x.cells) > i)
        for i, cell in enumerate(first.cells[: len(below[0].cells)])
    )
    names = [heading(cell) for cell in first.cells]
    if any(name in _NEVER_AN_END for name in names[2:]):
        return first
    if any(_recurs(text, cell) for cell in first.cells[:2] if cell):
        return None
    if (
        over_numbers
        or _named(first.cells, _SOURCE)
        or _NUMBERED_PAIR.fullmatch(" ".join(names[:2]))
    ):
        return first
    if text.suffix in (".csv", ".tsv"):
        warnings.warn(
            f"{text.at(first.line)}: {excerpt(delimiter.join(first.cells))} is read as an edge; "
            "if it is a header, name its columns source and target",
            stacklevel=2,
        )
    return None


def _check_title(text: Text, title: list[Record], header: Record) -> None:
    """Make sure that the rows above a header, which are skipped, are no edges."""
    for line, cells, _ in title:
        if sum(map(bool, cells)) == sum(map(bool, header.cells)):
            if all(NUMBER.fullmatch(cell) or _recurs(text, cell) for cell in cells[:2]):
                raise text.error(header.line, "expected an edge, found a header below edges")
            warnings.warn(
                f"{text.at(line)}: skipped as a title; if it is an edge, move it below the header",
                stacklevel=2,
            )


def end_columns(text: Text, header: Record) -> tuple[int, int]:
    """Return the columns named like source and target, or else the first two named ones."""
    sources, targets = _named(header.cells, _SOURCE), _named(header.cells, _TARGET)
    if len(sources) > 1 or len(targets) > 1:  # as in "Source, Target, Source Name"
        sources = [i for i in sources if heading(header.cells[i]) == "source"]
        targets = [i for i in targets if heading(header.cells[i]) == "target"]
    elif not sources and not targets:
        named = [i for i, cell in enumerate(header.cells) if cell and heading(cell) != "id"][:2]
        if not any(heading(header.cells[i]) in _NEVER_AN_END for i in named):
            sources, targets = named[:1], named[1:]
    if len(sources) != 1 or len(targets) != 1:
        found = excerpt(", ".join(header.cells))
        raise text.error(header.line, f"expected the columns source and target, found {found}")
    return sources[0], targets[0]
