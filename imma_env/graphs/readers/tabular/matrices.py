"""Adjacency matrices as text, with or without names, and 2 x m arrays of ends."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from imma_env.arrays import Array
from imma_env.graphs.labels import INTEGER, label_text
from imma_env.graphs.numbers import NUMBER, parse_number
from imma_env.graphs.readers.tabular.ends import EDGES
from imma_env.graphs.readers.tabular.records import Record, plain_records, records
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows, number_nodes, unclear

MATRIX = ("an adjacency matrix", "format='matrix'")
EDGE_INDEX = ("a row of sources over a row of targets", "format='edge-index'")
_BLANKS = ("", "-", "NA", "nan", "NaN", "x", "X")  # the last five on the diagonal alone
_TRUTH = {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}


def _are_values(cells: Sequence[str]) -> bool:
    return all(cell in _BLANKS or cell in _TRUTH or NUMBER.fullmatch(cell) for cell in cells)


def _counts_up(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _rows(text: Text, delimiter: str) -> Iterator[Record]:
    """A row that starts with # or % is no comment if the top row has its name."""
    top = next(plain_records(text, delimiter)).cells
    return (x for x in records(text, delimiter) if not x.marked or x.cells[0] in top)


def _trimmed(rows: Iterable[Record]) -> list[Record]:
    """Drop a last column that is empty throughout, as trailing separators make."""
    rows = list(rows)
    if (
        len(rows[0].cells) > 1
        and all(x.cells[-1] == "" for x in rows)
        and len(rows) != len(rows[0].cells)
    ):
        return [x._replace(cells=x.cells[:-1]) for x in rows]
    return rows


def is_matrix(text: Text, delimiter: str, head: list[Record]) -> bool:
    """Tell from the shape and the names, and raise where an edge list could look the same."""
    width = len(head[-1].cells)
    faulty = sum(not _are_values(x.cells[1:]) for x in head[1:])
    if width < 3 or faulty > (len(head) - 1) / 4:  # a few, which the reader will point at
        return False
    rows = [x.cells for x in _trimmed(islice(_rows(text, delimiter), width + 2))]
    width = len(rows[-1])
    top, side = rows[0], [cells[0] for cells in rows[1:]]
    if len(rows) > 2 and sorted(top[-len(side) :]) == sorted(side) and len(side) == width - 1:
        has_names = not _are_values(top[1:]) or not NUMBER.fullmatch(top[0]) or len(top) < width
        if has_names and len(set(side)) == len(side):
            return True
    are_ids = _counts_up(top) or (width > 4 and len(set(top)) == width)
    is_headed = not _are_values(top) or (len(rows) == width + 1 and are_ids)
    body = rows[is_headed:]
    if len(rows) == width - 1 and all(len(x) == width and not _are_values(x[:1]) for x in rows):
        body = [cells[1:] for cells in rows]  # names on the left alone
        if _are_values(body[0]) and len({cells[0] for cells in rows}) == len(rows):
            return True
    if body and all(len(cells) == len(body) and _are_values(cells) for cells in body):
        values = np.nan_to_num([[parse_number(_TRUTH.get(x, x)) for x in cells] for cells in body])
        if is_square_a_matrix(text.at(head[0].line), values, has_header=is_headed):
            return True
    return False


def is_square_a_matrix(where: str, values: Array, has_header: bool = False) -> bool:
    """A few edges with their weights form a square too."""
    ends, is_hollow = values[:, :2], not values.diagonal().any()
    if np.isin(ends, (0, 1)).all() or (ends % 1).any():
        return True
    if len(values) > 4 and (is_hollow or (values == values.T).all() or (values == 0).mean() > 0.3):
        return True
    if is_hollow or (len(values) > 4 and not has_header):
        raise unclear(where, MATRIX, EDGES)
    return False


def read_matrix(text: Text, delimiter: str) -> EdgeRows:
    """Entry (u, v), if not zero or empty, is the arc from u to v. Unnamed nodes count from 0."""
    rows = _trimmed(_rows(text, delimiter))
    width, top = len(rows[-1].cells), rows[0].cells
    if len(rows) == width:
        repeats_side = sorted(top[1:]) == sorted(x.cells[0] for x in rows[1:])
        has_names = not NUMBER.fullmatch(top[0]) and (repeats_side or not _are_values(top))
        is_hollow = all(x.cells[i : i + 1] == top[:1] for i, x in enumerate(rows))
        if is_hollow and _are_values(top) and (top[0] or len(set(top)) < width):
            has_names = False  # the corner is the diagonal's first blank
        has_top = has_side = len(top) < width or has_names
    else:
        has_top, has_side = len(rows) > width, len(rows) < width
    body, size = rows[has_top:], width - has_side
    if len(body) != size or not size:
        raise text.error(rows[-1].line, f"expected a square matrix, found {len(body)} by {size}")
    column_names = top[-size:] if has_top else None
    row_names = (
        [x.cells[0] for x in body] if has_side else column_names or list(map(str, range(size)))
    )
    column_names = column_names or row_names
    spelled = [sorted(map(label_text, names)) for names in (row_names, column_names)]
    if spelled[0] != spelled[1] or len(set(spelled[0]) - {""}) < size:
        raise text.error(
            rows[0].line, "expected each name once, and the same on the top and the side"
        )
    sources, targets, weights, lines = [], [], [], []
    for name, (line, cells, _) in zip(row_names, body, strict=True):
        if len(cells) != width:
            raise text.error(line, f"expected {width} cells, found {len(cells)}")
        values = (_TRUTH.get(cell, cell) for cell in cells[has_side:])
        for other, cell in zip(column_names, values, strict=True):
            if cell in ("0", "") or (name == other and cell in _BLANKS):
                continue
            if np.isnan(value := parse_number(cell)):
                raise text.error(line, f"expected a number, found {excerpt(cell)}")
            if value:
                sources.append(name)
                targets.append(other)
                weights.append(cell)
                lines.append(line)
    nodes = number_nodes(sources, targets, row_names)
    return EdgeRows(
        text.origin, *nodes, True, {"weight": weights}, lambda x: f"{text.unit} {lines[x]}"
    )


def is_edge_index(text: Text, head: list[Record]) -> bool:
    width = len(head[0].cells)
    if len(head) not in (2, 3) or any(len(x.cells) != width for x in head) or width < 2 * len(head):
        return False
    if not all(parse_number(cell) % 1 == 0 for x in head[:2] for cell in x.cells):
        return False
    if width == 4 or len(head) == 3:
        raise unclear(text.at(head[0].line), EDGE_INDEX, EDGES)
    return True


def read_edge_index(text: Text, delimiter: str) -> EdgeRows:
    rows = list(islice(plain_records(text, delimiter), 4))
    if len(rows) not in (2, 3) or len({len(x.cells) for x in rows}) > 1:
        raise text.error(rows[-1].line, "expected two or three rows of one length")

    def plain(cell: str) -> str:  # NumPy saves 1 as 1.0e+00
        is_float = not INTEGER.fullmatch(cell) and parse_number(cell) % 1 == 0
        return str(int(parse_number(cell))) if is_float else cell

    nodes = number_nodes(*([plain(cell) for cell in x.cells] for x in rows[:2]))
    columns = {"weight": rows[2].cells} if len(rows) == 3 else {}
    return EdgeRows(text.origin, *nodes, None, columns, lambda row: f"column {row + 1}")
