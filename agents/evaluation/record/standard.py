"""A suite's standard run: the reference agents' episodes, which ship with the package.

Each file is a results folder in small: JSON in xz, with each cell's figures by column. The world's
seed of an episode follows from its number, and its seconds are the cell's mean.
"""

import json
import lzma
from pathlib import Path
from statistics import fmean
from typing import Any

from agents.evaluation.record import entries
from agents.evaluation.record.store import Store
from agents.playing.episode import Outcome, episode_seeds
from agents.playing.worker import Cell
from agents.support.files import check_format, write_atomically

SHIPPED = Path(__file__).parent / "shipped"
FORMAT = "imma-standard"
FORMAT_VERSION = 1
VERSION = 1  # of the standard. Raise it if a suite's instances, worlds or episodes change.
SEED = 1000  # not the default, so that no one has tuned an agent in these worlds by chance
SUITES = ("paper", "majority", "campaign", "classic", "exact")
_COLUMNS = tuple(name for name in Outcome._fields if name not in ("seconds", "world_seed"))


def write_standard(store: Store, suite: str) -> Path:
    """Ship a folder's episodes as a suite's standard run."""
    cells = []
    for cell in store.cells():
        outcomes = [store.outcomes[cell][episode] for episode in range(len(store.outcomes[cell]))]
        seconds = float(f"{fmean(outcome.seconds for outcome in outcomes):.4g}")
        columns = {name: [getattr(outcome, name) for outcome in outcomes] for name in _COLUMNS}
        cells.append(cell._asdict() | {"seconds": seconds} | columns)
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": VERSION}
    content |= store.configuration() | {"versions": store.versions, "cells": cells}
    text = json.dumps(content, separators=(",", ":"))
    write_atomically(_path(suite), lzma.compress(text.encode()))
    return _path(suite)


def fill_in_standard(store: Store, suite: str) -> None:
    """Put the shipped episodes in a folder that has none, or that has this very standard.

    Raises:
        ValueError: If the folder holds another run.
    """
    content = json.loads(lzma.decompress(_path(suite).read_bytes()))
    check_format(content, _path(suite), {FORMAT: (FORMAT_VERSION,)})
    standard = {"suite": suite, "version": content["version"]}
    if store.standard != standard and (store.outcomes or store.standard):
        raise ValueError(f"{store.folder} holds another run than this standard; use another --out")
    if store.standard is None:
        store.graphs, store.agents, store.failures = {}, {}, {}
    store.standard = standard
    store.versions += [each for each in content["versions"] if each not in store.versions]
    for name, entry in content["graphs"].items():
        store.graphs.setdefault(name, entries.read_graph(entry))
    for name, entry in content["agents"].items():
        store.agents.setdefault(name, entries.read_agent(entry))
    most_episodes = max(len(columns["spread"]) for columns in content["cells"])
    world_seeds = [episode_seeds(content["seed"], each).world for each in range(most_episodes)]
    for columns in content["cells"]:
        cell = Cell(*(columns[name] for name in Cell._fields))
        store.shipped_cells.add(cell)
        store.outcomes[cell] = _outcomes(columns, world_seeds) | store.outcomes.get(cell, {})


def _outcomes(columns: dict[str, Any], world_seeds: list[int]) -> dict[int, Outcome]:
    count = len(columns["spread"])
    every = columns | {"seconds": [columns["seconds"]] * count, "world_seed": world_seeds[:count]}
    return dict(enumerate(map(Outcome, *(every[name] for name in Outcome._fields))))


def _path(suite: str) -> Path:
    return SHIPPED / f"{suite}.json.xz"
