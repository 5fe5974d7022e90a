"""The picture that opens the page: each agent's percent of the baseline, by instance.

It is laid out in HTML and not drawn, so that it fits a phone and its text stays text.
"""

from itertools import groupby
from typing import NamedTuple

from agents.evaluation.record.store import budget_text
from agents.evaluation.report.summary import Leaderboard, Row
from agents.evaluation.report.tables import training_text

_FLOOR = 70  # far weaker agents stand at the edge, or they would squeeze the close ones together


class Mark(NamedTuple):
    agent: str
    training: str
    verdict: str
    percent: str
    seconds: str
    low: float  # these three in percent of the panel's width
    middle: float
    high: float
    is_off_scale: bool


class Panel(NamedTuple):
    title: str
    caption: str
    ends: tuple[int, int]
    hundred: float
    marks: list[Mark]


def build_panels(leaderboard: Leaderboard) -> list[Panel]:
    scored = [row for row in leaderboard.rows if row.get("percent") is not None]
    return [_panel(list(rows)) for _, rows in groupby(scored, lambda x: (x["graph"], x["budget"]))]


def _panel(rows: list[Row]) -> Panel:
    def bounds(row: Row) -> tuple[float, ...]:
        return tuple(row[x] or row["percent"] for x in ("percent_low", "percent", "percent_high"))

    shown = [end for row in rows if row["percent"] >= _FLOOR for end in bounds(row)]
    left, right = int(min([*shown, 100]) - 1) // 5 * 5, int(max([*shown, 100]) + 5) // 5 * 5

    def place(percent: float) -> float:
        return round(100 * min(max((percent - left) / (right - left), 0), 1), 2)

    marks = []
    for row in rows:
        low, middle, high = bounds(row)
        verdict = row["verdict"] if row["status"] == "ok" else row["status"]
        percent = f"{middle:.1f}" + (f" ± {high - middle:.1f}" if high - middle > 1e-9 else "")
        places = place(low), place(middle), place(high)
        marks.append(
            Mark(
                row["agent"],
                training_text(row),
                verdict,
                percent,
                _time(row["seconds"]),
                *places,
                middle < left,
            )
        )
    first = rows[0]
    title = f"{first['graph']}, budget {budget_text(first['budget'])}"
    caption = f"{first['diffusion']}; % of {first['baseline']}, and time an episode"
    return Panel(title, caption, (left, right), place(100), marks)


def _time(seconds: float) -> str:
    if seconds >= 0.1:
        return f"{seconds:.{2 if seconds < 10 else 0}f} s"
    return f"{1000 * seconds:.{1 if seconds < 0.01 else 0}f} ms"
