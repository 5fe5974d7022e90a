"""A name keeps its meaning within a folder: no stored score passes to another agent or graph."""

import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any

from agents.evaluation.files import versions
from agents.evaluation.playing.entrants import Entrant
from agents.evaluation.playing.episode import Outcome
from agents.evaluation.playing.identity import STATE
from agents.evaluation.playing.problems import Problem
from agents.evaluation.playing.sources import content_digest
from agents.evaluation.playing.worker import Failure, Played, Task, Work
from agents.evaluation.record import version1
from agents.evaluation.record.store import Store
from imma_env import IMMAEnv

Entry = dict[str, Any]
Envs = dict[tuple[str, float], IMMAEnv]
_REPLAYS = 8


def admit(
    store: Store, problems: Iterable[Problem], entrants: Iterable[Entrant], envs: Envs
) -> None:
    """Record what the names stand for, unless one has scores and stood for something else."""
    for problem in problems:
        entry = {"fingerprint": problem.fingerprint, "description": problem.description}
        entry["diffusion"] = problem.instance.diffusion
        old = store.settings["graphs"].setdefault(problem.name, entry)
        if old["fingerprint"] != problem.fingerprint:
            _free(store, "graph", problem.name, "its graph or env settings have changed")
        store.settings["graphs"][problem.name] = entry
    for entrant in entrants:
        _admit_agent(store, entrant, envs)
    if (current := versions()) not in store.settings["versions"]:
        store.settings["versions"].append(current)


def note_own_changes(store: Store, entrant: Entrant) -> None:
    """An agent that has filled a cache or counted its calls in a global is still the same agent."""
    entry = store.settings["agents"][entrant.name]
    failed = any(
        x.agent == entrant.name and y.status == "failed" for x, y in store.failures.items()
    )
    if entrant.kind == "own" and entrant.has_changed_itself() and not failed:
        entry["after_play"] = entrant.identify_again().parts


def _admit_agent(store: Store, entrant: Entrant, envs: Envs) -> None:
    known, identity = store.settings["agents"], entrant.identity
    entry: Entry = {"fingerprint": identity.fingerprint, "kind": entrant.kind}
    entry["options"] = {key: repr(value) for key, value in entrant.options.items()}
    entry |= {"parts": identity.parts, "files": identity.files, "outputs": sorted(identity.outputs)}
    old = known.setdefault(entrant.name, entry)
    if old is entry or entrant.is_broken:
        return
    if not any(cell.agent == entrant.name and rows for cell, rows in store.outcomes.items()):
        change = "" if old["fingerprint"] == identity.fingerprint else "anything"
    elif "parts" in old:
        identity.outputs.update(old["outputs"])
        if not (change := _changed_part(old, entrant) or _changed_file(store, old, entrant, envs)):
            return
    else:
        change = _changed_since_version_1(store, old, entrant, envs)
    if change:
        _free(store, "agent", entrant.name, f"its options, code or weights have changed ({change})")
    known[entrant.name] = entry


def _changed_part(old: Entry, entrant: Entrant) -> str:
    parts = entrant.identity.parts
    known: list[Any] = [old["parts"], old.get("after_play", old["parts"])]
    changed = [x for x in parts | known[0] if all(parts.get(x) != each.get(x) for each in known)]
    if changed and all(name.startswith(STATE) for name in changed) and entrant.kind == "own":
        # What differs each time the same code builds the agent, such as a clock, tells nothing.
        again = entrant.identify_again().parts
        changed = [name for name in changed if again.get(name) == parts.get(name)]
    return f"its {changed[0]}" if changed else ""


def _changed_file(store: Store, old: Entry, entrant: Entrant, envs: Envs) -> str:
    now = entrant.identity.files
    for path, content in list(old["files"].items()):
        if path not in now and content and content in now.values():
            continue  # it has moved
        if content_digest(path) != content:
            return path
    appeared = [x for x, y in now.items() if y and y not in old["files"].values()]
    appeared = [path for path in appeared if path not in old["outputs"]]
    if appeared:  # a log, or weights that the agent did without
        stored, played = _replay(store, entrant, envs)
        is_read = any(path in each.reads for each in played for path in appeared)
        if is_read or not stored or stored != _results(x.outcome for x in played):
            return appeared[0]
    return ""


def _changed_since_version_1(store: Store, old: Entry, entrant: Entrant, envs: Envs) -> str:
    """Format 1 missed some changes to a user's agent, so stored episodes must come out again."""
    if not version1.matches(old, entrant):
        return "its fingerprint"
    if entrant.kind != "own":
        return ""
    stored, played = _replay(store, entrant, envs)
    results = _results(x.outcome for x in played)
    if stored and stored == results:
        return ""
    if stored and results == _results(x.outcome for x in _replay(store, entrant, envs, 1)[1]):
        return "it plays stored episodes differently"
    warnings.warn(
        f"{store.folder} has format 1, which cannot show that agent {entrant.name!r} is unchanged, "
        "and its episodes cannot be replayed; if its globals or closures differ, use another name",
        stacklevel=2,
    )
    return ""


def _replay(
    store: Store, entrant: Entrant, envs: Envs, torch_seed: int | None = None
) -> tuple[list[Outcome], list[Played]]:
    """Return a few stored episodes' results, and what playing them now gives."""
    own = [x for x in store.episodes() if x[0].cell.agent == entrant.name and x[0].cell[:2] in envs]
    chosen: list[tuple[Task, Outcome]] = list(islice(own, 0, None, 1 + len(own) // _REPLAYS))
    work = Work(envs, {entrant.name: entrant}, store.settings["seed"])
    played = [work.run(task, torch_seed) for task, _ in chosen]
    return _results(x for _, x in chosen), [x for x in played if isinstance(x, Played)]


def _results(outcomes: Iterable[Outcome]) -> list[Outcome]:
    return [outcome._replace(seconds=0) for outcome in outcomes]


def _free(store: Store, field: str, name: str, change: str) -> None:
    """Let a name that has failed everywhere be mended. Its scores move to a name of their own."""
    cells = [cell for cell in store.cells() if getattr(cell, field) == name]
    if any(cell not in store.failures for cell in cells):
        advice = (
            " or another name (agent,name=NEW). If it is the same agent, give it a `fingerprint` "
            "attribute, which then stands for its data"
        )
        raise ValueError(
            f"{store.folder} holds results for {field} {name!r}, but {change}; "
            f"use another --out{advice if field == 'agent' else ''}"
        )
    if any(store.outcomes.get(cell) for cell in cells):
        known = store.settings[f"{field}s"]
        for cell in cells:
            store.failures[cell] = Failure(
                "replaced", f"Its last error: {store.failures[cell].message}"
            )
        names = (f"{name} (earlier {number})" for number in range(1, len(known) + 1))
        store.rename(field, name, next(x for x in names if x not in known))
    else:
        for cell in cells:
            del store.failures[cell]
