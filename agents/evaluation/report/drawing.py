"""Draws a chart with a panel for each graph: wide for the page, and narrow for print."""

import io
import math
import textwrap
import warnings
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# Okabe and Ito's colours, and four of Tol's. Their count shares no factor with the markers'.
_COLOURS = (
    *("#000000", "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"),
    *("#882255", "#999933", "#332288", "#888888"),
)
_MARKERS = "osD^vP<>X*"
_Style = dict[str, Any]  # Matplotlib's keywords for one agent


class Point(NamedTuple):
    """One agent's value in a panel, perhaps with its 95% interval."""

    panel: str
    agent: str
    x: float | str
    y: float
    low: float | None = None
    high: float | None = None


class Chart(NamedTuple):
    points: list[Point]
    x_label: str
    y_label: str
    is_x_log: bool = False
    is_y_log: bool = False


class _Medium(NamedTuple):
    """Sizes in inches and points."""

    width: float
    font: float
    marker: float
    most_stacked: int  # so many panels get the whole width


_MEDIA = {"png": _Medium(9.5, 10, 5, 1), "pdf": _Medium(3.3, 6.5, 2.5, 2)}


def draw(chart: Chart, labels: dict[str, str], kind: str) -> bytes:
    """Return a file of a kind, png or pdf. `labels` has every agent, in the order of the styles."""
    medium = _MEDIA[kind]
    present = {point.agent for point in chart.points}
    styles = {name: _style(i, medium) for i, name in enumerate(labels) if name in present}
    settings: Any = {"font.size": medium.font, "pdf.fonttype": 42}
    file = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        figure = _figure(chart, styles, [labels[name] for name in styles], medium)
        figure.savefig(file, format=kind, dpi=100, metadata={"CreationDate": None})
    return file.getvalue()


def _style(number: int, medium: _Medium) -> _Style:
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": medium.marker,
        "linewidth": medium.marker / 4,
    }


def _figure(chart: Chart, styles: dict[str, _Style], labels: list[str], medium: _Medium) -> Figure:
    panels = list(dict.fromkeys(point.panel for point in chart.points))
    across = 1 if len(panels) <= medium.most_stacked else 2
    down = math.ceil(len(panels) / across)
    letters = int(medium.width * 125 / medium.font)  # that fit in a line
    labels = [textwrap.fill(label, letters - 10) for label in labels]
    columns = int(np.clip(letters // (max(map(len, labels)) + 8), 1, 4))
    legend_lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    panel_height = min(0.68 * medium.width / across, 3.2)
    height = panel_height * down + (3 + 1.6 * legend_lines) * medium.font / 72
    figure = Figure(figsize=(medium.width, height), layout="constrained")
    for number, panel in enumerate(panels):
        axes = figure.add_subplot(down, across, number + 1)
        _draw_panel(axes, chart, [point for point in chart.points if point.panel == panel], styles)
        axes.set_title(textwrap.fill(panel, letters // across - 4), parse_math=False, size="medium")
        if number + across >= len(panels):
            axes.set_xlabel(chart.x_label, parse_math=False)
    figure.supylabel(chart.y_label, parse_math=False, size="medium")

    handles = [Line2D([], [], **style) for style in styles.values()]
    legend = figure.legend(handles, ["-"] * len(labels), loc="outside lower center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)  # set late, or a leading underscore would hide it
    return figure


def _draw_panel(axes: Axes, chart: Chart, points: list[Point], styles: dict[str, _Style]) -> None:
    values = list(dict.fromkeys(point.x for point in points))
    is_listed = not chart.is_x_log and (len(values) == 1 or isinstance(values[0], str))
    for number, (agent, style) in enumerate(styles.items()):
        own = [point for point in points if point.agent == agent]
        if is_listed:  # side by side, or they would hide each other
            shift = 0.6 * ((number + 0.5) / len(styles) - 0.5)
            own = [point._replace(x=values.index(point.x) + shift) for point in own]
            style = style | {"linestyle": "none"}
        if own:
            x, y, low, high = np.array([point[2:] for point in sorted(own)], float).T
            axes.plot(x, y, **style)
            axes.vlines(x, low, high, style["color"], linewidth=style["linewidth"])
    if is_listed:
        texts = [value if isinstance(value, str) else f"{value:g}" for value in values]
        axes.set_xticks(range(len(values)), texts, parse_math=False)
        axes.set_xlim(-0.5, len(values) - 0.5)
    if chart.is_x_log:
        axes.set_xscale("log")
        axes.set_xlim(*_decades([float(point.x) for point in points]))
    if chart.is_y_log:
        axes.set_yscale("log")
        axes.set_ylim(*_decades([point.y for point in points]))
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    axes.grid(alpha=0.25)


def _decades(values: list[float]) -> tuple[float, float]:
    """Return whole decades around the values, so that an axis always has two labels."""
    return 10 ** math.floor(math.log10(min(values) / 1.1)), 10 ** math.ceil(
        math.log10(max(values) * 1.1)
    )
