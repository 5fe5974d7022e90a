"""The page that `imma-advise --report` writes. It needs no other file and no network."""

from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from matplotlib.ticker import MaxNLocator

from agents.advice.advise import Advice
from agents.advice.explanation import WaveTable, cell_text
from agents.cli.terminal import printable
from agents.support.files import write_atomically
from imma_env.rendering.layout import MOST_NAMED_NODES, lay_out
from imma_env.support.arrays import Array

_SIDE, _MARGIN = 600, 40  # of the network's picture
_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _PLOT_BOTTOM = 80, 580, 15, 330
_MOST_NAMED_IN_WAVE = 30
_ROLES = ("other", "no", "reached", "pending", "yes", "ask")  # later ones are drawn on top


class Texts(NamedTuple):
    """What the command has printed, by part."""

    inputs: list[str]
    state: str
    wave: str
    forecast: list[str]
    assumptions: list[str]
    warnings: list[str]


class _Dot(NamedTuple):
    name: str
    role: str
    x: float
    y: float
    is_named: bool


def write_report(path: Path, advice: Advice, table: WaveTable, texts: Texts) -> None:
    template = Path(__file__).with_name("report.html.jinja").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True, finalize=_as_shown).render(
        texts=texts,
        headings=table.headings,
        rows=[list(map(cell_text, row)) for row in table.rows],
        network=_network(advice),
        chart=_chart(advice),
    )
    write_atomically(path, page)


def _as_shown(value: Any) -> Any:
    return printable(value) if isinstance(value, str) else value


def _network(advice: Advice) -> dict[str, Any]:
    graph, roles = advice.instance.graph, _roles(advice)
    layout = lay_out(graph, advice.nodes)
    lowest = layout.points.min(axis=0)
    extent = np.maximum(np.ptp(layout.points, axis=0), 1e-9)

    def placed(points: Array) -> Array:
        return np.round(_MARGIN + (points - lowest) / extent * (_SIDE - 2 * _MARGIN), 1)

    named = set(advice.nodes[:_MOST_NAMED_IN_WAVE])
    is_small = graph.num_nodes <= MOST_NAMED_NODES // 2
    dots = [
        _Dot(str(graph.labels[node]), _ROLES[roles[node]], x, y, is_small or node in named)
        for node, (x, y) in zip(layout.nodes.tolist(), placed(layout.points).tolist(), strict=True)
    ]
    segments = placed(layout.segments).reshape(-1, 4).tolist()
    return {
        "dots": sorted(dots, key=lambda dot: _ROLES.index(dot.role)),
        "edges": "".join(f"M{x0} {y0}L{x1} {y1}" for x0, y0, x1, y1 in segments),
        "radius": 8 if is_small else 4,
        "roles": {dot.role for dot in dots},
        "caption": layout.caption,
    }


def _roles(advice: Advice) -> Array:
    state = advice.state
    roles = np.zeros(len(state.active), int)
    masks = {"no": state.trials, "reached": state.active, "pending": state.pending}
    for role, mask in (masks | {"yes": state.accepted}).items():
        roles[mask > 0] = _ROLES.index(role)
    roles[advice.nodes] = _ROLES.index("ask")
    return roles


def _chart(advice: Advice) -> dict[str, Any]:
    """Return the lines and the ticks of the forecast against the budget spent."""
    forecast = advice.forecast
    spent, (low, high) = forecast.spent, forecast.ranges
    obvious = advice.obvious_forecast.spreads.mean(axis=0) if advice.ask else None
    room = 0.05 * (spent[-1] - spent[0]) or 1.0  # for the last wave's step to show
    x_range = (spent[0], spent[-1] + room)
    edges = np.append(spent, x_range[1])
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
        "x_ticks": ticks(x_range, x_of),
        "y_ticks": ticks(y_range, y_of),
        "left": _PLOT_LEFT,
        "right": _PLOT_RIGHT,
        "bottom": _PLOT_BOTTOM,
    }
