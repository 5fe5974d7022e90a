"""Split delimited text into rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.readers.text import Text

SPACES = " "
_COMMENT = ("#", "%")
_PLAIN_COMMENT = re.compile(r"[#%]([\s#%]|$)|sep=.$|\"sep=.\"$")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?=[ \t]|$)|([^ \t]+)')
_SPACED_WITH_DECIMAL_COMMA = re.compile(r"[^\s,;]+ +[^\s,;]+ +[0-9]+(,[0-9]+)?")


class Record(NamedTuple):
    """A row. `marked` rows start with # or % but may be data, as "#python" is."""

    line: int
    cells: list[str]
    marked: bool


def leading_comments(text: Text) -> list[tuple[int, str]]:
    """Return the comments above the first row, with their line numbers and without marks."""
    comments = []
    for number, line in enumerate(map(str.strip, text.lines()), start=1):
        if line.startswith(_COMMENT):
            comments.append((number, line.lstrip("#% \t")))
        elif line:
            break
    return comments


def split_line(line: str, delimiter: str) -> list[str]:
    """Split one line into cells, and take the quotes off them."""
    if delimiter != SPACES:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    if '"' not in line and line.isascii():
        return line.split()
    return [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)]


def records(text: Text, delimiter: str) -> Iterator[Record]:
    """Yield the rows that are neither blank nor plainly comments."""
    lines = enumerate(text.lines(), start=1)
    for number, line in lines:
        bare = line.strip()
        marked = bare.startswith(_COMMENT)
        if not bare or ((marked or number == 1) and _PLAIN_COMMENT.match(bare)):
            continue
        if delimiter == SPACES:
            cells = split_line(bare, delimiter)
            if len(cells) > 2 and "#" in cells:
                cells = cells[: cells.index("#")]
        elif '"' not in line:
            cells = [cell.strip() for cell in line.split(delimiter)]
        elif marked:  # leniently, since a comment's quotes need not pair up
            cells = split_line(bare[: csv.field_size_limit()], delimiter)
        else:
            cells = _quoted_cells(text, number, line, lines, delimiter)
        if any(cells):
            yield Record(number, cells, marked)


def plain_records(text: Text, delimiter: str) -> Iterator[Record]:
    """Yield the rows of a format in which a line that starts with # or % is always a comment."""
    return (record for record in records(text, delimiter) if not record.marked)


def _quoted_cells(
    text: Text, number: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    def continued() -> Iterator[str]:
        # The csv module rejects spaces after a closing quote, which people do leave.
        yield re.sub(rf'(?<=[^"\s{delimiter}])" +(?={re.escape(delimiter)}|$)', '"', line)
        yield from (later for _, later in rest)

    reader = csv.reader(continued(), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [cell.strip() for cell in next(reader)]
    except csv.Error as error:
        detail = str(error).replace("\t", "\\t")
        raise text.error(number, f"expected quotes to enclose a whole cell ({detail})") from None


def find_delimiter(text: Text) -> str:
    """Pick the delimiter that splits the first rows most evenly."""
    if text.delimiter:
        return text.delimiter
    if declared := re.match(r'"?sep=([,;\t|])', text.content):
        return declared[1]
    lines = (line.strip(" \n") for line in text.lines())
    rows = (line for line in lines if line.strip() and not line.startswith(_COMMENT))
    sample = list(islice(rows, 50))
    spaced = [_is_numbers_between_spaces(line.partition(" # ")[0]) for line in sample]
    has_tabs = all("\t" in line for line in sample[:2])  # a header's tabs alone do not count
    if all(spaced[1:]) and any(spaced) and (spaced[0] or not has_tabs):
        return SPACES
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in sample]

    def evenness(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in unquoted if delimiter in line)
        return max(counts.values(), default=0)

    best = max("\t;,|", key=evenness)  # commas come late: they also mark decimals
    holding = sum(best in line for line in unquoted)
    spaces_fit = len({len(line.split()) for line in unquoted}) == 1 and " " in unquoted[0]
    return best if holding and (holding == len(sample) or not spaces_fit) else SPACES


def _is_numbers_between_spaces(line: str) -> bool:
    """In such a line a comma marks decimals, and divides no cells."""
    if _SPACED_WITH_DECIMAL_COMMA.fullmatch(line):
        return True
    words = line.split()
    return len(words) > 1 and all(map(NUMBER.fullmatch, words))
