"""Numbers as people type them into tables."""

import re
from collections.abc import Callable
from numbers import Real

import numpy as np

from imma_env.graphs.rows import Column
from imma_env.support.arrays import Array, as_floats

NUMBER = re.compile(
    r"([+-]?(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|\.[0-9]+))(?:[eE]([+-]?[0-9]{1,4}))?\s*(%?)"
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9][0-9]{0,2}[,.][0-9]{3}")


def parse_number(value: object) -> float:
    """Read 0.35, 0,35, 3.5e-1 or 35%. Anything else is NaN."""
    if isinstance(value, Real) and not isinstance(value, int | np.floating):
        return float(value)
    match = NUMBER.fullmatch(str(value).strip())
    if not match:
        return np.nan
    digits, exponent, percent = match.groups()
    # Shifting the exponent makes 35% the very same float as 0.35.
    return float(f"{digits.replace(',', '.')}e{int(exponent or 0) - 2 * len(percent)}")


def parse_numbers(column: Column) -> Array:
    """Read a column as float64, with NaN for each cell that is no number."""
    if isinstance(column, np.ndarray):
        return as_floats(column)
    return np.fromiter(map(parse_number, column), float, len(column))


def check_column(
    column: Column, valid: Array, name: str, expected: str, where: Callable[[int], str]
) -> None:
    """Raise for the first row that is not valid."""
    if not valid.all():
        row = int(valid.argmin())
        found = "nothing" if column[row] is None or column[row] == "" else repr(str(column[row]))
        raise ValueError(f"{where(row)}: expected {expected} as {name!r}, found {found}")


def refuse_ambiguous(column: Column, name: str, where: Callable[[int], str]) -> None:
    """Raise for 1,200 unless another row has a decimal comma, and then for 1.200."""
    doubtful = np.array([bool(_THOUSANDS_OR_DECIMAL.fullmatch(text)) for text in column], bool)
    has_comma = np.array(["," in text for text in column], bool)
    doubtful &= has_comma != (has_comma & ~doubtful).any()
    check_column(column, ~doubtful, name, "a number with no thousands mark (1200 or 1.2)", where)
