"""The page that `imma-advise --report` writes. It needs no other file and no network."""

from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from matplotlib.ticker import MaxNLocator

from agents.advice.advise import Advice
from agents.advice.explanation import WaveTable, cell_text, group_table
from agents.advice.pictures import draw_network
from agents.support.files import write_atomically
from agents.support.terminal import printable
from imma_env.support.arrays import Array

_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _PLOT_BOTTOM = 80, 580, 15, 330
_MARKS_OF_A_REPORT = (b"<title>Whom to ask next</title>", b'<ul id="assumptions">')


class Texts(NamedTuple):
    """What the command has printed, by part."""

    inputs: list[str]
    state: str
    wave: str
    forecast: list[str]
    assumptions: list[str]
    num_warnings: int


def check_report_path(path: Path) -> None:
    """Refuse to replace any page but an earlier report."""
    page = path.read_bytes() if path.exists() else b""
    if page and not all(mark in page for mark in _MARKS_OF_A_REPORT):
        raise ValueError(
            f"--report would replace {path}, which IMMA did not write; name a new file"
        )


def write_report(path: Path, advice: Advice, table: WaveTable, texts: Texts) -> None:
    template = Path(__file__).with_name("report.html.jinja").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True, finalize=_as_shown).render(
        texts=texts,
        wave=_as_text(table),
        groups=_as_text(group_table(advice)),
        network=draw_network(advice),
        chart=_chart(advice),
    )
    write_atomically(path, page)


def _as_text(table: WaveTable) -> WaveTable:
    return table._replace(rows=[list(map(cell_text, row)) for row in table.rows])


def _as_shown(value: Any) -> Any:
    return printable(value) if type(value) is str else value  # a macro gives markup


def _chart(advice: Advice) -> dict[str, Any]:
    """Return the lines and the ticks of the forecast against the budget spent."""
    forecast = advice.forecast
    spent, (low, high) = forecast.spent, forecast.ranges
    obvious = advice.obvious_forecast.spreads.mean(axis=0) if advice.ask else None
    x_range = (spent[0] if spent[0] < spent[-1] else spent[-1] - 1, spent[-1])
    edges = np.append(spent, spent[-1])
    y_range = (0, 1.05 * max(high.max(), 1, 0 if obvious is None else obvious.max()))

    def x_of(values: Any) -> Any:
        return np.interp(values, x_range, (_PLOT_LEFT, _PLOT_RIGHT)).round(1)

    def y_of(values: Any) -> Any:
        return np.interp(values, y_range, (_PLOT_BOTTOM, _PLOT_TOP)).round(1)

    def stairs(spreads: Array) -> list[str]:
        corners = zip(x_of(edges).repeat(2)[1:-1], y_of(spreads).repeat(2), strict=True)
        return [f"{x},{y}" for x, y in corners]

    def ticks(ends: tuple[float, float], place_of: Any) -> list[tuple[float, str]]:
        values = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*ends)
        return [(place_of(each), f"{each:,g}") for each in values if ends[0] <= each <= ends[1]]

    return {
        "band": " ".join([*stairs(low), *reversed(stairs(high))]),
        "mean": " ".join(stairs(forecast.spreads.mean(axis=0))),
        "obvious": "" if obvious is None else " ".join(stairs(obvious)),
        "end": y_of(advice.spread),
        "x_ticks": ticks(x_range, x_of),
        "y_ticks": ticks(y_range, y_of),
        "left": _PLOT_LEFT,
        "right": _PLOT_RIGHT,
        "bottom": _PLOT_BOTTOM,
    }
