"""Tells whether an agent is the one that played stored episodes, by playing some of them again.

Every stored graph is replayed, since an edit may show on one graph alone. A graph that the
current run does not name is made again from its recorded origin, if that is still to be had.
"""

import contextlib
import enum
import math
import random
import warnings
from collections.abc import Callable, Iterable

from agents.evaluation.record.store import Store
from agents.playing.entrants import Entrant
from agents.playing.episode import Outcome
from agents.playing.problems import Problem, make_problem
from agents.playing.worker import Cell, Failure, Task, Work

Result = tuple[Task, Outcome | Failure]
Play = Callable[[Work, Iterable[Task]], Iterable[Result]]
_FEW = 3  # replays on each instance
_MANY = 29  # in all: they catch a change in one episode of ten, 19 times in 20
_REPEATS = 15  # of an episode that differs, by each of two builds: rare randomness takes many


class Finding(enum.Enum):
    """What replays show of an agent."""

    SAME = "every replay came out as stored"
    DIFFERENT = "a replay differs from the stored episode, and always in the same way"
    ERRATIC = "replays of one episode differ from each other"
    UNCHECKED = "no replay differs, but some stored graphs are not at hand"


class Replayer:
    """Plays stored episodes again, by the function `play`."""

    def __init__(self, store: Store, problems: Iterable[Problem], play: Play) -> None:
        self._store = store
        self._play = play
        self._problems: dict[str, Problem | None] = {each.name: each for each in problems}

    def check_stored(self, entrant: Entrant, is_in_doubt: bool) -> Finding | Failure:
        """Replay a sample of an agent's stored episodes, and a larger one if it is in doubt."""
        cells = [cell for cell in self._cells_of(entrant.name) if self.problem(cell.graph)]
        finding = self._check(entrant, self._sample(cells, _MANY if is_in_doubt else 0))
        if finding is Finding.SAME and self.missing_graphs(entrant.name):
            return Finding.UNCHECKED
        return finding

    def check_played(self, entrant: Entrant, played: list[Task]) -> Finding | Failure:
        """Replay an agent's first episode of this run, and its first from before the run.

        The second shows a change that came after the run's start, but before the agent's turn.
        """
        finding = self._check(entrant, played[:1])
        if finding is not Finding.SAME:
            return finding
        earlier = self._first_before(entrant.name, set(played))
        if earlier is None:
            return Finding.SAME
        return self._check(entrant, [earlier])

    def _first_before(self, agent: str, this_run: set[Task]) -> Task | None:
        """Find an agent's first episode from an earlier run, on a graph that is at hand."""
        for cell in self._cells_of(agent):
            first = Task(cell, min(self._store.outcomes[cell]))
            if first not in this_run and self.problem(cell.graph):
                return first
        return None

    def _check(self, entrant: Entrant, tasks: list[Task]) -> Finding | Failure:
        """Replay these episodes. Return what they show, or the error that the agent now raises."""
        for task, result in self._replay(entrant, tasks):
            if isinstance(result, Failure):
                return result if result.status == "failed" else Finding.DIFFERENT
            if not _agree(self._store.outcomes[task.cell][task.episode], result):
                is_steady = all(self._repeats(entrant, task, result) for _ in range(2))
                return Finding.DIFFERENT if is_steady else Finding.ERRATIC
        return Finding.SAME

    def missing_graphs(self, agent: str) -> list[str]:
        """Return the graphs on which an agent has rows that cannot be played again."""
        graphs = dict.fromkeys(cell.graph for cell in self._cells_of(agent))
        return [graph for graph in graphs if not self.problem(graph)]

    def _cells_of(self, agent: str) -> list[Cell]:
        failures = self._store.failures
        set_aside = {cell for cell, failure in failures.items() if failure.status == "replaced"}
        return [
            cell for cell in self._store.outcomes if cell.agent == agent and cell not in set_aside
        ]

    def _sample(self, cells: list[Cell], least: int) -> list[Task]:
        """Spread at least so many replays over the cells.

        Each cell's last episode is among them, since a kill may have left it unchecked.
        """
        outcomes = self._store.outcomes
        tasks: list[Task] = []
        for done, cell in enumerate(sorted(cells, key=lambda cell: len(outcomes[cell]))):
            *earlier, last = sorted(outcomes[cell])
            share = math.ceil((least - len(tasks)) / (len(cells) - done))
            count = min(max(_FEW, share) - 1, len(earlier))
            chosen = random.Random(repr((cell, last))).sample(earlier, count)
            tasks += [Task(cell, episode) for episode in (*sorted(chosen), last)]
        return tasks

    def _repeats(self, entrant: Entrant, task: Task, outcome: Outcome) -> bool:
        """Tell whether a newly built agent gives this outcome again and again."""
        results = self._replay(entrant, [task] * _REPEATS)
        return all(_agree(outcome, result) for _, result in results)

    def _replay(self, entrant: Entrant, tasks: list[Task]) -> list[Result]:
        if not tasks:
            return []
        envs, choose_once = {}, set()
        for graph, budget in {task.cell[:2] for task in tasks}:
            problem = self.problem(graph)
            assert problem is not None
            envs[graph, budget] = problem.env(budget)
            if problem.choose_once:
                choose_once.add(graph)
        work = Work(envs, {entrant.name: entrant}, self._store.seed, choose_once=choose_once)
        return list(self._play(work, tasks))

    def problem(self, name: str) -> Problem | None:
        """Return a stored graph with its settings, or None if it is not at hand."""
        if name not in self._problems:
            self._problems[name] = self._make_again(name)
        return self._problems[name]

    def _make_again(self, name: str) -> Problem | None:
        record = self._store.graphs[name]
        source, settings = record.origin or (name, {})
        with contextlib.suppress(ValueError, OSError), warnings.catch_warnings(action="ignore"):
            problem = make_problem(name, source, None, settings)
            if problem.fingerprint == record.fingerprint:
                return problem
        return None


def _agree(stored: Outcome, played: Outcome | Failure) -> bool:
    """Compare all but the time. Rows from before format 3 have no digest of their actions."""
    if isinstance(played, Failure):
        return False
    actions = played.actions if stored.actions else ""
    return stored == played._replace(seconds=stored.seconds, actions=actions)
