"""Puts a log's rows in the order of events, where their dates or waves say that they are not."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

from agents.advice.log.dates import readings_of
from agents.advice.log.events import add_up
from agents.advice.log.rows import Row

_Keys = list[tuple[Any, ...]]  # one way to read when each row happened


def in_order(sheets: list[list[Row]]) -> list[Row]:
    """Join the rows of several tables. Dates, or waves that no two share, order them all."""
    sheets = [rows for rows in sheets if rows]
    joined = [row for rows in sheets for row in rows]
    _refuse_repeats(joined)
    waves = [wave for rows in sheets for wave in {row.wave for row in rows}]
    have_own_waves = all(waves) and len(set(waves)) == len(waves)
    if have_own_waves or all(any(row.date for row in rows) for rows in sheets):
        return _sorted(joined, before=[])
    ordered: list[Row] = []
    for rows in sheets:
        ordered += _sorted(rows, before=ordered)
    return ordered


def _refuse_repeats(rows: list[Row]) -> None:
    first_of: dict[tuple[str, ...], Row] = {}
    for row in rows:
        if row.identity and row.trials and first_of.setdefault(row.identity, row) is not row:
            raise ValueError(
                f"{row.where}: this repeats {first_of[row.identity].where}, down to its time or "
                "its number; remove one, or tell them apart if they are two trials"
            )


def _sorted(rows: list[Row], before: list[Row]) -> list[Row]:
    """Go by the dates, if every way to read them gives one log."""
    readings = _readings(rows)
    if not readings or any(keys == sorted(keys) for keys in readings):
        return rows
    orders = []
    for keys in readings:
        places = range(len(rows))
        # Of two rows with one date, either may have come first, unless the newest are on top.
        starts = [places[::-1]] if keys == sorted(keys, reverse=True) else [places, places[::-1]]
        orders += [[rows[place] for place in sorted(each, key=keys.__getitem__)] for each in starts]
    outcomes = [_outcome(before + order) for order in orders]
    possible = [outcome for outcome in outcomes if outcome is not None]
    if any(outcome != possible[0] for outcome in possible):
        other = next(outcome for outcome in possible if outcome != possible[0])
        label = next(label for label in other if other[label] != possible[0][label])
        where = next(row.where for row in rows if row.label == label)
        raise ValueError(
            f"{where}: the rows are not in the order of their dates or waves, and those do not "
            f"settle what {label!r} said last; put the rows in the order of events"
        )
    return orders[outcomes.index(possible[0]) if possible else 0]


def _outcome(rows: list[Row]) -> dict[Any, Any] | None:
    """Return what these rows come to for each person, or None if they contradict each other."""
    try:
        with warnings.catch_warnings(action="ignore"):
            log = add_up(rows)
    except ValueError:
        return None
    pending = set(log.pending)
    return {label: (count, label in pending) for label, count in log.trials.items()}


def _readings(rows: list[Row]) -> list[_Keys]:
    numbers = [re.findall("[0-9]+", wave) for wave in _filled([row.wave for row in rows])]
    waves = [tuple(map(int, found)) for found in numbers]
    dates = _filled([row.date for row in rows])
    by_date = readings_of(dates) if any(dates) else []
    readings: list[_Keys] = [list(zip(moments, waves, strict=True)) for moments in by_date]
    return readings or ([waves] if any(waves) else [])


def _filled(cells: Sequence[str]) -> list[str]:
    """A blank cell means the same as the one above it."""
    filled, last = [], next(filter(None, cells), "")
    for cell in cells:
        last = cell or last
        filled.append(last)
    return filled
