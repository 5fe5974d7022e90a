"""Writing a wave to a CSV file or a workbook, in which every name stays text."""

import codecs
import csv
import importlib.util
import io
from pathlib import Path

from agents.advice.explanation import WaveTable
from agents.cli.terminal import printable
from agents.support.files import write_atomically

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


def write_wave(path: Path, table: WaveTable) -> None:
    is_workbook = path.suffix.lower() == ".xlsx"
    write_atomically(path, _workbook(table) if is_workbook else _csv(table))


def _csv(table: WaveTable) -> bytes:
    """Names are quoted, or a spreadsheet that splits at semicolons would find formulas in them."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(table.headings)
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for name, *numbers in table.rows:
        is_like_a_formula = name.lstrip().startswith(_FORMULA_STARTS)
        writer.writerow([f"'{name}" if is_like_a_formula else name, *numbers])
    return codecs.BOM_UTF8 + text.getvalue().encode()  # by the mark Excel knows the encoding


def _workbook(table: WaveTable) -> bytes:
    import openpyxl

    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.title = "wave"
    sheet.append(table.headings)
    for name, *numbers in table.rows:
        sheet.append([printable(name), *numbers])
        sheet.cell(sheet.max_row, 1).data_type = "s"  # and never a formula
    for cell in sheet[1]:
        sheet.column_dimensions[cell.column_letter].width = 20
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
