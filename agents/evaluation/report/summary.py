"""From stored episodes to ranked rows."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from agents.evaluation.record.best_known import record_for, record_notes, shipped_edition
from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.record.store import FORMAT_VERSION, Store
from agents.evaluation.report.pairing import Paired, baseline_of, pair
from agents.playing.episode import CURVE_STEPS, Outcome
from agents.playing.repeating import Finding
from agents.playing.worker import Cell
from agents.protocol import PUBLISHED
from agents.registry import TOLD_MARK
from agents.support.statistics import (
    Estimate,
    mean_interval,
    pooled_interval,
    resolution,
    verdict,
)

Row = dict[str, Any]
BEST_KNOWN = "percent_of_best_known"
JSON_FILE = "leaderboard.json"
JSON_FORMAT = "imma-leaderboard"
UNRANKED = "unranked"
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
    """

    baseline: str
    rows: list[Row]
    overall: list[Row]
    episodes: list[Row]
    notes: list[str] = field(default_factory=list)

    @property
    def failures(self) -> list[Row]:
        """The rows of agents that raised; `message` holds the traceback."""
        return [row for row in self.rows if row["status"] == "failed"]

    def __repr__(self) -> str:
        return f"<Leaderboard: {len(self.rows)} rows from {len(self.episodes)} episodes>"


def as_json(leaderboard: Leaderboard, store: Store) -> dict[str, Any]:
    """Return the content of `leaderboard.json`."""
    return {
        "format": JSON_FORMAT,
        "format_version": FORMAT_VERSION,
        "configuration": {"baseline": leaderboard.baseline} | store.configuration(),
        "versions": store.versions,
        "rows": leaderboard.rows,
        "overall": leaderboard.overall,
    }


def summarise(
    store: Store, baseline: str | None, instances: Collection[tuple[str, float]] | None = None
) -> Leaderboard:
    """Rank what the store holds, on all its instances or on some graphs and budgets."""
    cells = [cell for cell in store.cells() if instances is None or cell[:2] in instances]
    paired = {}
    for cell in cells:
        if pairs := pair(store, cell, baseline_of(store, cell, baseline)):
            paired[cell] = pairs

    rows: list[Row] = []
    for _, group in groupby(cells, key=lambda cell: cell[:2]):
        of_instance = [_row(store, cell, baseline, paired.get(cell)) for cell in group]
        # The paired percentage stays fair when agents have played different numbers of episodes.
        are_paired = all(row["percent"] is not None for row in of_instance if row["status"] == "ok")
        rows += _ranked(of_instance, "percent" if are_paired else "spread")
    overall = []
    for diffusion in sorted({row["diffusion"] for row in rows}):
        overall += _overall(store, [row for row in rows if row["diffusion"] == diffusion], paired)
    shown = set(cells)
    episodes = [
        task.cell._asdict() | {"episode": task.episode} | _figures(outcome)
        for task, outcome in store.episodes()
        if task.cell in shown
    ]
    first_row = min(rows, key=lambda row: row["diffusion"])  # the cascade sorts first
    notes = _standard_notes(store, cells) + record_notes(store, cells)
    return Leaderboard(first_row["baseline"], rows, overall, episodes, notes)


def _figures(outcome: Outcome) -> Row:
    return dict(zip(_FIGURES, outcome, strict=False))


def _standard_notes(store: Store, cells: list[Cell]) -> list[str]:
    if store.standard is None:
        return []
    extent = "the" if len(cells) == len(store.cells()) else "a part of the"
    return [
        f"This is {extent} standard run of the suite {store.standard['suite']}, version "
        f"{store.standard['version']}. The reference agents' seconds are from another machine."
    ]


def _row(store: Store, cell: Cell, named_baseline: str | None, pairs: Paired | None) -> Row:
    baseline = baseline_of(store, cell, named_baseline)
    row: Row = cell._asdict() | {
        "rank": None,
        "status": "ok",
        "message": None,
        "diffusion": store.graphs[cell.graph].diffusion,
        "baseline": baseline,
        "training": _training(store, cell),
        "is_mark": store.agents[cell.agent].kind == TOLD_MARK,
        "check": None if cell in store.failures else _check(store, cell.agent),
    }
    if cell in store.failures:
        row |= store.failures[cell]._asdict()
    elif store.standard:
        row |= _standard_status(store, cell)
    if store.outcomes.get(cell):  # a failure takes away the rank, and no score
        row |= _means(list(store.outcomes[cell].values()))
        row |= _versus([pairs] if pairs else [], is_baseline=cell.agent == baseline)
        row |= _fields("percent_of_optimal", _percent_of_optimal(store, cell))
        row |= _versus_records(store, [cell])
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


