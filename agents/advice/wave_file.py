"""Writing a wave to a CSV file or a workbook, in which all of a user's text stays text.

Its last column is for the answers, with which the file is the next log.
"""

import codecs
import csv
import importlib.util
import io
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

from agents.advice.explanation import WaveTable
from agents.advice.log.headings import ALL_SAY_YES, WAVE_HEADINGS
from agents.support.files import as_text, from_text, write_atomically
from agents.support.terminal import printable
from imma_env.graphs.labels import heading
from imma_env.graphs.readers.headed import read_headed
from imma_env.graphs.readers.tabular.records import Record

_OTHER_FORMATS = (
    ".xls",
    ".xlsm",
    ".xlsb",
    ".ods",
    ".numbers",
    ".parquet",
    ".json",
    ".html",
    ".pdf",
)
_ANSWER = "answer"
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def check_wave_path(path: Path, people_columns: Collection[str]) -> None:
    """Refuse a file that cannot be written as its name promises, or that holds a user's work."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise ValueError(f"--out cannot write {suffix} files; name a .csv or an .xlsx file")
    if suffix == ".xlsx" and not importlib.util.find_spec("openpyxl"):
        raise ModuleNotFoundError(
            "--out needs the formats extra for a workbook; name a .csv file, or in IMMA's folder "
            "run: pip install '.[formats]'"
        )
    if not path.exists() or not path.stat().st_size:
        return
    entered = _entered_cells(path, people_columns)
    if entered is None:
        raise ValueError(f"--out would replace {path}, which is no wave's file; name a new one")
    if any(entered):
        raise ValueError(
            f"--out would overwrite the answers in {path.name}; give that file as --log, and name "
            "a new one"
        )


def _entered_cells(path: Path, people_columns: Collection[str]) -> list[str] | None:
    """Return the cells of a wave's file that only a user fills, or None for any other file."""

    def first_row(_: object, head: list[Record]) -> Record:
        return head[0]

    try:
        with warnings.catch_warnings(action="ignore"):
            table, header = read_headed(path, "out", (), None, first_row, 1)
    except (ValueError, IndexError, ModuleNotFoundError):
        return None
    if header.cells[: len(WAVE_HEADINGS)] != list(WAVE_HEADINGS):
        return None
    ours = {*WAVE_HEADINGS, ALL_SAY_YES, *people_columns} - {_ANSWER}
    ours |= {f"{cell} (people)" for cell in people_columns}
    columns = zip(map(from_text, header.cells), table.columns, strict=False)
    return [cell for name, column in columns if name not in ours for cell in column]


def write_wave(path: Path, table: WaveTable, carried: list[tuple[str, list[str]]]) -> None:
    """Write the wave, then the columns `carried` from the table of people, then one for answers."""
    headings = list(table.headings)
    for cell, _ in carried:
        while heading(cell) in (_ANSWER, *map(heading, headings)):
            cell += " (people)"
        headings.append(cell)
    rows = [[*headings, _ANSWER]]
    for number, row in enumerate(table.rows):
        rows.append([*row, *(column[number] for _, column in carried), ""])
    write_atomically(path, _workbook(rows) if path.suffix.lower() == ".xlsx" else _csv(rows))


def _csv(rows: list[list[Any]]) -> bytes:
    """Text is quoted, or a spreadsheet that splits at semicolons would find formulas in it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(as_text, rows[0]))
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_guarded, row) for row in rows[1:])
    return codecs.BOM_UTF8 + text.getvalue().encode()  # by the mark Excel knows the encoding


def _guarded(cell: Any) -> Any:
    is_like_a_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_like_a_formula else cell


def _workbook(rows: list[list[Any]]) -> bytes:
    import openpyxl

    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.title = "wave"
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(number, column)
            if not isinstance(value, str):
                cell.value = value
            elif value:
                cell.value = printable(value)
                cell.data_type = "s"  # and never a formula
                cell.number_format = "@"  # so that leading zeros outlast an edit
    for cell in sheet[1]:
        sheet.column_dimensions[cell.column_letter].width = 20
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
