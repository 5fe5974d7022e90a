"""Adjacency matrices as text, with names on the top, on the side, on both or on neither."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from imma_env.graphs.ambiguity import EDGES, MATRIX, AmbiguousSourceError
from imma_env.graphs.doubts import doubt, note
from imma_env.graphs.labels import heading, label_text
from imma_env.graphs.numbers import NUMBER, parse_number
from imma_env.graphs.readers.tabular.footers import without_margins
from imma_env.graphs.readers.tabular.records import Record, plain_records, records
from imma_env.graphs.readers.tabular.vocabulary import ATTRIBUTE, TOTAL
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows, matrix_direction, number_nodes
from imma_env.support.arrays import Array
from imma_env.support.hints import hint

_BLANKS = ("", "-", "NA", "nan", "NaN", "N/A", "x", "X")  # all but the first on the diagonal alone
_UNANSWERED = frozenset({"NA", "nan", "NaN", "N/A"})
_TRUTH = {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}


def is_matrix(text: Text, delimiter: str, head: list[Record]) -> bool:
    """Tell from the shape and the names, and raise where an edge list could look the same."""
    width = len(head[-1].cells)
    if _width_without_attributes(list(islice(_rows(text, delimiter), width + 1))):
        return True
    faulty_rows = sum(not _are_values(record.cells[1:]) for record in head[1:])
    if width < 3 or faulty_rows > (len(head) - 1) / 4:  # the reader will point at a few
        return False
    rows = [record.cells for record in _trimmed(islice(_rows(text, delimiter), width + 2))]
    if _has_names_on_top_and_side(rows) or _has_names_on_the_side(rows):
        return True
    width, top = len(rows[-1]), rows[0]
    are_ids = _counts_up(top) or (width > 4 and len(set(top)) == width)
    has_header = not _are_values(top) or (len(rows) == width + 1 and are_ids)
    body = rows[1:] if has_header else rows
    if not body or not all(len(cells) == len(body) and _are_values(cells) for cells in body):
        return False
    values = [[parse_number(_TRUTH.get(cell, cell)) for cell in cells] for cells in body]
    return is_square_a_matrix(text.at(head[0].line), np.nan_to_num(values), has_header)


def _has_names_on_top_and_side(rows: list[list[str]]) -> bool:
    width, top = len(rows[-1]), rows[0]
    side = [cells[0] for cells in rows[1:]]
    if len(side) < 2 or len(side) != width - 1 or len(set(side)) < len(side):
        return False
    is_header = not _are_values(top[1:]) or not NUMBER.fullmatch(top[0]) or len(top) < width
    return is_header and sorted(top[-len(side) :]) == sorted(side)


def _width_without_attributes(rows: list[Record]) -> int:
    """Return the width of a named matrix that has further columns at its right, or else 0."""
    top, size = rows[0].cells, len(rows)
    side = sorted(record.cells[0] for record in rows[1:])
    if size < 3 or len(top) <= size or sorted(top[1:size]) != side:
        return 0
    if any(len(record.cells) != len(top) for record in rows):
        return 0
    entries = {"0", "1", *(cell for record in rows[1:] for cell in record.cells[1:size])}
    for column in range(size, len(top)):  # one that is like the others may be a person with no row
        is_alike = {record.cells[column] for record in rows[1:]} <= entries
        if is_alike and not _is_no_person(top[column]):
            return 0
    return size


def _has_names_on_the_side(rows: list[list[str]]) -> bool:
    side = [cells[0] for cells in rows]
    if any(len(cells) != len(rows) + 1 or _are_values(cells[:1]) for cells in rows):
        return False
    return _are_values(rows[0][1:]) and len(set(side)) == len(side)


def is_square_a_matrix(where: str, values: Array, has_header: bool = False) -> bool:
    """Tell a matrix from a few edges with their weights, which form a square too."""
    ends = values[:, :2]
    if np.isin(ends, (0, 1)).all() or (ends % 1).any():
        return True
    has_empty_diagonal = not values.diagonal().any()
    is_large = len(values) > 4
    if is_large and (
        has_empty_diagonal or (values == values.T).all() or (values == 0).mean() > 0.3
    ):
        return True
    if has_empty_diagonal or (is_large and not has_header):
        raise AmbiguousSourceError(where, MATRIX, EDGES)
    return False


def read_matrix(text: Text, delimiter: str) -> EdgeRows:
    """Entry (u, v), if not zero or empty, is the arc from u to v. Unnamed nodes count from 0."""
    rows = _trimmed(_rows(text, delimiter))
    if width := _width_without_attributes(rows):
        _check_further_columns(text, rows, width)
        rows = [row._replace(cells=row.cells[:width]) for row in rows]
    width = len(rows[-1].cells)
    has_top, has_side = _where_names_stand(rows)
    body = rows[1:] if has_top else rows
    first_column = 1 if has_side else 0
    size = width - first_column
    if len(body) != size or not size:
        raise text.error(rows[-1].line, f"expected a square matrix, found {len(body)} by {size}")
    top_names = rows[0].cells[-size:] if has_top else None
    side_names = [record.cells[0] for record in body] if has_side else None
    row_names = side_names or top_names or [str(number) for number in range(size)]
    column_names = top_names or row_names
    if len(column_names) != size:
        raise text.error(rows[0].line, f"expected {size} names, found {len(column_names)}")
    _check_names(text, rows[0].line, row_names, column_names)

    sources, targets, weights, lines = [], [], [], []
    for source, (line, cells, _) in zip(row_names, body, strict=True):
        if len(cells) != width:
            raise text.error(line, f"expected {width} cells, found {len(cells)}")
        if _UNANSWERED.intersection(cells) and set(cells[first_column:]) <= {*_UNANSWERED, "0", ""}:
            continue  # the row of someone who did not answer
        for target, cell in zip(column_names, cells[first_column:], strict=True):
            weight = _TRUTH.get(cell, cell)
            if weight in ("0", "") or (source == target and weight in _BLANKS):
                continue
            if weight in _UNANSWERED and _is_unanswered(body, column_names.index(target) - size):
                continue
            value = parse_number(weight)
            if np.isnan(value):
                raise text.error(line, f"expected a number, found {excerpt(cell)}")
            if value:
                sources.append(source)
                targets.append(target)
                weights.append(weight)
                lines.append(line)

    nodes = number_nodes(sources, targets, row_names)
    position = {label_text(name): number for number, name in enumerate(row_names)}
    positions = ([position[label_text(name)] for name in ends] for ends in (sources, targets))
    directed = matrix_direction(*map(np.array, positions))
    edges = EdgeRows(
        text.origin, *nodes, directed, {"weight": weights}, lambda row: f"{text.unit} {lines[row]}"
    )
    return without_margins(edges, row_names)


def _is_unanswered(body: list[Record], column: int) -> bool:
    """Whoever was absent may be missing as a column too."""
    return all(record.cells[column:][:1] in (["NA"], ["0"], [""]) for record in body)


def _check_further_columns(text: Text, rows: list[Record], width: int) -> None:
    for column, cell in list(enumerate(rows[0].cells))[width:]:
        are_values = _are_values([record.cells[column] for record in rows[1:]])
        if are_values and not _is_no_person(cell):
            problem = f"{text.at(rows[0].line)}: column {excerpt(cell)} has no row"
            doubt(problem, "give it one if it is a node", f"pass {hint(check=False)} to skip it")
        note(f"left out the column {excerpt(cell)}")


def _is_no_person(cell: str) -> bool:
    return bool(ATTRIBUTE.fullmatch(heading(cell)) or TOTAL.fullmatch(heading(cell)))


def _where_names_stand(rows: list[Record]) -> tuple[bool, bool]:
    """Tell whether the top row holds names, and whether the first column does."""
    width, top = len(rows[-1].cells), rows[0].cells
    if len(rows) != width:
        return len(rows) > width, len(rows) < width
    if len(top) < width:  # R leaves the corner out
        return True, True
    diagonal = [record.cells[number : number + 1] for number, record in enumerate(rows)]
    is_corner_on_the_diagonal = all(cell == top[:1] for cell in diagonal) and _are_values(top)
    if is_corner_on_the_diagonal and (top[0] or len(set(top)) < width):
        return False, False
    repeats_side = sorted(top[1:]) == sorted(record.cells[0] for record in rows[1:])
    has_names = not NUMBER.fullmatch(top[0]) and (repeats_side or not _are_values(top))
    return has_names, has_names


def _check_names(text: Text, line: int, row_names: list[str], column_names: list[str]) -> None:
    on_the_side, on_top = (sorted(map(label_text, names)) for names in (row_names, column_names))
    if on_the_side != on_top or len(set(on_top) - {""}) < len(row_names):
        raise text.error(line, "expected each name once, and the same on the top and the side")


def _are_values(cells: Sequence[str]) -> bool:
    return all(cell in _BLANKS or cell in _TRUTH or NUMBER.fullmatch(cell) for cell in cells)


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _rows(text: Text, delimiter: str) -> Iterator[Record]:
    """A row that starts with # or % is no comment if the top row has its name."""
    top = next(plain_records(text, delimiter)).cells
    return (row for row in records(text, delimiter) if not row.marked or row.cells[0] in top)


def _trimmed(rows: Iterable[Record]) -> list[Record]:
    """Drop a last column that is empty throughout, as trailing separators make."""
    rows = list(rows)
    width = len(rows[0].cells)
    if width > 1 and len(rows) != width and all(row.cells[-1] == "" for row in rows):
        return [row._replace(cells=row.cells[:-1]) for row in rows]
    return rows
