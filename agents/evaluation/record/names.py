"""A name keeps its meaning within a folder: no stored score passes to another agent or graph."""

import warnings

from agents.evaluation.playing.entrants import Entrant
from agents.evaluation.playing.identity import Entry, state_digest, with_defaults
from agents.evaluation.playing.problems import Problem
from agents.evaluation.playing.worker import Failure, Task
from agents.evaluation.record.replay import CHANGED, ERRATIC, SAME, UNCHECKED, Replayer
from agents.evaluation.record.store import Store
from agents.registry import resolve
from imma_env.arrays import digest

_DOUBTS = {
    ERRATIC: "it cannot repeat its own episodes; draw its random numbers from reset's seed and let "
    "no episode depend on another, or vouch for it with a `fingerprint` attribute",
    UNCHECKED: "none of its stored graphs is at hand to replay; add one to this run, or vouch for "
    "it with a `fingerprint` attribute",
}


def admit_graph(store: Store, problem: Problem) -> None:
    entry: Entry = {"fingerprint": problem.fingerprint, "description": problem.description}
    entry |= {"diffusion": problem.instance.diffusion, "origin": problem.origin}
    if store.settings["graphs"].get(problem.name, entry)["fingerprint"] != problem.fingerprint:
        _free(store, "graph", problem.name, "its graph or env settings have changed")
    store.settings["graphs"][problem.name] = entry


def admit_agent(store: Store, entrant: Entrant, replayer: Replayer) -> None:
    """Record what a name stands for, unless it has scores and stood for something else."""
    name, new = entrant.name, entrant.entry
    old = store.settings["agents"].setdefault(name, new)
    if old is new or entrant.is_broken:
        return
    has_rows = any(cell.agent == name for cell in store.outcomes)
    has_failed = all(x in store.failures for x in store.cells() if x.agent == name)
    is_own = "own" in (old["kind"], new["kind"])
    if not has_rows or (has_failed and "state" in old and old["fingerprint"] != new["fingerprint"]):
        change = "its source" if old["fingerprint"] != new["fingerprint"] else ""
    elif old["kind"] == new["kind"] and old.get("revision", 1) != new["revision"]:
        change, why = "", f"revision {new['revision']} of {name!r} makes other choices"
        earlier = store.set_aside("agent", name, f"Set aside, since {why}.")
        warnings.warn(f"{why} than the stored one, whose rows stay as {earlier!r}", stacklevel=2)
    else:
        change = (
            _changed_play(store, old, entrant, replayer)
            if is_own
            else _changed_setting(old, entrant)
        )
    if change:
        _free(store, "agent", name, f"its options, code or weights have changed ({change})")
    if not entrant.is_broken:
        store.settings["agents"][name] = new


def check_run(store: Store, entrant: Entrant, played: list[Task], replayer: Replayer) -> None:
    """Play a user's agent's first episode of this run again, for what changed on the way."""
    if entrant.kind != "own" or entrant.entry["declared"] or not played:
        return
    finding = replayer.check(entrant, played[:1])
    if finding == ERRATIC:
        warnings.warn(f"agent {entrant.name!r} is not checked, as {_DOUBTS[ERRATIC]}", stacklevel=2)
    elif finding == CHANGED:
        why = "Something that the agent reads changed while it was being scored."
        earlier = store.set_aside("agent", entrant.name, why, played)
        message = f"{why} This run's rows stay as {earlier!r}. Score a copy that stays as it is."
        store.failures |= {task.cell: Failure("failed", message) for task in played}
    elif isinstance(finding, Failure):
        store.add(played[0], finding)


def _changed_setting(old: Entry, entrant: Entrant) -> str:
    """Compare a built-in agent with an entry of any format."""
    new = entrant.entry
    settings = old.get("settings") or with_defaults(resolve(entrant.kind), old["options"])
    if (old["kind"], settings) != (new["kind"], new["settings"]):
        return "its kind or options"
    if "declared" in old or "parts" in old or not new["declared"]:
        return "" if _declared(old) == new["declared"] else "its weights"
    options = [x for x in sorted(entrant.options.items()) if x[0] != "path"]
    as_format_1 = digest(entrant.kind, options, entrant.sample().fingerprint)
    return "" if old["fingerprint"] == as_format_1 else "its weights"


def _changed_play(store: Store, old: Entry, entrant: Entrant, replayer: Replayer) -> str:
    new, has_hint = entrant.entry, "state" in old and "state" in entrant.entry
    is_edited = old["fingerprint"] != new["fingerprint"] if has_hint else True
    if (word := _declared(old)) and new["declared"]:
        # Format 2 hashed all but texts and numbers in its own way, to 16 digits.
        if word != new["declared"] and (has_hint or len(word) != 16 or "'" in word):
            return "its fingerprint"
        if not is_edited:
            return ""
    # What differs each time that the agent is built, such as a clock, tells nothing.
    is_in_doubt = is_edited or old["state"] != new["state"] == state_digest(entrant.sample())
    finding = replayer.check(entrant, replayer.sample(entrant.name, is_in_doubt))
    if isinstance(finding, Failure):
        entrant.error, entrant.is_broken = finding.message, True
    elif finding == CHANGED:
        return "it plays stored episodes differently"
    elif finding != SAME and not new["declared"]:
        doubt = f"{store.folder} cannot show that agent {entrant.name!r} is the same, as "
        if is_edited if has_hint else old["options"] != new["options"]:
            raise ValueError(f"{doubt}{_DOUBTS[finding]}; or use another name (agent,name=NEW)")
        warnings.warn(f"{doubt}{_DOUBTS[finding]}. It is taken to be", stacklevel=2)
    return ""


def _declared(entry: Entry) -> str | None:
    declared: str | None = entry.get("declared", entry.get("parts", {}).get("fingerprint"))
    return declared


def _free(store: Store, field: str, name: str, change: str) -> None:
    """Let a name that has failed everywhere be mended. Its scores move to a name of their own."""
    cells = [cell for cell in store.cells() if getattr(cell, field) == name]
    if any(cell not in store.failures for cell in cells):
        advice = " or another name (agent,name=NEW)" if field == "agent" else ""
        raise ValueError(
            f"{store.folder} holds results for {field} {name!r}, but {change}; "
            f"use another --out{advice}"
        )
    if any(store.outcomes.get(cell) for cell in cells):
        store.set_aside(field, name, "Set aside when it was mended.")
    for cell in cells:
        del store.failures[cell]
