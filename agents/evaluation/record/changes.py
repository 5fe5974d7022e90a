"""Whether the agent that enters under a stored name is the one that played its rows.

A built-in agent is known by its settings and weights. A user's own agent plays stored episodes
again. Where those cannot tell, it goes on only if its hashes are as they were.
"""

import warnings

from agents.evaluation.record.replayer import Replayer
from agents.evaluation.record.store import Store
from agents.migrations import first_format_hash
from agents.playing.entrants import Entrant
from agents.playing.identity import AgentRecord, with_defaults
from agents.playing.repeating import Finding
from agents.playing.worker import Failure, Task
from agents.registry import resolve

_USE_A_FINGERPRINT = "give it a `fingerprint` attribute that changes whenever it does"
_FAULTS = {
    Finding.ERRATIC: "it cannot repeat its own episodes; draw its random numbers from reset's seed "
    f"and let no episode depend on another, or {_USE_A_FINGERPRINT}",
    Finding.REMEMBERS: "its play depends on earlier episodes, so its score is not that of a new "
    "object, and gets no rank in a standard run; let reset forget them",
}
_UNSEEN_CAUSES = (
    "It may read a file, a setting or weights that have changed. Or its play may differ from one "
    "process to the next: it may go through a set of strings, whose order varies (sort them), or "
    "draw from an unseeded generator (seed it from reset's seed)."
)


def find_change(store: Store, entrant: Entrant, replayer: Replayer) -> str:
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
        set_revision_aside(store, entrant.name, current.revision)
        return ""
    if stored.is_own or current.is_own:
        return _change_of_own_agent(store, entrant, replayer)
    return _change_of_built_in_agent(stored, entrant)


def is_unchanged(store: Store, entrant: Entrant, replayer: Replayer) -> bool:
    """Tell whether neither its hashes nor its play set an agent apart from the stored one."""
    stored, current = store.agents[entrant.name], entrant.record
    if (stored.source_hash, stored.pickle_hash) != (current.source_hash, current.pickle_hash):
        return False
    if stored.finding in (Finding.ERRATIC.value, Finding.REMEMBERS.value):
        return False  # replays could not tell
    try:
        return not find_change(store, entrant, replayer)
    except ValueError:
        return False


def set_revision_aside(store: Store, name: str, revision: int) -> None:
    reason = f"revision {revision} of {name!r} may make other choices"
    earlier = store.set_aside("agent", name, f"Set aside, since {reason}.")
    warnings.warn(f"{reason} than the stored one, whose rows stay as {earlier!r}", stacklevel=2)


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
    if finding is Finding.DIFFERENT and entrant.has_whole_fingerprint:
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
    elif finding is Finding.ERRATIC and not entrant.has_whole_fingerprint:
        warnings.warn(f"agent {entrant.name!r} is unchecked, as {_FAULTS[finding]}", stacklevel=2)


def _changed(evidence: str) -> str:
    return f"its options, code or weights have changed ({evidence})"


def _change_of_built_in_agent(stored: AgentRecord, entrant: Entrant) -> str:
    current = entrant.record
    # An option that has been added since has its default, at which the agent plays as before.
    settings = with_defaults(resolve(current.kind), stored.options | (stored.settings or {}))
    if (stored.kind, settings) != (current.kind, current.settings):
        return _changed("its kind or options")
    if stored.legacy_hash and current.declared:
        has_same_weights = stored.legacy_hash == first_format_hash(
            current.kind, entrant.options, entrant.try_to_build().fingerprint
        )
    else:
        has_same_weights = stored.declared == current.declared
    return "" if has_same_weights else _changed("its weights")


def _change_of_own_agent(store: Store, entrant: Entrant, replayer: Replayer) -> str:
    stored, current = store.agents[entrant.name], entrant.record
    is_edited = stored.options != current.options
    if stored.is_own and current.is_own and stored.source_hash is not None:
        is_edited = stored.source_hash != current.source_hash
    looks_the_same = not is_edited and stored.pickle_hash == current.pickle_hash
    looks_the_same &= current.pickle_hash is not None or not entrant.is_in_memory
    if stored.declared and current.declared:
        if stored.declared != current.declared:
            return _changed("its fingerprint")
        was_checked = stored.finding not in (None, Finding.UNCHECKED.value)
        if entrant.has_whole_fingerprint and was_checked and looks_the_same:
            return ""

    finding = replayer.check_stored(entrant)
    if isinstance(finding, Failure):
        entrant.error, entrant.is_broken = finding.message, True
        return ""
    if finding is Finding.DIFFERENT and not looks_the_same:
        return _changed("it plays stored episodes differently")
    if finding is Finding.DIFFERENT:
        return (
            "though its source and options are the same, something must have changed or be left to "
            f"chance: it plays stored episodes differently. {_UNSEEN_CAUSES} The stored rows "
            "cannot be continued"
        )
    is_taken_at_its_word = entrant.has_whole_fingerprint and finding is not Finding.REMEMBERS
    if finding is not Finding.SAME and not is_taken_at_its_word:
        cause = _FAULTS.get(finding) or _graphs_to_add(entrant.name, replayer)
        doubt = f"{store.folder} cannot show that agent {entrant.name!r} is the same"
        if not looks_the_same:
            advice = "or use another name (agent,name=NEW)"
            raise ValueError(f"{doubt}: it may have changed, and {cause}; {advice}")
        warnings.warn(f"{doubt}, as {cause}. It is taken to be", stacklevel=2)
    if finding is not Finding.UNCHECKED:
        note_finding(entrant, finding)
    return ""


def _graphs_to_add(name: str, replayer: Replayer) -> str:
    missing = ", ".join(map(repr, replayer.missing_graphs(name)))
    return (
        f"some of its graphs cannot be loaded; add {missing} to this run, or {_USE_A_FINGERPRINT}"
    )
