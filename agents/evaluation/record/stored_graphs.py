"""A folder's graphs: those that a run names, and those that can be made again from their origin."""

from collections.abc import Iterable
from contextlib import suppress

from agents.evaluation.record.entries import GraphRecord
from agents.evaluation.record.store import Store
from agents.migrations import Arguments, former_defaults
from agents.playing.problems import Problem, arguments_of, make_problem
from imma_env.support.hints import hint


class StoredGraphs:
    """Finds each stored graph with its settings, once.

    Attributes:
        reasons: Why each graph that has been looked for in vain cannot be loaded.
    """

    def __init__(self, store: Store, problems: Iterable[Problem] = ()) -> None:
        self._store = store
        self._problems = {problem.name: problem for problem in problems}
        self.reasons: dict[str, str] = {}

    def get(self, name: str) -> Problem | None:
        if name not in self._problems and name not in self.reasons:
            try:
                self._problems[name] = self._make_again(name)
            except (ValueError, TypeError, OSError, ImportError) as error:
                is_in_memory = self._store.graphs[name].origin is None
                self.reasons[name] = "it was given in memory" if is_in_memory else str(error)
        return self._problems.get(name)

    def _make_again(self, name: str) -> Problem:
        if stored := as_stored(name, self._store.graphs[name]):
            return stored[0]
        raise ValueError(f"{name} no longer gives the graph and settings that were played")


def as_stored(name: str, record: GraphRecord) -> tuple[Problem, Arguments] | None:
    """Make a stored graph again. Also return the arguments that it needs beyond its stored ones."""
    source, settings = record.origin or (name, {})
    found = []

    def is_right(further: Arguments) -> bool:
        problem = make_problem(name, source, None, settings | further)
        if problem.fingerprint == record.fingerprint:
            found.append((problem, further))
        return problem.fingerprint == record.fingerprint

    if record.test_set and record.origin:
        is_right({})
    else:
        former_defaults(arguments_of(source) | settings, is_right)
    return found[-1] if found else None


def way_on(name: str, record: GraphRecord) -> str:
    """Say which arguments read a graph as an earlier release did, if it needs any."""
    with suppress(ValueError, TypeError, OSError):
        if (stored := as_stored(name, record)) and stored[1]:
            return f"to go on with {name!r} as it was read then, pass {hint(**stored[1])}"
    return ""
