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

from agents.evaluation.report.chart import Chart, Legend, Point

# Okabe and Ito's colours and three of Tol's, the strongest first.
_COLOURS = (
    *("#D55E00", "#0072B2", "#009E73", "#882255", "#E69F00"),
    *("#CC79A7", "#56B4E9", "#999933", "#888888"),
)
_MARKERS = "sD^vP<>X*h"  # one more than the colours, so that a pair comes back only after 90
_LINES = ("-", "--", ":", "-.")
_MOST_PANELS = 14
_Style = dict[str, Any]  # Matplotlib's keywords for one agent


class _Medium(NamedTuple):
    """Sizes in inches and points."""

    width: float
    font: float
    marker: float
    most_stacked: int  # so many panels get the whole width
    most_across: int


_MEDIA = {"png": _Medium(9.5, 10, 5, 1, 3), "pdf": _Medium(3.3, 6.5, 2.5, 2, 2)}
_HEIGHT = 8.0  # in inches, which leaves room on a page for a caption


def draw(chart: Chart, legend: Legend, kind: str, stamp: str) -> bytes:
    """Return a file of a kind, png or pdf, with the stamp as its subject."""
    medium = _MEDIA[kind]
    present = {point.agent for point in chart.points}
    styles = {x: _style(legend.styles[x], medium) for x in legend.labels if x in present}
    settings: Any = {"font.size": medium.font, "pdf.fonttype": 42}
    metadata = {"CreationDate": None, "Subject": stamp}
    file = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        figure = _figure(chart, styles, [legend.labels[name] for name in styles], medium)
        figure.savefig(file, format=kind, dpi=100, metadata=metadata)
    return file.getvalue()


def _style(place: int, medium: _Medium) -> _Style:
    sizes = {"markersize": medium.marker, "linewidth": medium.marker / 4}
    if place == 0:
        return sizes | {"color": "black", "marker": "o"}
    lap, colour = divmod(place - 1, len(_COLOURS))
    return sizes | {
        "color": _COLOURS[colour],
        "marker": _MARKERS[(place - 1) % len(_MARKERS)],
        "linestyle": _LINES[lap % len(_LINES)],
        "fillstyle": "none" if lap % 2 else "full",
    }


def _figure(chart: Chart, styles: dict[str, _Style], labels: list[str], medium: _Medium) -> Figure:
    every = list(dict.fromkeys(point.panel for point in chart.points))
    panels = every[:_MOST_PANELS]
    across = 2 if len(panels) <= 4 else medium.most_across
    if len(panels) <= medium.most_stacked:
        across = 1
    down = math.ceil(len(panels) / across)
    letters = int(medium.width * 125 / medium.font)  # that fit in a line
    labels = [textwrap.fill(label, letters - 10) for label in labels]
    columns = int(np.clip(letters // (max(map(len, labels)) + 8), 1, 4))
    legend_lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    panel_height = min(0.68 * medium.width / across, 3.2)
    height = panel_height * down + (3 + 1.6 * legend_lines) * medium.font / 72
    figure = Figure(figsize=(medium.width, min(height, _HEIGHT)), layout="constrained")
    if len(every) > len(panels):
        figure.suptitle(f"The first {len(panels)} of {len(every)} panels", size="medium")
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
    is_listed = isinstance(values[0], str)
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
        axes.set_xticks(range(len(values)), list(map(str, values)), parse_math=False)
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
