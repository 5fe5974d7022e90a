"""Telling whether an agent is the one that played stored episodes, by playing some again."""

import contextlib
import math
import random
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from agents.evaluation.playing.entrants import Entrant
from agents.evaluation.playing.episode import Outcome
from agents.evaluation.playing.problems import Problem, make_problem
from agents.evaluation.playing.worker import Failure, Task, Work
from agents.evaluation.record.store import Store

Play = Callable[[Work, Iterable[Task]], Iterable[tuple[Task, Outcome | Failure]]]
FEW = 3  # on each instance
MANY = 29  # in all: they catch a change in one episode of ten, 19 times in 20
SAME, CHANGED, ERRATIC, UNCHECKED = "same", "changed", "erratic", "unchecked"


class Replayer:
    """Plays where the run does, since other processes or machines may round differently."""

    def __init__(self, store: Store, problems: Iterable[Problem], play: Play) -> None:
        self._store, self._play = store, play
        self._problems = {problem.name: problem for problem in problems}

    def sample(self, agent: str, is_in_doubt: bool) -> list[Task]:
        """Spread replays over the instances. Each has its last, which a kill leaves unchecked."""
        cells = [cell for cell in self._store.outcomes if cell.agent == agent]
        for cell in cells:
            if not any(x.graph in self._problems for x in cells):
                self._recall(cell.graph)
        stored = {x: sorted(self._store.outcomes[x]) for x in cells if x.graph in self._problems}
        tasks: list[Task] = []
        for done, cell in enumerate(sorted(stored, key=lambda x: len(stored[x]))):
            *earlier, last = stored[cell]
            count = max(FEW, math.ceil((MANY * is_in_doubt - len(tasks)) / (len(stored) - done)))
            chosen = random.Random(repr((cell, last))).sample(earlier, min(count - 1, len(earlier)))
            tasks += [Task(cell, episode) for episode in (*sorted(chosen), last)]
        return tasks

    def check(self, entrant: Entrant, tasks: list[Task]) -> str | Failure:
        """Return one of the four findings, or the error that the agent now raises."""
        for task, result in self._results(entrant, tasks):
            if isinstance(result, Failure):
                return result if result.status == "failed" else CHANGED
            if not _agree(self._store.outcomes[task.cell][task.episode], result):
                # Twice built and often played, since a little randomness may repeat by chance.
                again = [x for _ in "12" for _, x in self._results(entrant, [task] * 3)]
                return CHANGED if all(_agree(result, x) for x in again) else ERRATIC
        return SAME if tasks else UNCHECKED

    def _results(self, entrant: Entrant, tasks: list[Task]) -> list[tuple[Task, Any]]:
        instances = {task.cell[:2] for task in tasks}
        envs = {(name, budget): self._problems[name].env(budget) for name, budget in instances}
        work = Work(envs, {entrant.name: entrant}, self._store.settings["seed"])
        return list(self._play(work, tasks)) if tasks else []

    def _recall(self, name: str) -> None:
        """Make a stored graph again that this run does not name, if it is still to be had."""
        entry = self._store.settings["graphs"][name]
        source, settings = entry.get("origin") or (name, {})
        with contextlib.suppress(ValueError, OSError), warnings.catch_warnings(action="ignore"):
            problem = make_problem(name, source, None, settings)
            if problem.fingerprint == entry["fingerprint"]:
                self._problems[name] = problem


def _agree(stored: Outcome, played: Outcome | Failure) -> bool:
    return isinstance(played, Outcome) and stored == played._replace(
        seconds=stored.seconds, actions=stored.actions and played.actions
    )
