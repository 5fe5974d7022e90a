"""The rules by which a name keeps its meaning within a folder.

No stored score may pass to another agent or graph. A graph is known by its fingerprint, and
`changes` tells whether an agent is the same.
"""

import warnings
from collections.abc import Mapping, Sequence

from agents.evaluation.record.changes import find_change, is_unchanged
from agents.evaluation.record.entries import GraphRecord
from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.record.replayer import Replayer
from agents.evaluation.record.standard import is_reference
from agents.evaluation.record.store import Named, Store
from agents.evaluation.record.stored_graphs import way_on
from agents.playing.entrants import Entrant
from agents.playing.problems import Problem
from agents.support.terminal import printable
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.support.checks import unknown_name
from imma_env.support.hints import hint


def admit_graph(store: Store, problem: Problem) -> None:
    """Record what a graph's name stands for.

    Raises:
        ValueError: If the name has scores, and stood for something else.
    """
    instance = problem.instance
    record = GraphRecord(
        problem.fingerprint, problem.description, instance.diffusion, problem.origin
    )
    record.is_classic = instance.is_classic and record.diffusion == DEFAULT_MODEL
    record.sweep, record.settings = problem.sweep, problem.settings
    if problem.test_set:
        record.test_set = {"size": problem.test_set.size}
    else:
        record.num_arcs = instance.graph.num_arcs
    stored = store.graphs.get(problem.name, record)
    if stored.fingerprint == record.fingerprint:
        record.instances = dict(stored.instances)
    else:
        change = ["its graph or env settings have changed", way_on(problem.name, stored)]
        _free_name(store, "graph", problem.name, "; ".join(filter(None, change)))
    for budget, env in () if problem.test_set else problem.envs.items():
        record.instances[budget_text(budget)] = env.instance.fingerprint
    store.graphs[problem.name] = record


def admit_agent(store: Store, entrant: Entrant, replayer: Replayer, replaces: bool) -> None:
    """Record what an agent's name stands for.

    Args:
        replaces: Whether the rows of another agent under this name are to make way.

    Raises:
        ValueError: If the name has scores that this agent may not have played.
    """
    stored = store.agents.setdefault(entrant.name, entrant.record)
    if any(cell.agent == entrant.name for cell in store.shipped_cells):
        if not is_reference(entrant.record, stored):
            raise ValueError(
                f"{entrant.name!r} is a reference agent of this standard run, and the agent that "
                "is entered under that name is another; rename it (agent,name=NEW)"
            )
    elif stored is not entrant.record and not entrant.is_broken:
        entrant.record.finding = stored.finding
        if replaces and not is_unchanged(store, entrant, replayer):
            _make_way(store, entrant.name)
            entrant.record.finding = None
        elif not replaces and (change := find_change(store, entrant, replayer)):
            _free_name(store, "agent", entrant.name, change)
            entrant.record.finding = None
        if not entrant.is_broken:
            store.agents[entrant.name] = entrant.record


def admit_methods(store: Store, methods: Mapping[str, list[str]], agents: list[str]) -> None:
    """Record which runs each method joins. A method that is named again gets its new runs.

    Raises:
        ValueError: If a run is none of `agents`, or a name would mean two things.
    """
    every = store.methods | dict(methods)
    for name, runs in every.items():
        if name in agents:
            raise ValueError(f"{name!r} names both a method and an agent; rename one")
        if unknown := set(runs) - set(agents):
            raise ValueError(f"method {name!r}: {unknown_name('agent', min(unknown), agents)}")
    store.methods = every


def admit_shown(store: Store, show: Mapping[str, str] | Sequence[str], agents: list[str]) -> None:
    """Record which agents and methods are shown. A word of a list may also be `NAME=LABEL`.

    Raises:
        ValueError: If a name is none of `agents`, or two would have one label.
    """
    if isinstance(show, Mapping):
        pairs = [(printable(name), printable(label)) for name, label in show.items()]
    else:
        pairs = [_name_and_label(printable(word), agents) for word in show]
    if unknown := [name for name, _ in pairs if name not in agents]:
        raise unknown_name("agent or method to show", unknown[0], agents)
    if len(set(dict(pairs).values()) - {""}) < len(pairs):
        raise ValueError("show takes each name once, and each with a label of its own")
    store.shown = dict(pairs)


def _name_and_label(word: str, agents: list[str]) -> tuple[str, str]:
    """Both may hold an equals sign, so the longest name that fits is taken."""
    name = max(
        (name for name in agents if f"{word}=".startswith(f"{name}=")), key=len, default=word
    )
    return name, word.removeprefix(f"{name}=")


def _make_way(store: Store, name: str) -> None:
    if any(cell in store.outcomes for cell in store.cells_of(name)):
        earlier = store.set_aside("agent", name, "Set aside when it was replaced.")
        warnings.warn(f"{name!r} is replaced, and its rows stay as {earlier!r}", stacklevel=2)
    for cell in store.cells_of(name):
        del store.failures[cell]


def _free_name(store: Store, field: Named, name: str, change: str) -> None:
    """Let a name take a new meaning, which it may only if it has failed everywhere.

    The scores that it has move to a name of their own.
    """
    cells = [cell for cell in store.cells() if getattr(cell, field) == name]
    if any(cell not in store.failures for cell in cells):
        advice = "use another --out"
        if field == "agent":
            advice += f" or another name (agent,name=NEW), or pass {hint(replace=name)}"
        problem = f"{store.folder} holds results for {field} {name!r}, but {change}"
        raise ValueError(f"{problem}; {advice}")
    if any(store.outcomes.get(cell) for cell in cells):
        store.set_aside(field, name, "Set aside when it was mended.")
    for cell in cells:
        del store.failures[cell]
