"""Finds an edge list's header.

A row that names the source and the target is one for sure. Any other first row is weighed by its
words, by whether they recur as labels, and by what stands below them. In doubt the user is asked.
"""

import re
from itertools import product

from imma_env.graphs.doubts import doubt_of_first_row, note
from imma_env.graphs.labels import heading
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.readers.tabular.records import Record, leading_comments, split_line
from imma_env.graphs.readers.tabular.vocabulary import MEASURE, NEVER_AN_END, ROLE, SOURCE, TARGET
from imma_env.graphs.readers.text import Text, excerpt

_SPREADSHEETS = (".csv", ".tsv", ".xlsx")
_PROBABILITY = re.compile(r"0\.[0-9]+|1\.0")
_NUMBERING = re.compile(
    r"[0-9]+(?!.*[0-9])|(?<=[\W_])[a-eA-E]$|(?<=[a-z])[A-E]$|^(first|second|third)"
)


def named(cells: list[str], pattern: re.Pattern[str]) -> list[int]:
    """Return the columns whose heading matches the pattern."""
    return [i for i, cell in enumerate(cells) if pattern.fullmatch(heading(cell))]


def named_ends(cells: list[str]) -> tuple[list[int], list[int]]:
    """Find the columns named like source and target, or like source_page and target_page."""
    sources, targets = named(cells, SOURCE), named(cells, TARGET)
    if sources or targets:
        return sources, targets
    words = [re.split(r"[\W_]+", cell.casefold(), maxsplit=1) for cell in cells]
    starts = [parts[0] if len(parts) == 2 else "" for parts in words]
    pairs = product(named(starts, SOURCE), named(starts, TARGET))
    return next((([i], [j]) for i, j in pairs if words[i][1] == words[j][1]), ([], []))


def names_both_ends(cells: list[str]) -> bool:
    return all(named_ends(cells))


def recurs(text: Text, cell: str) -> bool:
    """Tell whether a cell stands in the file twice, as a label may and a heading does not."""
    found = re.finditer(rf"(?<![^\s,;|\"]){re.escape(cell)}(?![^\s,;|\"])", text.content)
    return next(found, None) is not None and next(found, None) is not None


def find_header(text: Text, delimiter: str, head: list[Record]) -> Record | None:
    """Return the header among the first rows, or in the comment just above them."""
    for position, record in enumerate(head):
        # Below the first row, only the plain names count: from_ann,to_ann may be an edge.
        is_plain = position == 0 or named(record.cells, SOURCE)
        if is_plain and names_both_ends(record.cells):
            _check_title(text, head[:position], record)
            return record

    first, below = head[0], head[1:]
    if below and not any(first.cells[:2]) and numbered_series(below[0].cells[:2]):
        return below[0]  # under a band of titles, as NodeXL has
    for line, comment in leading_comments(text)[-1:]:
        cells = split_line(comment[:1000], delimiter)
        if len(cells) == len(first.cells) and names_both_ends(cells):
            return Record(line, cells, marked=True)
    if len(first.cells) < 2:
        return None
    if any(map(NUMBER.fullmatch, first.cells)):
        return first if _is_default_header(text, first, below) else None
    if any(heading(cell) in NEVER_AN_END for cell in first.cells[2:]):
        return first
    if any(recurs(text, cell) for cell in first.cells[:2] if cell):
        return None
    # Among user1, user7 and user9, the row "user1 user2" is an edge.
    is_like_the_rest = any(_shape(row.cells[0]) == _shape(first.cells[0]) for row in below)
    if _is_over_numbers(first, below) or named(first.cells, SOURCE):
        return first
    if below and not is_like_the_rest and _are_headings(first.cells, below):
        return first
    is_among_letters = all(len(row.cells[0]) == 1 for row in head)
    if below and (text.suffix in _SPREADSHEETS or not (is_like_the_rest or is_among_letters)):
        _doubt_header(text, first, delimiter)
    return None


def _is_over_numbers(first: Record, below: list[Record]) -> bool:
    """Tell whether some word of the first row has only numbers below it."""
    if not below:
        return False
    for column, cell in enumerate(first.cells[: len(below[0].cells)]):
        cells_below = [row.cells[column] for row in below if len(row.cells) > column]
        if cell and all(map(NUMBER.fullmatch, cells_below)):
            return True
    return False


def _are_headings(cells: list[str], below: list[Record]) -> bool:
    names = [heading(cell) for cell in cells]
    if not cells[0] or numbered_series(cells):
        return True
    if all(len(record.cells[0]) == 1 for record in below):  # among letters, u and v are nodes
        return False
    are_roles = all(map(ROLE.fullmatch, filter(None, names[:2])))
    known_words = [name for name in names if ROLE.fullmatch(name) or MEASURE.fullmatch(name)]
    return are_roles or len(known_words) > 1


def numbered_series(cells: list[str]) -> dict[str, list[int]]:
    """Find each series such as friend1, friend2 or user_a, user_b: its columns, by its stem."""
    series: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        stem = _NUMBERING.sub("", cell)
        if stem != cell and heading(stem):
            series.setdefault(heading(stem), []).append(position)
    return {stem: columns for stem, columns in series.items() if len(columns) > 1}


def _shape(cell: str) -> str:
    return re.sub("[0-9]+", "0", cell)


def _is_default_header(text: Text, first: Record, below: list[Record]) -> bool:
    """pandas heads unnamed columns 0, 1, ..., and its index with nothing."""
    cells = first.cells[1:] if first.cells[0] == "" else first.cells
    if cells != [str(number) for number in range(len(cells))] or not below:
        return False
    labels = [cell for record in below for cell in record.cells[:2]]
    weights = [cell for record in below for cell in record.cells[2:3]]
    are_fractions = len(weights) > 2 and all(map(_PROBABILITY.fullmatch, weights))
    if cells is not first.cells or not any(map(NUMBER.fullmatch, labels)) or are_fractions:
        return True
    is_far = len(labels) > 4 and all(len(label) > 1 for label in labels)
    may_be_header = text.suffix in _SPREADSHEETS and is_far
    if may_be_header and not re.search(r"^[01][,;\t]|[,;\t][01]$", text.content[4:], re.MULTILINE):
        _doubt_header(text, first, ",")
    return False


def _doubt_header(text: Text, first: Record, delimiter: str) -> None:
    problem = f"{text.at(first.line)}: {excerpt(delimiter.join(first.cells))} may be a header"
    doubt_of_first_row(problem)


def _check_title(text: Text, title: list[Record], header: Record) -> None:
    """Make sure that the rows above a header, which are skipped, are no edges."""
    for _, cells, _ in title:
        if sum(map(bool, cells)) == sum(map(bool, header.cells)):
            if all(NUMBER.fullmatch(cell) or recurs(text, cell) for cell in cells[:2]):
                raise text.error(header.line, "expected an edge, found a header below edges")
            note(f"left out the title {excerpt(cells[0])}")
