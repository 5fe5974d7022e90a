"""From stored episodes to ranked rows."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from agents.evaluation.record.best_known import record_notes
from agents.evaluation.record.entries import GraphRecord
from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.record.store import FORMAT_VERSION, Store
from agents.evaluation.report.methods import method_rows, overall_methods
from agents.evaluation.report.pairing import Baseline, baseline_of, pair, spread_interval
from agents.evaluation.report.scores import (
    Row,
    cell_of,
    fields,
    longest_training,
    measure_of,
    ranked,
    scores,
    worst_check,
)
from agents.playing.episode import CURVE_STEPS, Outcome
from agents.playing.repeating import Finding
from agents.playing.worker import Cell
from agents.protocol import PUBLISHED
from agents.registry import ORACLE
from agents.support.statistics import Estimate, pooled_interval

JSON_FILE = "leaderboard.json"
JSON_FORMAT = "imma-leaderboard"
UNRANKED = "unranked"
_MANY_GRAPHS = 10
_FIGURES = Outcome._fields[: Outcome._fields.index("actions") + 1]
_AVERAGED = ("cost", "trials", "invalid_actions", "seconds")


@dataclass(frozen=True)
class Leaderboard:
    """The result of `evaluate`. Rows are plain dicts, as `pandas.DataFrame` takes them.

    Attributes:
        baseline: The agent that percentages refer to, under the cascade if models are mixed.
            Each row names its own.
        rows: One per graph, budget and agent, best first. A row with `is_mark` was told the hidden
            betas, and has no rank.
        overall: One per diffusion model and agent, with its mean percentage over the instances.
        episodes: One per episode, with the columns of `episodes.csv` up to `actions`.
        notes: Sentences on which standard run it is, and on records that were broken.
        methods: One per diffusion model and method, with the keys of `overall`. It also has its
            `runs`, their range as `percent_min` and `percent_max`, and in `ahead` the number of
            instances on which its mean is above the baseline's.
        method_rows: One per graph, budget and method.
        graphs: Each graph's entry, whose `description` states its settings.
    """

    baseline: str
    rows: list[Row]
    overall: list[Row]
    episodes: list[Row]
    notes: list[str] = field(default_factory=list)
    methods: list[Row] = field(default_factory=list)
    method_rows: list[Row] = field(default_factory=list)
    graphs: dict[str, GraphRecord] = field(default_factory=dict)

    @property
    def failures(self) -> list[Row]:
        """The rows of agents that raised; `message` holds the traceback."""
        return [row for row in self.rows if row["status"] == "failed"]

    def joined(self, overall: bool = False, shown: Collection[str] = ()) -> list[Row]:
        """Return the scored rows of those `shown`, or of all with methods for their runs."""
        agents, methods = (self.overall, self.methods) if overall else (self.rows, self.method_rows)
        rows = [row for row in (*agents, *methods) if row["status"] == "ok"]
        if shown:
            return [row for row in rows if row["agent"] in shown]
        runs = {run for method in self.methods for run in method["runs"]}
        return [row for row in rows if row["agent"] not in runs]

    def __repr__(self) -> str:
        return f"<Leaderboard: {len(self.rows)} rows from {len(self.episodes)} episodes>"


def warn_of_missing_baselines(leaderboard: Leaderboard) -> None:
    rows = leaderboard.rows + leaderboard.method_rows
    tried = {cell_of(row) for row in rows if row["status"] != "skipped"}
    missing = {
        row["graph"]: row["baseline"]
        for row in leaderboard.rows
        if row["status"] == "ok" and cell_of(row)._replace(agent=row["baseline"]) not in tried
    }
    for graph, baseline in missing.items():
        warnings.warn(
            f"the baseline is missing on {graph!r}, which {baseline} declines or has not played, "
            "so there are no percentages; enter one that fits, such as mc-greedy",
            stacklevel=3,
        )


def as_json(leaderboard: Leaderboard, store: Store) -> dict[str, Any]:
    """Return the content of `leaderboard.json`."""
    return {
        "format": JSON_FORMAT,
        "format_version": FORMAT_VERSION,
        "configuration": {"baseline": leaderboard.baseline} | store.configuration(),
        "versions": store.versions,
        "rows": leaderboard.rows,
        "overall": leaderboard.overall,
        "methods": leaderboard.methods,
        "method_rows": leaderboard.method_rows,
    }


def stored_baselines(content: dict[str, Any], store: Store) -> Baseline:
    """Return the baseline of each instance, as a `leaderboard.json` names it."""
    known = store.agents | store.methods
    rows = [row for row in content["rows"] if row["baseline"] in known]
    return {(row["graph"], row["budget"]): row["baseline"] for row in rows}


def summarise(
    store: Store, baseline: Baseline, instances: Collection[tuple[str, float]] | None = None
) -> Leaderboard:
    """Rank what the store holds, on all its instances or on some graphs and budgets."""
    cells = [cell for cell in store.cells() if instances is None or cell[:2] in instances]
    rows: list[Row] = []
    for _, group in groupby(cells, key=lambda cell: cell[:2]):
        of_instance = [_row(store, cell, baseline) for cell in group]
        # The paired percentage stays fair when agents have played different numbers of episodes.
        are_paired = all(row["percent"] is not None for row in of_instance if row["status"] == "ok")
        rows += ranked(of_instance, "percent" if are_paired else "spread")
    overall = []
    for diffusion in sorted({row["diffusion"] for row in rows}):
        overall += _overall(store, [row for row in rows if row["diffusion"] == diffusion])
    shown = set(cells)
    episodes = [
        task.cell._asdict() | {"episode": task.episode} | _figures(outcome)
        for task, outcome in store.episodes()
        if task.cell in shown
    ]
    first_row = min(rows, key=lambda row: row["diffusion"])  # the cascade sorts first
    notes = _standard_notes(store, cells) + record_notes(store, cells) + _one_by_one(store, cells)
    on_instances = method_rows(store, rows)
    return Leaderboard(
        baseline=first_row["baseline"],
        rows=rows,
        overall=overall,
        episodes=episodes,
        notes=notes,
        methods=overall_methods(store, overall, on_instances),
        method_rows=on_instances,
        graphs={cell.graph: store.graphs[cell.graph] for cell in cells},
    )


def _figures(outcome: Outcome) -> Row:
    return dict(zip(_FIGURES, outcome, strict=False))


def _one_by_one(store: Store, cells: list[Cell]) -> list[str]:
    records = {cell.graph: store.graphs[cell.graph] for cell in cells}
    count = sum(not (record.test_set or record.sweep) for record in records.values())
    if count < _MANY_GRAPHS:
        return []
    return [
        f"The overall verdict holds for these {count:,} graphs alone, since its interval is over "
        "worlds. For a claim about other graphs, enter them as one test set: a list of instances."
    ]


def _standard_notes(store: Store, cells: list[Cell]) -> list[str]:
    if store.standard is None:
        return []
    extent = "the" if len(cells) == len(store.cells()) else "a part of the"
    return [
        f"This is {extent} standard run of the suite {store.standard['suite']}, version "
        f"{store.standard['version']}. The reference agents' seconds are from another machine."
    ]


def _row(store: Store, cell: Cell, named_baseline: Baseline) -> Row:
    baseline = baseline_of(store, cell, named_baseline)
    row: Row = cell._asdict() | {
        "rank": None,
        "status": "ok",
        "message": None,
        "diffusion": store.graphs[cell.graph].diffusion,
        "baseline": baseline,
        "training": _training(store, cell),
        "is_mark": store.agents[cell.agent].kind == ORACLE,
        "check": None if cell in store.failures else _check(store, cell.agent),
    }
    if store.graphs[cell.graph].test_set:
        row["is_test_set"] = True
    if cell in store.failures:
        row |= store.failures[cell]._asdict()
    elif store.standard:
        row |= _standard_status(store, cell)
    if store.outcomes.get(cell):  # a failure takes away the rank, and no score
        row |= _means(list(store.outcomes[cell].values()), spread_interval(store, cell))
        row |= scores(store, [cell], [baseline], may_use_records=True)
        row |= fields("percent_of_optimal", _percent_of_optimal(store, cell))
    return row


def _check(store: Store, agent: str) -> str | None:
    """Say what replays have shown of a user's agent, unless it is that all is well."""
    finding = store.agents[agent].finding
    if finding == Finding.ERRATIC.value:
        return Finding.UNCHECKED.value
    return None if finding == Finding.SAME.value else finding


