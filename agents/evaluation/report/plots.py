"""The leaderboard's figures: what each shows. `drawing` lays them out."""

import re
from collections import Counter, defaultdict

import numpy as np

from agents.evaluation.report.drawing import Chart, Point, draw
from agents.evaluation.report.scores import BEST_KNOWN, Row
from agents.evaluation.report.summary import Leaderboard
from agents.evaluation.report.tables import instance_name, measure_text, sweeps_of

_SECONDS = "seconds per episode"


def draw_plots(leaderboard: Leaderboard, agents: list[str]) -> dict[str, bytes]:
    """Return PNG and PDF files by name. The order of `agents` fixes their colours and markers."""
    rows = leaderboard.joined()
    labels = {agent: agent for agent in agents}
    labels |= {row["agent"]: f"{row['agent']} (a mark)" for row in rows if row["is_mark"]}
    files = {}
    for name, chart in _charts(leaderboard, rows).items():
        if chart.points:
            files[f"{name}.png"] = draw(chart, labels, "png")
            files[f"{name}.pdf"] = draw(chart, labels, "pdf")
    return files


def _charts(leaderboard: Leaderboard, rows: list[Row]) -> dict[str, Chart]:
    has_records = all(BEST_KNOWN in row for row in rows)
    key, measure = (BEST_KNOWN, measure_text(rows)) if has_records else ("spread", "spread")
    largest = {row["graph"]: row["budget"] for row in sorted(rows, key=lambda row: row["budget"])}
    timed = [row for row in rows if row["budget"] > 0 and row["seconds"] > 0]
    by_budget = [_point(row, row["graph"], row["budget"], key) for row in rows]
    by_time = [
        _point(row, instance_name(row), row["seconds"], key)
        for row in timed
        if row["budget"] == largest[row["graph"]]
    ]
    times = [_point(row, row["graph"], row["budget"], "seconds") for row in timed]
    charts = {
        "spread_vs_budget": Chart(by_budget, "budget", measure),
        "spread_vs_spent": Chart(_curves(rows, key), "budget spent", measure),
        "quality_vs_time": Chart(by_time, _SECONDS, measure, is_x_log=True),
        "time_vs_budget": Chart(times, "budget", _SECONDS, is_y_log=True),
        "time_vs_size": Chart(_sizes(leaderboard, timed), "arcs", _SECONDS, True, True),
    }
    for (instance, argument), own in sweeps_of(leaderboard).items():
        are_numbers = all(row["x"] is not None for row in own)
        name = f"spread_vs_{re.sub(r'[^a-z_]', '', argument)}"
        points = charts.setdefault(name, Chart([], argument, "spread")).points
        points += [
            _point(x, instance, x["x"] if are_numbers else x["value"], "spread") for x in own
        ]
    return charts


def _point(row: Row, panel: str, x: float | str, key: str) -> Point:
    return Point(panel, row["agent"], x, row[key], row.get(f"{key}_low"), row.get(f"{key}_high"))


def _curves(rows: list[Row], key: str) -> list[Point]:
    """In one wave nothing is known before the end, so such an instance has no panel."""
    points = []
    for row in rows:
        if row["curve"] and any(row["curve"][:-1]):
            values = np.array([0, *row["curve"]]) * row[key] / row["spread"]
            spent = np.linspace(0, row["budget"], len(values))
            pairs = zip(spent.tolist(), values.tolist(), strict=True)
            points += [Point(instance_name(row), row["agent"], *pair) for pair in pairs]
    return points


def _sizes(leaderboard: Leaderboard, rows: list[Row]) -> list[Point]:
    """Give each graph an agent's mean time over its instances, if graphs differ in size."""
    seconds = defaultdict(list)
    for row in rows:
        if arcs := leaderboard.graphs[row["graph"]].num_arcs:
            panel = f"{row['diffusion']}, mean over budgets"
            seconds[panel, row["agent"], arcs].append(row["seconds"])
    sizes = Counter(panel for panel, _ in {(panel, arcs) for panel, _, arcs in seconds})
    return [Point(*key, float(np.mean(each))) for key, each in seconds.items() if sizes[key[0]] > 1]
