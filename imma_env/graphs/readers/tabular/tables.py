"""The body of a table as columns, for edge lists, Matrix Market files and node tables."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from imma_env.graphs.labels import INTEGER
from imma_env.graphs.readers.tabular.records import SPACES, records
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import Column, take
from imma_env.support.arrays import Array

_FRACTION = re.compile(r"-?[0-9]*[.,][0-9]+%?")
_SCANNED_BYTES = 2**18
TITLE_HINT = "; if the file starts with a title, put '# ' before it"


@dataclass
class CellTable:
    """Equally long columns, and the line on which each row stands."""

    text: Text
    columns: list[Column]
    line_of: Callable[[int], int]

    def __len__(self) -> int:
        return len(self.columns[0])

    def without_first_row(self) -> "CellTable":
        columns = [column[1:] for column in self.columns]
        return CellTable(self.text, columns, lambda row: self.line_of(row + 1))

    def only(self, rows: Array) -> "CellTable":
        columns = [take(column, rows) for column in self.columns]
        return CellTable(self.text, columns, lambda row: self.line_of(rows[row]))

    def locate(self, row: int) -> str:
        return f"{self.text.unit} {self.line_of(row)}"

    def where(self, row: int) -> str:
        return self.text.at(self.line_of(row))


def read_body(
    text: Text,
    delimiter: str,
    after_line: int,
    width: int,
    has_header: bool,
    least: int | None = None,
) -> CellTable:
    """Read the rows below a line; each must have `width` cells, or from `least` to that many."""
    columns: list[list[str]] = [[] for _ in range(width)]
    lines: list[int] = []
    marked: list[int] = []
    for line, cells, is_marked in records(text, delimiter):
        fits = len(cells) >= width and not any(cells[width:])
        if line <= after_line or (is_marked and not fits):
            continue
        # A short row that ends in a fraction has lost a label, and not its weight.
        if least and least <= len(cells) < width and not _FRACTION.fullmatch(cells[:2][-1]):
            cells = cells + [""] * (width - len(cells))
        elif not fits:
            found = excerpt(delimiter.join(cells)) + (TITLE_HINT if len(lines) < 2 else "")
            raise text.error(line, f"expected {width} cells, found {len(cells)}: {found}")
        if is_marked:
            marked.append(len(lines))
        lines.append(line)
        for column, cell in zip(columns, cells, strict=False):
            column.append(cell)

    if marked:
        plain = sorted(set(range(len(lines))) - set(marked))
        if (plain or not has_header) and all(INTEGER.fullmatch(columns[0][row]) for row in plain):
            # Among numbered nodes, "#1 2" is a row that was commented out.
            columns = [[column[row] for row in plain] for column in columns]
            lines = [lines[row] for row in plain]
        elif not has_header:
            raise text.error(
                lines[marked[0]],
                f"{excerpt(columns[0][marked[0]])} could start a comment or be a label; put a "
                "space after the mark for a comment, or add the header source, target",
            )
    return CellTable(text, list(columns), lines.__getitem__)


def read_numeric_body(text: Text, delimiter: str, after_line: int, width: int) -> CellTable | None:
    """Read a body of two integer columns and further numbers at NumPy's speed.

    Return None for anything else, a fault included: `read_body` then reads or explains it.
    """
    data = text.content[sum(map(len, islice(text.lines(), after_line))) :].encode()
    separators = b" \t\n" + delimiter.encode()
    if width < 2 or data.translate(None, b"0123456789.eE-" + separators) or data.isspace():
        return None
    if not data or _has_padded_integer(data, separators):
        return None
    dtype = [(f"column{i}", np.int64 if i < 2 else np.float64) for i in range(width)]
    try:
        # Before NumPy 2.3, reading 1.0 or a huge number as an integer is only deprecated.
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            separator = None if delimiter == SPACES else delimiter
            rows = np.loadtxt(io.BytesIO(data), dtype, delimiter=separator, ndmin=1)
    except ValueError:
        return None

    def line_of(row: int) -> int:
        lines = (record.line for record in records(text, delimiter) if record.line > after_line)
        return next(islice(lines, row, None))

    return CellTable(text, [rows[name] for name, _ in dtype], line_of)


def _has_padded_integer(data: bytes, separators: bytes) -> bool:
    """Find 007 or -0, which are labels of their own and must stay text."""
    start = 0
    while start < len(data):  # whole lines, and few enough to stay in the cache
        end = data.find(b"\n", start + _SCANNED_BYTES) + 1 or len(data)
        codes = np.frombuffer(b"\n" + data[start:end] + b"\n", np.uint8)
        zeros = np.flatnonzero(codes == ord("0"))
        before, after = codes[zeros - 1], codes[zeros + 1]
        leading = np.isin(before, list(separators)) & (after >= ord("0")) & (after <= ord("9"))
        signed = (before == ord("-")) & (after != ord(".")) & ((codes[zeros - 2] | 32) != ord("e"))
        if (leading | signed).any():
            return True
        start = end
    return False