def _standard_status(store: Store, cell: Cell) -> Row:
    """Return a status and a message if a cell gets no rank in a standard run."""
    if store.agents[cell.agent].finding == Finding.REMEMBERS.value:
        return {"status": UNRANKED, "message": "Its play depends on earlier episodes."}
    suites_baseline = cell._replace(agent=baseline_of(store, cell, None))
    played = len(store.outcomes[cell])
    due = len(store.outcomes.get(suites_baseline, ()))
    if played >= due:
        return {}
    message = f"It has played {played:,} of {due:,} episodes. Name it in --agents to go on."
    return {"status": "unfinished", "message": message}


def _percent_of_optimal(store: Store, cell: Cell) -> Estimate | None:
    optimal = [name for name, record in store.agents.items() if record.kind == "optimal"]
    pairs = pair(store, cell, optimal[0]) if optimal else None
    return pooled_interval([pairs]) if pairs else None


def _training(store: Store, cell: Cell) -> Row | None:
    """Return what the agent was trained on, and how long the weights for this instance took."""
    record = store.agents[cell.agent]
    if record.training is None:
        return None
    training = record.training
    if training.track == PUBLISHED and not store.graphs[cell.graph].is_classic:
        training = training._replace(track=f"{PUBLISHED}; our adaptation")
    if len(record.seconds_by_instance) > 1:
        instance = store.graphs[cell.graph].instances.get(budget_text(cell.budget), "")
        training = training._replace(seconds=record.seconds_by_instance.get(instance))
    return training._asdict()


