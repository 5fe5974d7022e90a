"""A folder's graphs: those that a run names, and those that can be made again from their origin."""

import warnings
from collections.abc import Iterable

from agents.evaluation.record.store import Store
from agents.playing.problems import Problem, make_problem


class GraphsAtHand:
    """Finds each stored graph with its settings, once.

    Attributes:
        reasons: Why each graph that has been looked for in vain is not at hand.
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
        record = self._store.graphs[name]
        source, settings = record.origin or (name, {})
        with warnings.catch_warnings(action="ignore"):
            problem = make_problem(name, source, None, settings)
        if problem.fingerprint != record.fingerprint:
            raise ValueError(f"{source} no longer gives the graph and settings that were played")
        return problem
