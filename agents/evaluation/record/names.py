"""The rules by which a name keeps its meaning within a folder.

No stored score may pass to another agent or graph. A graph is known by its fingerprint, and a
built-in agent by its settings and weights. A user's own agent is known by its play, and what
happens to it depends on two things: how it looks beside its record, and what replays show.

    it looks     | SAME   DIFFERENT  ERRATIC or REMEMBERS  UNCHECKED
    -------------+--------------------------------------------------
    EDITED       | go on  refuse     refuse                refuse
    OTHER_STATE  | go on  refuse     warn                  refuse
    UNCHANGED    | go on  refuse     warn                  warn

An agent that vouches for itself with a `fingerprint` attribute goes on in the last two columns.
"""

import enum
import warnings
from collections.abc import Mapping

from agents.evaluation.record.at_hand import way_on
from agents.evaluation.record.entries import GraphRecord
from agents.evaluation.record.episode_files import budget_text
from agents.evaluation.record.replayer import Replayer
from agents.evaluation.record.standard import is_reference
from agents.evaluation.record.store import Named, Store
from agents.playing.entrants import Entrant
from agents.playing.identity import AgentRecord, with_defaults
from agents.playing.problems import Problem
from agents.playing.repeating import Finding
from agents.playing.snapshot import take_snapshot
from agents.playing.worker import Failure, Task
from agents.registry import resolve
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.support.arrays import digest
from imma_env.support.checks import unknown_name


class _Look(enum.Enum):
    """How a user's agent looks beside its record, before any replay."""

    EDITED = "its source, code or options have changed"
    OTHER_STATE = "its state once built has changed"
    UNCHANGED = "nothing that is noted of it has changed"


_REFUSED_DOUBTS = {
    (_Look.EDITED, Finding.ERRATIC),
    (_Look.EDITED, Finding.REMEMBERS),
    (_Look.EDITED, Finding.UNCHECKED),
    (_Look.OTHER_STATE, Finding.UNCHECKED),
}
_FAULTS = {
    Finding.ERRATIC: "it cannot repeat its own episodes; draw its random numbers from reset's seed "
    "and let no episode depend on another, or vouch for it with a `fingerprint` attribute",
    Finding.REMEMBERS: "its play depends on earlier episodes, so its score is not that of a new "
    "object, and gets no rank in a standard run; let reset forget them",
}
_UNSEEN_CAUSES = (
    "It may read a file, a setting or weights that have changed. Or its play may differ from one "
    "process to the next: it may go through a set of strings, whose order varies (sort them), or "
    "draw from an unseeded generator (seed it from reset's seed)."
)


def admit_graph(store: Store, problem: Problem) -> None:
    """Record what a graph's name stands for.

    Raises:
        ValueError: If the name has scores, and stood for something else.
    """
    record = GraphRecord(
        problem.fingerprint, problem.description, problem.instance.diffusion, problem.origin
    )
    record.is_classic = problem.instance.is_classic and record.diffusion == DEFAULT_MODEL
    record.sweep = problem.sweep
    stored = store.graphs.get(problem.name, record)
    if stored.fingerprint == record.fingerprint:
        record.instances = dict(stored.instances)
    else:
        change = ["its graph or env settings have changed", way_on(problem.name, stored)]
        _free_name(store, "graph", problem.name, "; ".join(filter(None, change)))
    for budget, env in problem.envs.items():
        record.instances[budget_text(budget)] = env.instance.fingerprint
    store.graphs[problem.name] = record


def admit_agent(store: Store, entrant: Entrant, replayer: Replayer) -> None:
    """Record what an agent's name stands for.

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
        if change := _find_change(store, entrant, replayer):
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
        for run in set(runs) - set(agents):
            raise ValueError(f"method {name!r}: {unknown_name('agent', run, agents)}")
    store.methods = every


def note_finding(entrant: Entrant, finding: Finding) -> None:
    """Keep what replays have shown. A fault stays, since the rows that it has touched do."""
    known = entrant.record.finding
    is_final = known == Finding.REMEMBERS.value
    if known == Finding.ERRATIC.value:
        is_final = finding is not Finding.REMEMBERS
    if entrant.record.is_own and not is_final:
        entrant.record.finding = finding.value


def check_run(store: Store, entrant: Entrant, played: list[Task], replayer: Replayer) -> None:
    """Replay a user's agent at the end of a run, to find what changed on the way."""
    if not entrant.record.is_own:
        return
    finding = replayer.check_played(entrant, played) if played else Finding.SAME
    if isinstance(finding, Failure):
        return store.add(played[0], finding)
    if finding is Finding.DIFFERENT and entrant.vouches:
        finding = Finding.REMEMBERS  # since by its word it has not changed
    if finding is Finding.DIFFERENT:
        reason = f"The agent's play changed while it was being scored. {_UNSEEN_CAUSES}"
        earlier = store.set_aside("agent", entrant.name, reason, played)
        message = f"{reason} This run's rows stay as {earlier!r}. Remove the cause, and run again."
        for task in played:
            store.failures[task.cell] = Failure("failed", message)
        return
    note_finding(entrant, finding)
    if finding is Finding.REMEMBERS:
        warnings.warn(f"agent {entrant.name!r}: {_FAULTS[finding]}", stacklevel=2)
    elif finding is Finding.ERRATIC and not entrant.vouches:
        warnings.warn(f"agent {entrant.name!r} is unchecked, as {_FAULTS[finding]}", stacklevel=2)


