"""`--verify`: checks a results folder from its stored actions, with no agent. It writes nothing."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.evaluation.record import standard
from agents.evaluation.record.best_known import shipped_edition
from agents.evaluation.record.episode_files import EPISODES, budget_text
from agents.evaluation.record.store import FORMAT_VERSION, SETTINGS, Store
from agents.evaluation.record.stored_graphs import StoredGraphs
from agents.evaluation.report.summary import (
    JSON_FILE,
    JSON_FORMAT,
    as_json,
    stored_baselines,
    summarise,
)
from agents.migrations import current_configuration
from agents.playing.episode import Outcome, episode_seeds, replay_actions
from agents.playing.problems import Problem
from agents.playing.repeating import agree
from agents.playing.worker import Cell
from agents.support.files import read_json
from agents.support.terminal import progress_bar
from imma_env import IMMAEnv

_MOST_SHOWN = 20


@dataclass
class Verification:
    """What was found.

    Attributes:
        played: The number of rows whose actions were played.
        faults: A sentence for each.
        unchecked: The number of rows that could not be checked, by the reason.
        notes: What a reader of the scores should know.
    """

    played: int = 0
    faults: list[str] = field(default_factory=list)
    unchecked: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    @property
    def holds(self) -> bool:
        return not self.faults and not self.unchecked

    def lines(self) -> Iterator[str]:
        yield from (f"fault: {fault}" for fault in self.faults[:_MOST_SHOWN])
        for reason, count in self.unchecked.items():
            yield f"not checked: {count:,} rows, since {reason}"
        yield from self.notes
        counts = f"{len(self.faults):,} faults, and {self.unchecked.total():,} rows not checked"
        verdict = "The folder passes" if self.holds else f"The folder does not pass: {counts}"
        yield f"Played the actions of {self.played:,} rows. {verdict}."


def verify(folder: Path, progress: bool = False) -> Verification:
    """Check a folder.

    Raises:
        ValueError: If a file cannot be read. The message names it, and the line.
    """
    store, found = Store(folder), Verification()
    if not store.outcomes:
        raise ValueError(f"{folder / EPISODES} holds no episodes; name a folder that a run wrote")
    try:
        outdated = _check_standard(store, found) if store.standard else set()
        _check_rows(store, outdated, found, progress)
        _check_leaderboard(store, found)
    except (KeyError, TypeError, AttributeError, IndexError) as error:  # a field of any type
        problem = f"{SETTINGS} or {JSON_FILE} is damaged ({error!r}); restore it from a copy"
        raise ValueError(f"{folder}: {problem}") from None
    return found


def _name(cell: Cell, episode: int | None = None) -> str:
    name = f"{cell.agent!r} on {cell.graph!r} at budget {budget_text(cell.budget)}"
    return name if episode is None else f"episode {episode} of {name}"


def _check_standard(store: Store, found: Verification) -> set[Cell]:
    """Compare with the shipped run. Return the reference cells of another revision."""
    assert store.standard is not None
    shipped = standard.read_standard(store.standard["suite"])
    if (store.standard, store.seed) != (shipped.standard, shipped.seed):
        found.faults.append(f"{SETTINGS} has another seed or version than the standard")
    for name, graph in store.graphs.items():
        if graph != shipped.graphs.get(name):
            found.faults.append(f"graph {name!r} in {SETTINGS} is not the standard's")
    outdated = set()
    for name, record in shipped.agents.items():
        stored = store.agents.get(name)
        cells = {cell for cell in shipped.outcomes if cell.agent == name}
        if stored and stored.kind == record.kind and stored.revision < record.revision:
            outdated |= cells
        elif stored is None or not standard.is_reference(stored, record):
            advice = "run --standard on the folder again"
            found.faults.append(f"the reference agent {name!r} is missing or another; {advice}")
    for cell in sorted(shipped.outcomes.keys() - outdated):
        for episode, outcome in shipped.outcomes[cell].items():
            copy = store.outcomes.get(cell, {}).get(episode)
            if copy is None or not agree(copy, outcome):
                found.faults.append(f"{_name(cell, episode)} is not the shipped row")
    _check_counts(store, shipped, found)
    store.shipped_cells = shipped.shipped_cells
    return outdated


def _check_counts(store: Store, shipped: Store, found: Verification) -> None:
    due = {cell[:2]: len(outcomes) for cell, outcomes in shipped.outcomes.items()}
    for cell, outcomes in store.outcomes.items():
        if cell[:2] not in due:
            found.faults.append(f"{_name(cell)} is on no instance of the standard")
        elif len(outcomes) != due[cell[:2]] and not _is_set_aside(store, cell):
            counts = f"{len(outcomes):,} episodes, and the standard {due[cell[:2]]:,}"
            found.faults.append(f"{_name(cell)} has {counts}; some are missing or too many")
    played = Counter(cell.agent for cell in store.outcomes if not _is_set_aside(store, cell))
    for agent, count in played.items():
        if count < len(due) and agent not in shipped.agents:
            found.notes.append(f"{agent!r} is partial, with {count} of {len(due)} instances.")


def _is_set_aside(store: Store, cell: Cell) -> bool:
    return cell in store.failures and store.failures[cell].status == "replaced"


def _check_rows(store: Store, outdated: set[Cell], found: Verification, progress: bool) -> None:
    graphs = StoredGraphs(store)
    with progress_bar(progress) as bar:
        line = bar.add_task("verifying", total=sum(map(len, store.outcomes.values())))
        for cell, outcomes in store.outcomes.items():
            if cell in outdated:
                found.unchecked["they are of an earlier revision of the agent"] += len(outcomes)
            elif problem := graphs.get(cell.graph):
                _check_cell(store, cell, problem, found)
            else:
                reason = f"graph {cell.graph!r} cannot be loaded ({graphs.reasons[cell.graph]})"
                found.unchecked[reason] += len(outcomes)
            bar.advance(line, len(outcomes))


def _check_cell(store: Store, cell: Cell, problem: Problem, found: Verification) -> None:
    problem = problem.at_budget(cell.budget)
    outcomes = store.outcomes[cell]
    # The record that an instance is compared with goes by this fingerprint.
    fingerprint = store.graphs[cell.graph].instances.get(budget_text(cell.budget))
    if fingerprint not in (None, problem.instance.fingerprint):
        found.faults.append(f"{_name(cell)} has another instance's fingerprint in {SETTINGS}")
    gap = next((episode for episode in range(len(outcomes)) if episode not in outcomes), None)
    if gap is not None and not _is_set_aside(store, cell):
        found.faults.append(f"{_name(cell, gap)} is missing, though later ones are there")
    if problem.choose_once and len({outcome.actions for outcome in outcomes.values()}) > 1:
        found.faults.append(f"{_name(cell)} has several sets, and may choose only once")
    for episode, outcome in outcomes.items():
        if outcome.nodes is None:
            found.unchecked["they have no stored actions"] += 1
            continue
        found.played += 1
        env = problem.env_of_episode(cell.budget, store.seed, episode)
        if fault := _fault_of(env, episode_seeds(store.seed, episode).world, outcome):
            found.faults.append(f"{EPISODES}, {_name(cell, episode)}: {fault}")


def _fault_of(env: IMMAEnv, world_seed: int, outcome: Outcome) -> str | None:
    try:
        played = replay_actions(env, world_seed, outcome.nodes or (), outcome.seconds)
    except ValueError as error:
        return f"its actions cannot be played ({error})"
    for name, stored, right in zip(Outcome._fields, outcome, played, strict=True):
        if stored != right:
            return f"the row has {name} {stored!r}, and its actions give {right!r}"
    return None


def _check_leaderboard(store: Store, found: Verification) -> None:
    path = store.folder / JSON_FILE
    if not path.exists():
        return found.faults.append(f"{JSON_FILE} is missing; run the command again to write it")
    stored = read_json(path, {JSON_FORMAT: tuple(range(1, FORMAT_VERSION + 1))})
    if stored["format_version"] < FORMAT_VERSION:
        found.unchecked[f"{JSON_FILE} is of an earlier format"] += len(stored["rows"])
        return None
    stored["configuration"] = current_configuration(stored["configuration"])
    editions = {row["records_edition"] for row in stored["rows"] if "records_edition" in row}
    if editions - {shipped_edition()}:
        reason = f"{JSON_FILE} goes by another edition of the records; run the command again"
        found.unchecked[reason] += len(stored["rows"])
        return None
    # It does not say whether its baseline was named.
    leaderboard = summarise(store, stored_baselines(stored, store))
    right = json.loads(json.dumps(as_json(leaderboard, store)))
    found.faults.extend(_differences(stored, right, JSON_FILE))
    checks = {row["agent"]: row["check"] for row in right["overall"] if row["check"]}
    found.notes += [f"{agent!r} has the note: {check}." for agent, check in checks.items()]
    return None


def _differences(stored: Any, right: Any, where: str) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(right, dict):
        for key in right | stored:
            yield from _differences(stored.get(key), right.get(key), f"{where}, {key}")
    elif isinstance(stored, list) and isinstance(right, list) and len(stored) == len(right):
        for place, (ours, theirs) in enumerate(zip(stored, right, strict=True)):
            yield from _differences(ours, theirs, f"{where}, {_name_of_entry(theirs, place)}")
    elif stored != right and not _are_close(stored, right):
        yield f"{where}: it has {stored!r:.60}, and the episodes give {right!r:.60}"


def _name_of_entry(entry: Any, place: int) -> str:
    if not isinstance(entry, dict) or "agent" not in entry:
        return f"entry {place}"
    if "graph" not in entry:
        return repr(entry["agent"])
    return _name(Cell(entry["graph"], entry["budget"], entry["agent"]))


def _are_close(stored: Any, right: Any) -> bool:
    """Another machine may round a sum otherwise."""
    are_floats = isinstance(stored, float) and isinstance(right, float)
    return are_floats and math.isclose(stored, right, rel_tol=1e-9, abs_tol=1e-9)
