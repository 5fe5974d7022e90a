"""The picture that opens the page: each agent's percent of the baseline, by instance.

It is laid out in HTML and not drawn, so that it fits a phone and its text stays text.
"""

from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.report.summary import Leaderboard, Row
from agents.evaluation.report.tables import MARK, training_text

_FLOOR = 70  # far weaker agents stand at the edge, or they would squeeze the close ones together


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
    """One instance. `ends` are the percentages at its edges, and `hundred` the baseline's place."""

    title: str
    caption: str
    ends: tuple[int, int]
    hundred: float
    bars: list[Bar]


def build_panels(leaderboard: Leaderboard) -> list[Panel]:
    scored = [row for row in leaderboard.rows if row.get("percent") is not None]
    return [_panel(list(rows)) for _, rows in groupby(scored, itemgetter("graph", "budget"))]


def _panel(rows: list[Row]) -> Panel:
    shown = [100, *(end for row in rows if row["percent"] >= _FLOOR for end in _interval(row))]
    left = int(min(shown) - 1) // 5 * 5
    right = int(max(shown) + 5) // 5 * 5
    first = rows[0]
    return Panel(
        title=f"{first['graph']}, budget {budget_text(first['budget'])}",
        caption=f"{first['diffusion']}; % of {first['baseline']}, and time an episode",
        ends=(left, right),
        hundred=_position(100, left, right),
        bars=[_bar(row, left, right) for row in rows],
    )


def _interval(row: Row) -> tuple[float, float, float]:
    percent = row["percent"]
    return row["percent_low"] or percent, percent, row["percent_high"] or percent


def _position(percent: float, left: int, right: int) -> float:
    share = (percent - left) / (right - left)
    return round(100 * min(max(share, 0), 1), 2)


def _bar(row: Row, left: int, right: int) -> Bar:
    low, middle, high = _interval(row)
    margin = f" ± {high - middle:.1f}" if high - middle > 1e-9 else ""
    return Bar(
        agent=row["agent"],
        note=_note(row),
        verdict=_verdict(row),
        percent=f"{middle:.1f}{margin}",
        seconds=_time(row["seconds"]),
        low=_position(low, left, right),
        middle=_position(middle, left, right),
        high=_position(high, left, right),
        is_off_scale=middle < left,
    )


def _note(row: Row) -> str:
    if row["is_mark"]:
        return MARK
    training = f"trained on {training_text(row)}" if row["training"] else ""
    return "; ".join(filter(None, [row["check"], training]))


def _verdict(row: Row) -> str:
    if row["status"] != "ok":
        return str(row["status"])
    return "mark" if row["is_mark"] else str(row["verdict"])


def _time(seconds: float) -> str:
    if seconds >= 10:
        return f"{seconds:.0f} s"
    if seconds >= 0.1:
        return f"{seconds:.2f} s"
    return f"{1000 * seconds:.0f} ms" if seconds >= 0.01 else f"{1000 * seconds:.1f} ms"
