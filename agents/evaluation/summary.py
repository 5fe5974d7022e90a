"""From stored episodes to ranked rows."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from agents.evaluation.episode import Outcome
from agents.evaluation.statistics import (
    Estimate,
    mean_interval,
    percent_terms,
    pooled_interval,
    verdict,
)
from agents.evaluation.store import Store
from agents.evaluation.worker import Cell
from imma_env.arrays import Array

Row = dict[str, Any]
Paired = tuple[Array, Array]  # episode numbers, and their `percent_terms`


@dataclass(frozen=True)
class Leaderboard:
    """The result of `evaluate`. Rows are plain dicts, as `pandas.DataFrame` takes them.

    Attributes:
        baseline: The agent that percentages refer to.
        rows: One per graph, budget and agent, best first.
        overall: One per agent, with its mean percentage over the instances.
        episodes: One per episode, as in `episodes.csv`.
    """

    baseline: str
    rows: list[Row]
    overall: list[Row]
    episodes: list[Row]

    @property
    def failures(self) -> list[Row]:
        """The rows of agents that raised; `message` holds the traceback."""
        return [row for row in self.rows if row["status"] == "failed"]

    def __repr__(self) -> str:
        return f"<Leaderboard: {len(self.rows)} rows from {len(self.episodes)} episodes>"


def summarise(
    store: Store, baseline: str, instances: Collection[tuple[str, float]] | None = None
) -> Leaderboard:
    """Rank what the store holds, on all its instances or on some."""
    cells = [cell for cell in store.cells() if instances is None or cell[:2] in instances]
    kinds = store.settings["agents"]
    optimal = next((name for name in kinds if kinds[name]["kind"] == "optimal"), "")
    rows: list[Row] = []
    paired: dict[Cell, Paired] = {}
    for _, group in groupby(cells, key=lambda cell: cell[:2]):
        instance_rows = []
        for cell in group:
            row: Row = cell._asdict() | {"rank": None, "status": "ok", "message": None}
            if cell in store.failures:
                instance_rows.append(row | store.failures[cell]._asdict())
                continue
            if pairs := _pair(store, cell, baseline):
                paired[cell] = pairs
            of_optimal = _pair(store, cell, optimal)
            row |= _means(list(store.outcomes[cell].values()))
            row |= _versus(pooled_interval([pairs]) if pairs else None, cell.agent == baseline)
            row |= _fields("percent_of_optimal", of_optimal and pooled_interval([of_optimal]))
            instance_rows.append(row)
        # The paired percentage stays fair when agents have played different numbers of episodes.
        all_paired = all(x["percent"] is not None for x in instance_rows if x["status"] == "ok")
        rows += _ranked(instance_rows, "percent" if all_paired else "spread")
    shown = set(cells)
    episodes = [
        task.cell._asdict() | {"episode": task.episode} | outcome._asdict()
        for task, outcome in store.episodes()
        if task.cell in shown
    ]
    return Leaderboard(baseline, rows, _overall(rows, paired, baseline), episodes)


def _pair(store: Store, cell: Cell, reference: str) -> Paired | None:
    other = cell._replace(agent=reference)
    ours, theirs = store.outcomes[cell], store.outcomes.get(other, {})
    episodes = sorted(ours.keys() & theirs.keys())
    spreads = np.array([(ours[i].spread, theirs[i].spread) for i in episodes]).reshape(-1, 2).T
    if other in store.failures or not spreads[1].any():
        return None
    return np.array(episodes), percent_terms(*spreads)


def _fields(name: str, estimate: Estimate | None) -> Row:
    keys = (name, f"{name}_low", f"{name}_high")
    return dict(zip(keys, estimate or (None, None, None), strict=True))


def _versus(percent: Estimate | None, is_baseline: bool) -> Row:
    return _fields("percent", percent) | {
        "verdict": "baseline" if is_baseline else verdict(percent)
    }


def _means(outcomes: list[Outcome]) -> Row:
    # Sorted, so that the order of arrival leaves no trace in the last digit.
    columns = dict(zip(Outcome._fields, np.sort(np.array(outcomes, float).T), strict=True))
    trials = columns["trials"].sum()
    return {
        "episodes": len(outcomes),
        **_fields("spread", mean_interval(columns["spread"])),
        **{x: float(columns[x].mean()) for x in ("cost", "trials", "invalid_actions", "seconds")},
        "acceptance_rate": float(columns["accepted"].sum() / trials) if trials else None,
    }


def _overall(rows: list[Row], paired: dict[Cell, Paired], baseline: str) -> list[Row]:
    """Only an agent that played every instance gets a rank: the others met other tasks."""
    instances = sum(cell.agent == baseline for cell in paired)
    overall = []
    for agent in dict.fromkeys(row["agent"] for row in rows):
        samples = [pairs for cell, pairs in paired.items() if cell.agent == agent]
        failed = any(row["agent"] == agent and row["status"] == "failed" for row in rows)
        status = "failed" if failed else "ok" if 0 < len(samples) == instances else "partial"
        row = {"agent": agent, "rank": None, "status": status, "instances": len(samples)}
        percent = pooled_interval(samples) if samples and not failed else None
        overall.append(row | _versus(percent, agent == baseline))
    return _ranked(overall, "percent")


def _ranked(rows: list[Row], key: str) -> list[Row]:
    scored = sorted((row for row in rows if row["status"] == "ok"), key=lambda row: -row[key])
    for row in scored:
        row["rank"] = 1 + sum(other[key] > row[key] for other in scored)
    return scored + [row for row in rows if row["status"] != "ok"]
