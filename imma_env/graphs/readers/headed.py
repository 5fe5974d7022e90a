"""A table below a header, in whatever file or frame: node tables and campaigns' logs."""

import os
from collections.abc import Callable, Collection
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from imma_env.graphs.labels import heading
from imma_env.graphs.options import only_part
from imma_env.graphs.readers.binary.sheets import (
    is_workbook,
    parquet_columns,
    read_sheets,
    sheet_text,
)
from imma_env.graphs.readers.foreign import refuse_foreign
from imma_env.graphs.readers.packing import members, read_data, read_member
from imma_env.graphs.readers.tabular.footers import without_footer
from imma_env.graphs.readers.tabular.frames import cell_text
from imma_env.graphs.readers.tabular.records import Record, find_delimiter, records
from imma_env.graphs.readers.tabular.row_names import with_row_names
from imma_env.graphs.readers.tabular.tables import CellTable, read_body
from imma_env.graphs.readers.tabular.vocabulary import LABEL_HEADINGS, SURELY_TOTAL
from imma_env.graphs.readers.text import Text, decode
from imma_env.graphs.rows import Column
from imma_env.support.checks import RANGES

FindHeader = Callable[[Text, list[Record]], Record]


def read_headed(
    source: Any,
    argument: str,
    sheets: Collection[str],
    encoding: str | None,
    find: FindHeader,
    least: int | None = None,
    has_footer: bool = False,
) -> tuple[CellTable, Record]:
    """Read a text file, a workbook, a Parquet file or a DataFrame, below the header found.

    A row of text needs all of the header's cells, or `least` of them. With `has_footer`, totals
    and remarks at its end are left out.
    """

    def of_text(text: Text) -> tuple[CellTable, Record]:
        return from_text(without_footer(text, SURELY_TOTAL) if has_footer else text, find, least)

    if hasattr(source, "iloc") and source.ndim == 2:
        columns = {str(name): source.iloc[:, i].to_numpy() for i, name in enumerate(source.columns)}
        return _from_columns(argument, columns, source.index, source.index.name is not None, find)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"{argument} must be the path of a table or a DataFrame, got {type(source).__name__}"
        )
    data = read_data(Path(source).expanduser())
    refuse_foreign(data)
    if is_workbook(data):
        found = read_sheets(data)
        title = only_part(data.origin, "sheet", list(found), sheets, f"name one {argument!r}")
        return of_text(sheet_text(data.origin, title, found[title]))
    if data.is_zip:
        name = only_part(data.origin, "data file", members(data), [f"{argument}.csv"], "unpack it")
        data = read_member(data, name)
    if data.content.startswith(b"PAR1"):
        return _from_columns(data.origin, *parquet_columns(data), find)
    return of_text(decode(data.content, data.origin, data.suffix, encoding))


def _from_columns(
    origin: str, columns: dict[str, Any], index: Any, is_named: bool, find: FindHeader
) -> tuple[CellTable, Record]:
    headings = list(map(heading, columns))
    if _may_hold_labels(index, is_named, headings):
        free_name = next(name for name in (*LABEL_HEADINGS, "index") if name not in headings)
        columns[free_name] = np.asarray(index)
    text = Text(origin, "", ".xlsx", unit="row")  # its cells have types, as a sheet's do
    cells: list[Column] = [[cell_text(value) for value in column] for column in columns.values()]
    return CellTable(text, cells, int), find(text, [Record(0, list(columns), marked=False)])


def _may_hold_labels(index: Any, is_named: bool, headings: list[str]) -> bool:
    """A frame's index may, unless it only numbers the rows beside a column that does."""
    if not len(index):
        return False
    if is_named or all(name in (*map(heading, RANGES), "group") for name in headings):
        return True
    is_range = isinstance(index, range) or type(index).__name__ == "RangeIndex"
    if is_range and list(index[:2]) == [0, 1][: len(index)]:
        return False
    return not set(headings) & set(LABEL_HEADINGS) or np.asarray(index).dtype.kind == "O"


def from_text(text: Text, find: FindHeader, least: int | None = None) -> tuple[CellTable, Record]:
    """Read delimited text below the header that `find` picks among its first rows."""
    text.check_line_length()
    delimiter = find_delimiter(text)
    header = find(text, list(islice(records(text, delimiter), 50)))
    header = with_row_names(text, delimiter, header) or header
    width = max(i for i, cell in enumerate(header.cells) if cell) + 1
    return read_body(text, delimiter, header.line, width, True, least), header