def _find_change(store: Store, entrant: Entrant, replayer: Replayer) -> str:
    """Say in words how an agent differs from the one that its name stood for, if it does."""
    stored, current = store.agents[entrant.name], entrant.record
    cells = store.cells_of(entrant.name)
    has_other_source = stored.source_hash != current.source_hash
    if not any(cell in store.outcomes for cell in cells):
        return _changed("its source") if has_other_source else ""
    has_failed_everywhere = all(cell in store.failures for cell in cells)
    if has_failed_everywhere and stored.is_own and stored.source_hash and has_other_source:
        return _changed("its source")
    if stored.kind == current.kind and stored.revision != current.revision:
        _set_revision_aside(store, entrant)
        return ""
    if stored.is_own or current.is_own:
        return _change_of_own_agent(store, entrant, replayer)
    return _change_of_built_in_agent(stored, entrant)


def _changed(evidence: str) -> str:
    return f"its options, code or weights have changed ({evidence})"


def _set_revision_aside(store: Store, entrant: Entrant) -> None:
    reason = f"revision {entrant.record.revision} of {entrant.name!r} may make other choices"
    earlier = store.set_aside("agent", entrant.name, f"Set aside, since {reason}.")
    warnings.warn(f"{reason} than the stored one, whose rows stay as {earlier!r}", stacklevel=2)


def _change_of_built_in_agent(stored: AgentRecord, entrant: Entrant) -> str:
    current = entrant.record
    # An option that has been added since has its default, at which the agent plays as before.
    settings = with_defaults(resolve(current.kind), stored.options | (stored.settings or {}))
    if (stored.kind, settings) != (current.kind, current.settings):
        return _changed("its kind or options")
    if stored.legacy_hash and current.declared:
        has_same_weights = stored.legacy_hash == _legacy_hash(entrant)
    else:
        has_same_weights = stored.declared == current.declared
    return "" if has_same_weights else _changed("its weights")


def _legacy_hash(entrant: Entrant) -> str:
    options = [pair for pair in sorted(entrant.options.items()) if pair[0] != "path"]
    return digest(entrant.record.kind, options, str(entrant.try_to_build().fingerprint))


def _change_of_own_agent(store: Store, entrant: Entrant, replayer: Replayer) -> str:
    """Apply the table at the top of this module."""
    stored, current = store.agents[entrant.name], entrant.record
    has_hashes = stored.is_own and current.is_own and stored.source_hash is not None
    look = _look(stored, entrant, has_hashes)
    if stored.declared and current.declared:
        if stored.declared != current.declared:
            return _changed("its fingerprint")
        is_settled = stored.finding not in (None, Finding.UNCHECKED.value)
        if entrant.vouches and is_settled and look is not _Look.EDITED:
            return ""

    is_in_doubt = look is not _Look.UNCHANGED or stored.code_hash is None
    finding = replayer.check_stored(entrant, is_in_doubt)
    if isinstance(finding, Failure):
        entrant.error = finding.message
        entrant.is_broken = True
    elif finding is Finding.DIFFERENT and look is _Look.EDITED:
        return _changed("it plays stored episodes differently")
    elif finding is Finding.DIFFERENT:
        same = "its source and options" if has_hashes else "its options"
        return (
            f"though {same} are the same, something must have changed or be left to chance: it "
            f"plays stored episodes differently. {_UNSEEN_CAUSES} The stored rows cannot be "
            "continued"
        )
    else:
        is_vouched_for = entrant.vouches and finding is not Finding.REMEMBERS
        if finding is not Finding.SAME and not is_vouched_for:
            _report_doubt(store, entrant.name, look, finding, replayer)
        if finding is not Finding.UNCHECKED:
            note_finding(entrant, finding)
    return ""


def _look(stored: AgentRecord, entrant: Entrant, has_hashes: bool) -> _Look:
    current = entrant.record
    if not has_hashes:
        return _Look.UNCHANGED if stored.options == current.options else _Look.EDITED
    if stored.source_hash != current.source_hash:
        return _Look.EDITED
    if stored.code_hash not in (None, current.code_hash):
        return _Look.EDITED
    if stored.code_hash is None or stored.state_hash == current.state_hash:
        return _Look.UNCHANGED
    # What differs each time that the agent is built, such as a clock, tells nothing.
    is_steady = current.state_hash == take_snapshot(entrant.try_to_build()).state
    return _Look.OTHER_STATE if is_steady else _Look.UNCHANGED


def _report_doubt(
    store: Store, name: str, look: _Look, finding: Finding, replayer: Replayer
) -> None:
    cause = _FAULTS.get(finding)
    if finding is Finding.UNCHECKED:
        missing = replayer.missing_graphs(name)
        stored = {cell.graph for cell in store.outcomes if cell.agent == name}
        extent = "none of its stored graphs" if len(missing) == len(stored) else "not every graph"
        cause = (
            f"{extent} is at hand to replay; add {', '.join(map(repr, missing))} to this run, or "
            "vouch for it with a `fingerprint` attribute"
        )
    doubt = f"{store.folder} cannot show that agent {name!r} is the same"
    if (look, finding) in _REFUSED_DOUBTS:
        raise ValueError(
            f"{doubt}: {look.value}, and {cause}; or use another name (agent,name=NEW)"
        )
    warnings.warn(f"{doubt}, as {cause}. It is taken to be", stacklevel=2)


def _free_name(store: Store, field: Named, name: str, change: str) -> None:
    """Let a name take a new meaning, which it may only if it has failed everywhere.

    The scores that it has move to a name of their own.
    """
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
