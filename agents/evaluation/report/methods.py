"""The rows of methods, each of which joins the runs of several training seeds."""

from itertools import groupby
from operator import itemgetter
from statistics import fmean

import numpy as np

from agents.evaluation.record.store import Store
from agents.evaluation.report.pairing import spread_interval
from agents.evaluation.report.scores import (
    BEST_KNOWN,
    Row,
    cell_of,
    fields,
    longest_training,
    measure_of,
    ranked,
    scores,
    worst_check,
)
from agents.support.statistics import with_training_luck


def method_rows(store: Store, rows: list[Row]) -> list[Row]:
    """Return a row for each method on each instance that all its runs have played soundly."""
    joined = []
    for _, group in groupby(rows, itemgetter("graph", "budget")):
        by_agent = {row["agent"]: row for row in group if row["status"] == "ok"}
        for name, runs in store.methods.items():
            if by_agent.keys() >= set(runs):
                joined.append(_on_instance(store, name, [by_agent[run] for run in runs]))
    return joined


def _on_instance(store: Store, name: str, runs: list[Row]) -> Row:
    row = {
        key: runs[0][key] for key in ("graph", "budget", "is_test_set") if key in runs[0]
    } | _shared(name, runs)
    cell, curves = cell_of(row), [run["curve"] for run in runs]
    worlds = spread_interval(store, cell)
    row |= fields("spread", with_training_luck(worlds, [run["spread"] for run in runs]))
    row["seconds"] = fmean(run["seconds"] for run in runs)
    row["curve"] = np.mean(curves, axis=0).tolist() if all(curves) else None
    return row | scores(store, [cell], [row["baseline"]], may_use_records=True)


def _shared(name: str, runs: list[Row]) -> Row:
    return {
        "agent": name,
        "rank": None,
        "status": "ok",
        "diffusion": runs[0]["diffusion"],
        "baseline": runs[0]["baseline"],
        "training": longest_training(runs),
        "is_mark": any(run["is_mark"] for run in runs),
        "check": worst_check(runs),
    }


def overall_methods(store: Store, overall: list[Row], on_instances: list[Row]) -> list[Row]:
    """Return a row for each diffusion model and method, ranked among the methods."""
    methods = []
    for diffusion, group in groupby(overall, itemgetter("diffusion")):
        by_agent = {row["agent"]: row for row in group}
        rows = []
        for name, runs in store.methods.items():
            own = [x for x in on_instances if (x["agent"], x["diffusion"]) == (name, diffusion)]
            if present := [by_agent[run] for run in runs if run in by_agent]:
                rows.append(_overall(store, name, present, own))
        methods += ranked(rows, measure_of(rows))
    return methods


def _overall(store: Store, name: str, runs: list[Row], on_instances: list[Row]) -> Row:
    on_instances = [row for row in on_instances if row["percent"] is not None]
    row: Row = _shared(name, runs) | {"instances": len(on_instances), "runs": store.methods[name]}
    if faults := {run["status"] for run in runs} - {"ok"}:
        row["status"] = min(faults)
    elif len(runs) < len(store.methods[name]) or not on_instances:
        row["status"] = "partial"
    is_whole = row["status"] == "ok"
    baselines = [each["baseline"] for each in on_instances]
    row |= scores(store, list(map(cell_of, on_instances)), baselines, may_use_records=is_whole)
    row["ahead"] = sum(each["percent"] > 100 + 1e-9 for each in on_instances)
    for key in [key for key in ("percent", BEST_KNOWN) if is_whole and key in row]:
        values = [run[key] for run in runs]
        # Runs with unequal episodes share fewer worlds than their own figures rest on.
        shift = fmean(values) - row[key]
        row |= {x: row[x] + shift for x in (key, f"{key}_low", f"{key}_high") if row[x] is not None}
        row |= {f"{key}_min": min(values), f"{key}_max": max(values)}
    return row
