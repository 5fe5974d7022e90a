"""A suite's standard run: the reference agents' episodes, which ship with the package.

Each file is a results folder in small: JSON in xz, with each cell's figures by column. The world's
seed of an episode follows from its number, and its seconds are the cell's mean. A cell lists each
sequence of actions once, and the column `played` holds places in that list.
"""

import json
import lzma
import warnings
from pathlib import Path
from statistics import fmean
from typing import Any

from agents.evaluation.record import entries
from agents.evaluation.record.changes import set_revision_aside
from agents.evaluation.record.store import Store
from agents.migrations import are_shipped_copies
from agents.playing.episode import Outcome, digests_of, episode_seeds
from agents.playing.identity import AgentRecord
from agents.playing.repeating import agree
from agents.playing.worker import Cell
from agents.support.files import check_format, write_atomically
from imma_env.support.checks import unknown_name

SHIPPED = Path(__file__).parent / "shipped"
FORMAT = "imma-standard"
FORMAT_VERSION = 2
VERSION = 1  # of the standard. Raise it if a suite's instances, worlds or episodes change.
SEED = 1000  # not the default, so that no one has tuned an agent in these worlds by chance
SUITES = ("generated", "paper", "majority", "campaign", "classic", "exact")
_COLUMNS = ("spread", "cost", "trials", "accepted", "invalid_actions")


def write_standard(store: Store, path: Path, cells: list[Cell]) -> None:
    """Keep some of a folder's cells in the format of a standard run."""
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": VERSION}
    content |= store.configuration() | {"versions": store.versions}
    names = dict.fromkeys(cell.agent for cell in cells)
    content["agents"] = {name: entries.agent_entry(store.agents[name]) for name in names}
    content["cells"] = [cell._asdict() | _columns(store.outcomes[cell]) for cell in cells]
    text = json.dumps(content, separators=(",", ":"))
    write_atomically(path, lzma.compress(text.encode()))


def _columns(by_episode: dict[int, Outcome]) -> dict[str, Any]:
    outcomes = [by_episode[episode] for episode in range(len(by_episode))]
    places: dict[object, int] = {}
    return {name: [getattr(outcome, name) for outcome in outcomes] for name in _COLUMNS} | {
        "seconds": float(f"{fmean(outcome.seconds for outcome in outcomes):.4g}"),
        "curve": [outcome.curve for outcome in outcomes],
        "played": [places.setdefault(outcome.nodes, len(places)) for outcome in outcomes],
        "sequences": list(places),
    }


def read_standard(suite: str, path: Path | None = None) -> Store:
    """Return a suite's shipped episodes, or those at a path, as a store not to be written."""
    if suite not in SUITES:
        raise unknown_name("suite with a standard run", suite, SUITES)
    path = path or path_of(suite)
    content = json.loads(lzma.decompress(path.read_bytes()))
    check_format(content, path, {FORMAT: (FORMAT_VERSION,)})
    store = Store(SHIPPED, SEED)
    store.standard = {"suite": suite, "version": content["version"]}
    store.versions = content["versions"]
    store.graphs, store.agents = entries.read_entries(content)
    most_episodes = max(len(columns["spread"]) for columns in content["cells"])
    world_seeds = [episode_seeds(SEED, episode).world for episode in range(most_episodes)]
    for columns in content["cells"]:
        cell = Cell(*(columns[name] for name in Cell._fields))
        store.outcomes[cell] = _outcomes(columns, world_seeds)
    store.shipped_cells = set(store.outcomes)
    return store


def _outcomes(columns: dict[str, Any], world_seeds: list[int]) -> dict[int, Outcome]:
    count = len(columns["spread"])
    every = columns | {"seconds": [columns["seconds"]] * count, "world_seed": world_seeds[:count]}
    sequences = list(map(tuple, columns["sequences"]))
    every["nodes"] = [sequences[place] for place in columns["played"]]
    every["actions"], every["actions_id"] = zip(*map(digests_of, every["nodes"]), strict=True)
    every["curve"] = map(tuple, columns["curve"])
    return dict(enumerate(map(Outcome, *(every[name] for name in Outcome._fields))))


def is_reference(record: AgentRecord, shipped: AgentRecord) -> bool:
    """Tell whether an agent is the shipped one: of its kind, options, revision and weights."""
    return not record.is_own and record.source_hash == shipped.source_hash


def fill_in_standard(store: Store, suite: str) -> None:
    """Put the shipped episodes in a folder that has none, or that has this very standard.

    They take the place of the folder's copies. Other rows under their names move to new ones.

    Raises:
        ValueError: If the folder holds another run.
    """
    shipped = read_standard(suite)
    if store.standard != shipped.standard and (store.outcomes or store.standard):
        raise ValueError(f"{store.folder} holds another run than this standard; use another --out")
    if store.standard is None:
        store.graphs, store.agents, store.failures, store.methods = {}, {}, {}, {}
    for name, record in shipped.agents.items():
        if name in store.agents and not is_reference(store.agents[name], record):
            _free_reference_name(store, name, shipped)
    _warn_of_edited_copies(store, shipped)
    store.standard = shipped.standard
    store.versions += [each for each in shipped.versions if each not in store.versions]
    store.graphs |= shipped.graphs
    store.agents |= shipped.agents
    store.outcomes |= shipped.outcomes
    store.shipped_cells = shipped.shipped_cells
    for cell in shipped.outcomes:
        store.failures.pop(cell, None)


def _free_reference_name(store: Store, name: str, shipped: Store) -> None:
    stored, reference = store.agents[name], shipped.agents[name]
    if stored.kind == reference.kind and stored.revision != reference.revision:
        cells = store.cells_of(name)
        if not all(_are_copies(store, shipped, cell) for cell in cells):
            set_revision_aside(store, name, reference.revision)
        return
    for cell in store.cells_of(name):
        if are_shipped_copies([each.seconds for each in store.outcomes.get(cell, {}).values()]):
            del store.outcomes[cell]
    if store.cells_of(name):
        own = store.rename_agent(name)
        warnings.warn(
            f"{name!r} is now a reference agent, so the folder's agent of that name goes on as "
            f"{own!r}",
            stacklevel=2,
        )


def _are_copies(store: Store, shipped: Store, cell: Cell) -> bool:
    ours, theirs = store.outcomes.get(cell, {}), shipped.outcomes.get(cell, {})
    return all(episode in theirs and agree(ours[episode], theirs[episode]) for episode in ours)


def _warn_of_edited_copies(store: Store, shipped: Store) -> None:
    for cell in shipped.outcomes:
        if not _are_copies(store, shipped, cell):
            warnings.warn(
                f"the rows of {cell.agent!r} on {cell.graph!r} in {store.folder} are not the "
                "standard's, so the shipped ones take their place",
                stacklevel=2,
            )


def path_of(suite: str) -> Path:
    return SHIPPED / f"{suite}.json.xz"
