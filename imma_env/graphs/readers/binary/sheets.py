"""Excel workbooks and Parquet files."""

import csv
import importlib
import io
import re
import warnings
import zipfile
from typing import Any

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.doubts import SourceError
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.packing import Data, members, readable
from imma_env.graphs.readers.tabular.edge_list import read_table
from imma_env.graphs.readers.tabular.frames import cell_text, frame_rows
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import EdgeRows
from imma_env.support.arrays import Array

_EDGE_SHEETS = ("edges", "links", "ties", "arcs", "edge list", "edgelist", "connections")
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(\w+)/")
_MOST_ROWS = 2**20  # Excel's own limit
_NODEXL_SETTINGS = (("Misc", "graph directedness"), ("Overall Metrics", "graph type"))
Sheet = list[dict[int, str]]  # each row's filled cells, by column


def is_workbook(data: Data) -> bool:
    return data.is_zip and "xl/workbook.xml" in members(data)


def read_workbook(data: Data, options: ReadOptions) -> EdgeRows:
    sheets = read_sheets(data)
    title = options.choose_part(data.origin, "sheet", list(sheets), _EDGE_SHEETS)
    rows = read_table(sheet_text(data.origin, title, sheets[title]), options)
    if rows.directed is None:
        rows.directed = _nodexl_direction(sheets)
    return rows


def _nodexl_direction(sheets: dict[str, Sheet]) -> bool | None:
    """NodeXL keeps the direction in the cell beside a setting's name, on a sheet of its own."""
    for sheet, setting in _NODEXL_SETTINGS:
        for row in sheets.get(sheet, ()):
            for column, cell in row.items():
                value = row.get(column + 1, "").casefold()
                if cell.casefold() == setting and value in ("directed", "undirected"):
                    return value == "directed"
    return None


def read_sheets(data: Data) -> dict[str, Sheet]:
    """Return the sheets that hold anything, by their titles."""
    openpyxl = _needed("openpyxl", data.origin)
    members(data)  # checks the unpacked size
    with readable(data.origin, "an Excel workbook"), warnings.catch_warnings(action="ignore"):
        # Streamed, since a sheet may declare any size.
        book = openpyxl.load_workbook(_transitional(data), read_only=True, data_only=True)
        sheets = {sheet.title: _cells(data.origin, sheet) for sheet in book.worksheets}
    return {title: rows for title, rows in sheets.items() if any(rows)}


def _transitional(data: Data) -> io.BytesIO:
    """Strict Open XML differs in its namespaces, under which openpyxl finds no sheet."""
    strict, usual = io.BytesIO(data.content), io.BytesIO()
    with zipfile.ZipFile(strict) as book, zipfile.ZipFile(usual, "w") as copy:
        if b"purl.oclc.org/ooxml" not in book.read("xl/workbook.xml"):
            return strict
        for name in book.namelist():
            copy.writestr(
                name, _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", book.read(name))
            )
    return usual


def sheet_text(origin: str, title: str, sheet: Sheet) -> Text:
    """Return a sheet as CSV text with one line a row, so that it is read like any other table."""
    filled = [row for row in sheet if row]
    columns = range(min(map(min, filled)), max(map(max, filled)) + 1)
    limits.check_bytes(origin, 3 * len(filled) * len(columns))
    content = io.StringIO()
    writer = csv.writer(content, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in sheet:
        writer.writerow([row.get(column, "") for column in columns] if row else [])
    return Text(f"{origin}, sheet {title!r}", content.getvalue(), ".xlsx", ",", unit="row")


def _cells(origin: str, sheet: Any) -> Sheet:
    sheet.reset_dimensions()
    rows, size = [], 0
    for values in sheet.iter_rows(values_only=True):
        texts = {
            column: " ".join(cell_text(value).splitlines())
            for column, value in enumerate(values)
            if value is not None
        }
        rows.append({column: text for column, text in texts.items() if text})
        size += 8 * len(values) + sum(map(len, texts.values()))  # one string may fill many cells
        limits.check_bytes(origin, size)
        if len(rows) > _MOST_ROWS:
            raise SourceError(
                f"{origin}: a sheet is past the limit of {_MOST_ROWS:,} rows", "use CSV"
            )
    return rows


def parquet_columns(data: Data) -> tuple[dict[str, Array], Any, bool]:
    """Return the columns by name, pandas' index if there is one, and whether it has a name."""
    parquet = _needed("pyarrow.parquet", data.origin)
    with readable(data.origin, "a Parquet file"):
        about = parquet.read_metadata(io.BytesIO(data.content))
        limits.check_size(data.origin, arcs=about.num_rows)
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_bytes(data.origin, max(stored, 8 * about.num_rows * about.num_columns))
        # As dictionaries, so that a long string that fills a column is held once.
        file = parquet.ParquetFile(io.BytesIO(data.content), read_dictionary=about.schema.names)
        table = file.read(use_threads=False)
        columns = {name: _values(table[name]) for name in table.column_names}
        for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(index, dict):  # a range, which the metadata alone holds
                labels = range(index["start"], index["stop"], index["step"])
                if len(labels) == about.num_rows:
                    return columns, labels, index["name"] is not None
    return columns, columns.pop("__index_level_0__", ()), False


def _values(column: Any) -> Array:
    if column.null_count:  # NumPy would round large ids beside a gap
        return np.array(column.to_pylist(), object)
    if not hasattr(column.type, "index_type"):
        return np.asarray(column.to_numpy())
    parts = [
        chunk.dictionary.to_numpy(zero_copy_only=False)[chunk.indices.to_numpy()]
        for chunk in column.chunks
    ]
    return np.concatenate(parts or [np.array([], object)])


def read_parquet(data: Data, options: ReadOptions) -> EdgeRows:
    columns, index, _ = parquet_columns(data)
    return frame_rows(data.origin, list(columns), list(columns.values()), index, options)


def _needed(module: str, origin: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            f"{origin} needs {module.partition('.')[0]}, from the formats extra; in IMMA's folder "
            "run: pip install '.[formats]'"
        ) from None
