"""Dates as people type them. Where one could mean two things, each way to read it is tried."""

import itertools
import re
import warnings
from collections.abc import Sequence
from datetime import datetime

from dateutil import parser

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    rf"[0-9]+[./-][0-9]+[./-][0-9 .:tz+-]*([ap]m)?|[0-9]+/[0-9]+|[0-9]+:[0-9: ]+([ap]m)?|"
    rf"[0-9]+(st|nd|rd|th)?[ .-]+({_MONTHS})[a-z]*[ .,:0-9-]*|({_MONTHS})[a-z]*[ .-]+[0-9][ ,:0-9]*"
)
_YEAR_FIRST = re.compile(r"[0-9]{4}")
_NO_YEAR = datetime(4, 1, 1)  # a leap year that no one types


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.casefold()))


def has_time_of_day(cell: str) -> bool:
    return is_date(cell) and ":" in cell and not cell.endswith(("00:00:00", " 00:00"))


def readings_of(cells: Sequence[str]) -> list[list[datetime]]:
    """Return the ways to read all these dates: by day or month first, and across a new year."""
    readings = []
    for is_day_first in (True, False):
        try:
            moments = {cell: _parse(cell, is_day_first) for cell in set(cells)}
        except (ValueError, OverflowError):
            continue
        dates = [moments[cell] for cell in cells]
        readings.append(dates)
        if all(date.year == _NO_YEAR.year for date in dates):
            readings += _across_a_new_year(dates)
    return readings


def _parse(cell: str, is_day_first: bool) -> datetime:
    text = re.sub(r"^([0-9]+)\.([0-9]+)\.(?![0-9])", r"\1/\2 ", cell)  # as in 3.5.
    is_day_first &= not _YEAR_FIRST.match(text)
    with warnings.catch_warnings(action="ignore"):
        moment = parser.parse(text, default=_NO_YEAR, dayfirst=is_day_first, ignoretz=True)
    # The parser swaps day and month where it must, but a column is in one style.
    first = re.match(r"([0-9]{1,2})[./-][0-9]", text)
    if first and int(first[1]) != (moment.day if is_day_first else moment.month):
        raise ValueError(cell)
    return moment


def _across_a_new_year(dates: list[datetime]) -> list[list[datetime]]:
    """Where half a year has no row, the months before that gap may belong to the next year."""
    months = sorted({date.month for date in dates})
    return [
        [date.replace(year=2 * date.year) if date.month <= last else date for date in dates]
        for last, first in itertools.pairwise(months)
        if first - last > 6
    ]
