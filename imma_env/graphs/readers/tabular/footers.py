"""What stands below or beside a table and is no person: totals, and a footer."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imma_env.graphs.doubts import as_written, doubt, is_checking, note
from imma_env.graphs.labels import LabelIndex, heading
from imma_env.graphs.numbers import NUMBER, parse_numbers
from imma_env.graphs.readers.tabular.headers import recurs
from imma_env.graphs.readers.tabular.records import find_delimiter, split_line
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.tabular.vocabulary import TOTAL
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows
from imma_env.support.arrays import Array

_LAST_LINES = 12
_BLANK = ' \t,;|"'
_REMARK = re.compile(
    r":(\s|$)|\u00a9|\b[0-9]+ (rows?|records?|entries|edges|ties)\b|^\W*(end|eof)\W*$"
    r"|^\W*(confidential|(exported|generated|created|printed|downloaded|updated|copyright)\b"
    r"|end of|page [0-9])",
    re.IGNORECASE,
)


def without_footer(text: Text, totals: re.Pattern[str] = TOTAL) -> Text:
    """Cut off the last lines, as far as they are totals or remarks."""
    if not is_checking():
        return text
    above, *lines = text.content.rstrip(_BLANK + "\n").rsplit("\n", _LAST_LINES)
    kept = len(lines)
    for place in reversed(range(1, len(lines))):
        if not lines[place].strip(_BLANK) or lines[place].lstrip().startswith(("#", "%")):
            continue
        is_apart = not all(line.strip(_BLANK) for line in lines[max(place - 3, 0) : place])
        if not _is_footer(text, lines[place][:1000], is_apart, totals):
            break
        note(f"left out the last row {excerpt(lines[place].strip(_BLANK))}")
        kept = place
    if kept == len(lines):
        return text
    return replace(text, content="\n".join([above, *lines[:kept], ""]))


def _is_footer(text: Text, line: str, is_apart: bool, totals: re.Pattern[str]) -> bool:
    """`is_apart` says that a blank row stands just above the line's block."""
    first_lines = text.content[:5000].split("\n")[:20]
    delimiter = find_delimiter(replace(text, content="\n".join(first_lines[:-2] or first_lines)))
    first, *others = [cell for cell in split_line(line, delimiter) if cell] or [""]
    body = [each for each in first_lines[1:] if each.strip(_BLANK) not in ("", line.strip(_BLANK))]
    body = body[:3]
    if not body or NUMBER.fullmatch(first) or (len(first) > 1 and recurs(text, first)):
        return False
    are_figures = all(NUMBER.fullmatch(cell) or totals.fullmatch(heading(cell)) for cell in others)
    if totals.fullmatch(heading(first)) and are_figures:
        return True
    remark = line.strip(_BLANK) if delimiter == " " else first
    if _REMARK.search(remark) and not any(map(_REMARK.search, body)):
        return delimiter == " " or is_apart or not any(recurs(text, cell) for cell in others)
    rows = [split_line(each, delimiter) for each in body]
    if not is_apart or (others and delimiter != " ") or not all(any(row[1:]) for row in rows):
        return False
    if delimiter == " ":
        return all(NUMBER.fullmatch(row[0]) for row in rows) and not (others and are_figures)
    if len(first.split()) > 1 + max(len(row[0].split()) for row in rows):
        return True
    if all(each.strip(_BLANK) for each in first_lines[:3]):
        problem = f"{text.origin}: {excerpt(first)} in the last rows may be a footer"
        doubt(problem, "delete it", as_written())
    return False


def without_totals(table: CellTable, source: int, target: int) -> CellTable:
    """Leave out the rows of an edge list that are headed as totals and name no target."""
    sources, targets = table.columns[source], table.columns[target]
    if not is_checking() or isinstance(sources, np.ndarray):
        return table
    blank = (row for row, cell in enumerate(targets) if cell == "" or cell != cell)
    totals = [row for row in blank if TOTAL.fullmatch(heading(sources[row]))]
    totals = [row for row in totals if sources[row] not in targets]
    if len(table) > 2 and not sources[-1] and not targets[-1]:
        totals.append(len(table) - 1)
    if not totals:
        return table
    note(f"left out the totals in {table.locate(totals[0])}")
    return table.only(np.delete(np.arange(len(table)), totals))


def without_margins(rows: EdgeRows, names: Sequence[str]) -> EdgeRows:
    """Leave out a matrix's last or first row and column, if they hold the sums of the others."""
    if not is_checking() or len(names) < 3:
        return rows
    weights = parse_numbers(rows.columns["weight"])
    for name in (names[-1], names[0]):
        node = LabelIndex(rows.labels).find(name)
        is_inner = (rows.sources != node) & (rows.targets != node)
        is_named_so = bool(TOTAL.fullmatch(heading(name)))
        has_sums = is_inner.any() and weights[~is_inner].max(initial=0) > weights[is_inner].max()
        adds_up = _adds_up(rows, weights, node) and _adds_up(rows.reversed(), weights, node)
        if node is not None and adds_up and (is_named_so or has_sums):
            note(f"left out the totals {name!r}")
            rows = rows.without([node])
            is_triangular = (rows.sources < rows.targets).all() or (
                rows.sources > rows.targets
            ).all()
            return replace(rows, directed=None) if is_triangular else rows
        if is_named_so and has_sums:
            doubt(
                f"{rows.origin}: {name!r} may be totals", "delete its row and column", as_written()
            )
    return rows


def _adds_up(rows: EdgeRows, weights: Array, node: int | None) -> bool:
    """Tell whether the entry in this node's column is the sum of the rest, in every other row."""
    signed = np.where(rows.targets == node, -weights, weights)
    is_other = rows.sources != node
    return bool(np.allclose(np.bincount(rows.sources[is_other], signed[is_other]), 0, atol=1e-6))