def _means(outcomes: list[Outcome], spread: Estimate) -> Row:
    # Sorted, so that the order of arrival leaves no trace in the last digit.
    names = _FIGURES[:-1]
    figures = np.sort(np.array([outcome[: len(names)] for outcome in outcomes], float).T)
    columns = dict(zip(names, figures, strict=True))
    trials = columns["trials"].sum()
    return {
        "episodes": len(outcomes),
        **fields("spread", spread),
        **{name: float(columns[name].mean()) for name in _AVERAGED},
        "acceptance_rate": float(columns["accepted"].sum() / trials) if trials else None,
        "curve": _mean_curve(outcomes),
    }


def _mean_curve(outcomes: list[Outcome]) -> list[float] | None:
    """Return the mean spread after each tenth of the budget, if every episode has its own."""
    if any(len(outcome.curve) != CURVE_STEPS - 1 for outcome in outcomes):
        return None
    curves = np.array([(*outcome.curve, outcome.spread) for outcome in outcomes])
    return list(map(float, curves.sum(axis=0) / len(curves)))


def _overall(store: Store, rows: list[Row]) -> list[Row]:
    """Average each agent's percentages over the instances of one diffusion model."""
    num_instances = len({cell_of(row)[:2] for row in rows if row.get("percent") is not None})
    baselines = list(dict.fromkeys(row["baseline"] for row in rows))
    overall = []
    for agent in dict.fromkeys(row["agent"] for row in rows):
        own_rows = [row for row in rows if row["agent"] == agent]
        paired = [row for row in own_rows if row.get("percent") is not None]
        # Only an agent that played every instance gets a rank: the others met other tasks.
        status = "ok" if 0 < len(paired) == num_instances else "partial"
        if faults := {row["status"] for row in own_rows} - {"ok", "skipped"}:
            status = min(faults)
        row = {
            "agent": agent,
            "rank": None,
            "status": status,
            "instances": len(paired),
            "diffusion": rows[0]["diffusion"],
            "baseline": " or ".join(baselines),
            "training": longest_training(own_rows),
            "is_mark": own_rows[0]["is_mark"],
            "check": worst_check(own_rows),
        }
        cells, own_baselines = list(map(cell_of, paired)), [each["baseline"] for each in paired]
        overall.append(row | scores(store, cells, own_baselines, may_use_records=status == "ok"))
    return ranked(overall, measure_of(overall))