def _versus_records(store: Store, cells: list[Cell]) -> Row:
    """Compare with the best known sets, if each of these instances has one."""
    samples = []
    for cell in cells:
        record = record_for(store, cell)
        if record is None:
            return {}
        outcomes = store.outcomes[cell]
        episodes = sorted(outcomes)
        spreads = np.array([outcomes[episode].spread for episode in episodes])
        samples.append((np.array(episodes), 100 * spreads / record.spread))
    return _fields(BEST_KNOWN, pooled_interval(samples)) | {"records_edition": shipped_edition()}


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


def _longest_training(rows: list[Row]) -> Row | None:
    trainings = [row["training"] for row in rows if row["training"]]
    # Of a published network's tracks, that of our adaptation sorts last.
    return max(trainings, key=lambda each: (each["seconds"] or 0, each["track"]), default=None)


def _fields(name: str, estimate: Estimate | None) -> Row:
    """Spell an estimate as a row's three keys."""
    keys = (name, f"{name}_low", f"{name}_high")
    return dict(zip(keys, estimate or (None, None, None), strict=True))


def _versus(samples: list[Paired], is_baseline: bool) -> Row:
    """Compare with the baseline, over one or several instances."""
    percent = pooled_interval(samples) if samples else None
    terms = [values for _, values in samples]
    is_close, needed = (None, None) if is_baseline else resolution(percent, terms)
    return _fields("percent", percent) | {
        "verdict": "baseline" if is_baseline else verdict(percent),
        "within_one_percent": is_close,
        "episodes_needed": needed,
    }


def _means(outcomes: list[Outcome]) -> Row:
    # Sorted, so that the order of arrival leaves no trace in the last digit.
    names = _FIGURES[:-1]
    figures = np.sort(np.array([outcome[: len(names)] for outcome in outcomes], float).T)
    columns = dict(zip(names, figures, strict=True))
    trials = columns["trials"].sum()
    return {
        "episodes": len(outcomes),
        **_fields("spread", mean_interval(columns["spread"])),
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


def _overall(store: Store, rows: list[Row], paired: dict[Cell, Paired]) -> list[Row]:
    """Average each agent's percentages over the instances of one diffusion model."""
    cells = [Cell(row["graph"], row["budget"], row["agent"]) for row in rows]
    num_instances = len({cell[:2] for cell in cells if cell in paired})
    baselines = list(dict.fromkeys(row["baseline"] for row in rows))
    overall = []
    for agent in dict.fromkeys(row["agent"] for row in rows):
        own_rows = [row for row in rows if row["agent"] == agent]
        paired_cells = [cell for cell in cells if cell.agent == agent and cell in paired]
        samples = [paired[cell] for cell in paired_cells]
        # Only an agent that played every instance gets a rank: the others met other tasks.
        status = "ok" if 0 < len(samples) == num_instances else "partial"
        if faults := {row["status"] for row in own_rows} - {"ok", "skipped"}:
            status = min(faults)
        row = {
            "agent": agent,
            "rank": None,
            "status": status,
            "instances": len(samples),
            "diffusion": rows[0]["diffusion"],
            "baseline": " or ".join(baselines),
            "training": _longest_training(own_rows),
            "is_mark": own_rows[0]["is_mark"],
            "check": max(row["check"] or "" for row in own_rows) or None,
        }
        if status == "ok":
            row |= _versus_records(store, paired_cells)
        overall.append(row | _versus(samples, is_baseline=[agent] == baselines))
    # In percent of greedy, the few instances on which it is worst would decide the order.
    has_records = any(BEST_KNOWN in row for row in overall)
    return _ranked(overall, BEST_KNOWN if has_records else "percent")


def _ranked(rows: list[Row], key: str) -> list[Row]:
    """Number the rows that have a score, best first. Marks follow, and then the others."""
    scored = sorted((row for row in rows if row["status"] == "ok"), key=lambda row: -row[key])
    ranked = [row for row in scored if not row["is_mark"]]
    for row in ranked:
        row["rank"] = 1 + sum(other[key] > row[key] for other in ranked)
    marks = [row for row in scored if row["is_mark"]]
    return ranked + marks + [row for row in rows if row["status"] != "ok"]
