"""The page's picture of each agent's score, by instance.

It is laid out in HTML and not drawn, so that it fits a phone and its text stays text.
"""

from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from agents.evaluation.report.scores import BEST_KNOWN, Row, measure_of
from agents.evaluation.report.summary import Leaderboard
from agents.evaluation.report.tables import (
    ORACLE_NOTE,
    instance_name,
    measure_text,
    number,
    training_text,
    verdict_word,
)

_FLOOR = 70  # in percent of the baseline; weaker agents would squeeze the close ones together


class Bar(NamedTuple):
    """One agent's interval in a panel, with its texts."""

    agent: str
    note: str
    verdict: str
    percent: str
    seconds: str
    low: float  # these three in percent of the panel's width
    middle: float
    high: float
    is_off_scale: bool


class Panel(NamedTuple):
    """One instance. `ends` are the percentages at its edges, and `baseline` is its place."""

    title: str
    caption: str
    ends: tuple[int, int]
    baseline: float
    bars: list[Bar]


def build_panels(leaderboard: Leaderboard) -> list[Panel]:
    scored = [row for row in leaderboard.rows if row.get("percent") is not None]
    return [_panel(list(rows)) for _, rows in groupby(scored, itemgetter("graph", "budget"))]


def _panel(rows: list[Row]) -> Panel:
    key, first = measure_of(rows), rows[0]
    level, floor = 100, _FLOOR
    if key == BEST_KNOWN:
        level, floor = first[key] - first["difference"], 0
    shown = [100, level, *(end for row in rows if row[key] >= floor for end in _interval(row))]
    left = max(0, int(min(shown) - 1) // 5 * 5)
    right = int(max(shown) + 5) // 5 * 5
    return Panel(
        title=instance_name(first),
        caption=f"{first['diffusion']}; {measure_text(rows)}, and time an episode",
        ends=(left, right),
        baseline=_position(level, left, right),
        bars=[_bar(row, left, right) for row in rows],
    )


def _interval(row: Row) -> tuple[float, float, float]:
    key = measure_of([row])
    return row[f"{key}_low"] or row[key], row[key], row[f"{key}_high"] or row[key]


def _position(percent: float, left: int, right: int) -> float:
    share = (percent - left) / (right - left)
    return round(100 * min(max(share, 0), 1), 2)


def _bar(row: Row, left: int, right: int) -> Bar:
    low, middle, high = _interval(row)
    return Bar(
        agent=row["agent"],
        note=_note(row),
        verdict=verdict_word(row),
        percent=number(row, measure_of([row]), ".1f").text,
        seconds=_time(row["seconds"]),
        low=_position(low, left, right),
        middle=_position(middle, left, right),
        high=_position(high, left, right),
        is_off_scale=middle < left,
    )


def _note(row: Row) -> str:
    if row["is_mark"]:
        return ORACLE_NOTE
    training = f"trained on {training_text(row)}" if row["training"] else ""
    return "; ".join(filter(None, [row["check"], training]))


def _time(seconds: float) -> str:
    if seconds >= 10:
        return f"{seconds:.0f} s"
    if seconds >= 0.1:
        return f"{seconds:.2f} s"
    return f"{1000 * seconds:.0f} ms" if seconds >= 0.01 else f"{1000 * seconds:.1f} ms"
