"""The best known seed set of each instance of the suite `exact`, and sets that beat one."""

import functools
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.record.standard import SHIPPED
from agents.evaluation.record.store import Store
from agents.playing.episode import nodes_asked
from agents.playing.worker import Cell
from agents.support.files import read_json, write_atomically
from imma_env import IMMAEnv

FILE = "records.json"
FORMAT = "imma-records"
FORMAT_VERSION = 1


class BestKnown(NamedTuple):
    """A set of seed nodes by their labels, and what it reaches on the instance of a fingerprint."""

    graph: str
    budget: float
    instance: str
    spread: int
    agent: str
    seed_nodes: list[Any]


def read_records(path: Path) -> dict[str, BestKnown]:
    """Return a file's records by their instance, or none if there is no file."""
    if not path.exists():
        return {}
    entries = read_json(path, {FORMAT: (FORMAT_VERSION,)})["records"]
    return {entry["instance"]: BestKnown(**entry) for entry in entries}


def write_records(path: Path, records: Iterable[BestKnown], edition: int) -> None:
    """Write a line for each, so that a new record is a change of one line.

    Args:
        edition: Of the shipped records. In a results folder, it is the one that was beaten.
    """
    fields = {"format": FORMAT, "format_version": FORMAT_VERSION, "edition": edition}
    header = f'{json.dumps(fields).removesuffix("}")}, "records": ['
    lines = ",\n".join(json.dumps(record._asdict()) for record in records)
    write_atomically(path, f"{header}\n{lines}\n]}}\n")


@functools.cache
def shipped_records() -> dict[str, BestKnown]:
    return read_records(SHIPPED / FILE)


@functools.cache
def shipped_edition() -> int:
    """Return a number that rises whenever the shipped records change."""
    return int(read_json(SHIPPED / FILE, {FORMAT: (FORMAT_VERSION,)}).get("edition", 1))


def record_for(store: Store, cell: Cell) -> BestKnown | None:
    """Return the shipped record of a cell's instance, whatever the folder calls its graph."""
    instance = store.graphs[cell.graph].instances.get(budget_text(cell.budget), "")
    return shipped_records().get(instance)


def keep_broken_records(store: Store, envs: Mapping[tuple[str, float], IMMAEnv]) -> None:
    """Write the sets that beat a record on these instances to the folder, from their actions."""
    broken = read_records(store.folder / FILE)
    for (cell, _), outcome in store.episodes():
        record = record_for(store, cell) if cell[:2] in envs else None
        if record is None or outcome.nodes is None:
            continue
        if outcome.spread > max(record.spread, broken.get(record.instance, record).spread):
            env = envs[cell[:2]]
            asked = nodes_asked(env, outcome.world_seed, outcome.nodes)
            seed_nodes = [env.instance.graph.labels[node] for node in asked]
            new = record._replace(spread=outcome.spread, agent=cell.agent, seed_nodes=seed_nodes)
            broken[record.instance] = new
            write_records(store.folder / FILE, broken.values(), shipped_edition())


def record_notes(store: Store, cells: list[Cell]) -> list[str]:
    """Say if the records are newer than the folder's first reports, and which cells beat one."""
    notes, kept = [], read_records(store.folder / FILE)
    if len(store.records_editions) > 1 and any(record_for(store, cell) for cell in cells):
        notes.append(
            f"The best known sets are those of edition {shipped_edition()}. This folder's earlier "
            f"reports went by edition {store.records_editions[-2]}, so their percentages differ."
        )
    for cell in cells:
        record = record_for(store, cell)
        spread = max((each.spread for each in store.outcomes.get(cell, {}).values()), default=0)
        if record and spread > record.spread:
            where = f"The best set is in {FILE}, in the results folder."
            if kept.get(record.instance, record).spread < spread:
                where = f"Its set is not in {FILE}; play it again in a new folder to get it."
            notes.append(
                f"A new record: {cell.agent} reaches {spread:,} on {cell.graph} at budget "
                f"{budget_text(cell.budget)}, where the best known is {record.spread:,}. {where}"
            )
    return notes
