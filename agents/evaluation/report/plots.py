"""The leaderboard's figures, with a panel for each graph."""

import io
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from agents.evaluation.report.summary import Leaderboard, Row
from imma_env.support.arrays import Array

# Okabe and Ito's colours. Their count shares no factor with the markers', so pairs last long.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
_MARKERS = "osD^vP<>X*"
Style = dict[str, Any]  # Matplotlib's keywords for one agent
Panel = Callable[[Axes, list[Row], Style], None]


def draw_plots(leaderboard: Leaderboard, agents: list[str]) -> dict[str, bytes]:
    """Return PNG files by name. `agents` fixes the order of colours."""
    rows = [row for row in leaderboard.rows if row["status"] == "ok"]
    if not rows:
        return {}
    labels = {row["agent"]: f"{row['agent']} (a mark)" for row in rows if row["is_mark"]}
    rows = [row | {"agent": labels.get(row["agent"], row["agent"])} for row in rows]
    agents = [labels.get(agent, agent) for agent in agents]
    largest = {row["graph"]: row["budget"] for row in rows}
    at_largest = [
        row | {"graph": f"{row['graph']}, budget {row['budget']:g}"}
        for row in rows
        if row["budget"] == largest[row["graph"]]
    ]
    # In one wave nothing is known before the end.
    with_curves = [
        row | {"graph": f"{row['graph']}, budget {row['budget']:g}"}
        for row in rows
        if row["curve"] and any(row["curve"][:-1])
    ]
    spread = "spread, with its 95% interval"
    figures = {
        "spread_vs_budget.png": (rows, _spread, "budget", spread),
        "spread_vs_spent.png": (with_curves, _curve, "budget spent", "mean spread"),
        "quality_vs_time.png": (at_largest, _quality, "seconds", spread),
        "time_vs_budget.png": (rows, _time, "budget", "seconds per episode"),
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        return {name: _figure(agents, *figure) for name, figure in figures.items() if figure[0]}


def _column(rows: list[Row], key: str) -> Array:
    return np.array([row[key] for row in rows], float)


def _spread(axes: Axes, rows: list[Row], style: Style) -> None:
    budgets, low, high = (_column(rows, key) for key in ("x", "spread_low", "spread_high"))
    axes.plot(budgets, _column(rows, "spread"), linewidth=1.2, **style)
    if len(rows) > 1:
        axes.fill_between(budgets, low, high, color=style["color"], alpha=0.15, linewidth=0)
    else:
        axes.vlines(budgets, low, high, color=style["color"])


def _curve(axes: Axes, rows: list[Row], style: Style) -> None:
    (row,) = rows
    spreads = [0, *row["curve"]]
    axes.plot(np.linspace(0, row["budget"], len(spreads)), spreads, linewidth=1.2, **style)


def _quality(axes: Axes, rows: list[Row], style: Style) -> None:
    seconds = np.maximum(_column(rows, "seconds"), 1e-6)
    axes.plot(seconds, _column(rows, "spread"), **style)
    axes.vlines(seconds, _column(rows, "spread_low"), _column(rows, "spread_high"), style["color"])
    axes.set_xscale("log")
    # Whole decades, so that there are always two labels and never a crowd of minor ones.
    decade = 10 ** np.floor(np.log10(seconds[0]))
    axes.update_datalim([(decade, rows[0]["spread"]), (10 * decade, rows[0]["spread"])])
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def _time(axes: Axes, rows: list[Row], style: Style) -> None:
    rows = [row for row in rows if row["budget"] > 0 and row["seconds"] > 0]
    if rows:
        axes.plot(_column(rows, "x"), _column(rows, "seconds"), linewidth=1.2, **style)
        axes.set_yscale("log")


def _figure(agents: list[str], rows: list[Row], panel: Panel, x_label: str, y_label: str) -> bytes:
    """Draw a panel for each graph, over one legend, and return the PNG file."""
    graphs = list(dict.fromkeys(row["graph"] for row in rows))
    present = {row["agent"] for row in rows}
    styles = {agent: _style(number) for number, agent in enumerate(agents) if agent in present}
    across = min(2, len(graphs))
    down = math.ceil(len(graphs) / across)
    legend_columns = int(np.clip(120 // (max(map(len, styles)) + 8), 1, 4))
    legend_rows = math.ceil(len(styles) / legend_columns)
    figure = Figure(figsize=(9.5, 3.2 * down + 0.4 + 0.22 * legend_rows), layout="constrained")
    for number, graph in enumerate(graphs, start=1):
        axes = figure.add_subplot(down, across, number)
        shown = [row for row in rows if row["graph"] == graph]
        _draw_agents(axes, shown, styles, panel)
        budgets = {row["budget"] for row in shown}
        if len(budgets) == 1 and x_label == "budget":
            axes.set_xticks([0], [f"{budgets.pop():g}"])
        axes.set_title(graph, parse_math=False, fontsize=11)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.grid(alpha=0.25)
    _draw_legend(figure, styles, legend_columns)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


def _style(number: int) -> Style:
    colour = _COLOURS[number % len(_COLOURS)]
    marker = _MARKERS[number % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 5}


def _draw_agents(axes: Axes, rows: list[Row], styles: dict[str, Style], panel: Panel) -> None:
    has_one_budget = len({row["budget"] for row in rows}) == 1
    for number, (agent, style) in enumerate(styles.items()):
        own = [row | {"x": row["budget"]} for row in rows if row["agent"] == agent]
        if own and has_one_budget:  # side by side, or they would hide each other
            own[0]["x"] = number - (len(styles) - 1) / 2
        if own:
            panel(axes, own, style)


def _draw_legend(figure: Figure, styles: dict[str, Style], columns: int) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    placeholders = ["-"] * len(styles)
    legend = figure.legend(
        handles, placeholders, loc="outside lower center", ncols=columns, fontsize=9
    )
    for text, agent in zip(legend.get_texts(), styles, strict=True):
        text.set(text=agent, parse_math=False)  # set late, or a leading underscore would hide it
