"""Writing a wave to a CSV file or a workbook, in which all of a user's text stays text.

Its last column is for the answers, with which the file is the next log.
"""

import codecs
import csv
import importlib.util
import io
import warnings
from pathlib import Path
from typing import Any

from agents.advice.explanation import WaveTable
from agents.advice.log.headings import is_wave_file
from agents.cli.terminal import printable
from agents.support.files import as_text, write_atomically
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


def check_wave_path(path: Path) -> None:
    """Refuse a file that cannot be written as its name promises, before any work is done."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise ValueError(f"--out cannot write {suffix} files; name a .csv or an .xlsx file")
    if suffix == ".xlsx" and not importlib.util.find_spec("openpyxl"):
        raise ModuleNotFoundError(
            "--out needs the formats extra for a workbook; name a .csv file, or in IMMA's folder "
            "run: pip install '.[formats]'"
        )
    if path.is_file() and _holds_answers(path):
        raise ValueError(
            f"--out would overwrite the answers in {path.name}; give that file as --log, and name "
            "a new one"
        )


def _holds_answers(path: Path) -> bool:
    def first_row(_: object, head: list[Record]) -> Record:
        return next(record for record in head if is_wave_file(record.cells))

    try:
        with warnings.catch_warnings(action="ignore"):
            table, header = read_headed(path, "out", ("wave",), None, first_row, 1)
    except (ValueError, StopIteration):  # it is no wave's file
        return False
    answers = list(map(heading, header.cells)).index(_ANSWER)
    return any(map(any, table.columns[answers:]))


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
