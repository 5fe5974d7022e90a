"""The leaderboard's figures: what each shows. `drawing` lays them out."""

import re
from collections import Counter, defaultdict
from itertools import product

import numpy as np

from agents.evaluation.record.store import Store
from agents.evaluation.report.chart import Chart, Legend, Point
from agents.evaluation.report.scores import BEST_KNOWN, Row
from agents.evaluation.report.summary import Leaderboard
from agents.evaluation.report.tables import instance_name, labels_of, measure_text, sweeps_of
from agents.evaluation.report.written import file_with
from imma_env.support.arrays import digest

_SECONDS = "seconds per episode"


def draw_plots(leaderboard: Leaderboard, store: Store) -> dict[str, bytes]:
    """Return PNG and PDF files by name. A file that shows the same already is not drawn again."""
    rows = leaderboard.joined(shown=store.shown)
    legend = _legend(store, rows)
    files = {}
    for (name, chart), kind in product(_charts(leaderboard, rows).items(), ("png", "pdf")):
        path = store.folder / f"{name}.{kind}"
        if not chart.points:
            path.unlink(missing_ok=True)  # it would show an earlier state
            continue
        stamp = digest(repr((chart, legend, store.versions[-1:])).encode())  # kept in its metadata
        files[path.name] = file_with(path, stamp) or _draw(chart, legend, kind, stamp)
    return files


def _draw(chart: Chart, legend: Legend, kind: str, stamp: str) -> bytes:
    from agents.evaluation.report.drawing import draw  # slow to load

    return draw(chart, legend, kind, stamp)


def _legend(store: Store, rows: list[Row]) -> Legend:
    """Black is the baseline's alone, and the user's own agents get the next, strongest colours."""
    labels = labels_of(store, rows)

    def is_reference(name: str) -> bool:
        record = store.agents.get(name)
        return bool(record and not record.is_own and "path" not in record.options)

    baseline = min(rows, key=lambda row: row["diffusion"])["baseline"] if rows else ""
    others = sorted((name for name in labels if name != baseline), key=is_reference)
    return Legend(labels, {name: place for place, name in enumerate([baseline, *others])})


def _charts(leaderboard: Leaderboard, every: list[Row]) -> dict[str, Chart]:
    sweeps = sweeps_of(leaderboard, every)
    ends = {row["graph"] for own in sweeps.values() for row in (own[0], own[-1])}
    inner = {row["graph"] for own in sweeps.values() for row in own} - ends
    rows = [row for row in every if row["graph"] not in inner]  # the sweep's own plot has those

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
    for (instance, argument), own in sweeps.items():
        x = "x" if all(row["x"] is not None for row in own) else "value"
        name = f"spread_vs_{re.sub(r'[^a-z_]', '', argument)}"
        chart = charts.setdefault(name, Chart([], argument, "spread"))
        chart.points.extend(_point(row, instance, row[x], "spread") for row in own)
    return {name: _where_x_varies(chart) for name, chart in charts.items()}


def _where_x_varies(chart: Chart) -> Chart:
    values = Counter(panel for panel, _ in {(point.panel, point.x) for point in chart.points})
    return chart._replace(points=[point for point in chart.points if values[point.panel] > 1])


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
    """Give each graph an agent's mean time over its instances."""
    seconds = defaultdict(list)
    for row in rows:
        if arcs := leaderboard.graphs[row["graph"]].num_arcs:
            panel = f"{row['diffusion']}, mean over budgets"
            seconds[panel, row["agent"], arcs].append(row["seconds"])
    return [Point(*key, float(np.mean(each))) for key, each in seconds.items()]
