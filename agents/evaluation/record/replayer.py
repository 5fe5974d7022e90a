"""Chooses which stored episodes a user's agent plays again, and has it play them."""

import math
import random
from collections.abc import Callable, Iterator, Sequence

from agents.evaluation.record.store import Store
from agents.evaluation.record.stored_graphs import StoredGraphs
from agents.playing.backends import Results
from agents.playing.entrants import Entrant
from agents.playing.repeating import Finding, Played, check_play
from agents.playing.worker import Cell, Failure, Task, Work
from agents.support.terminal import progress_bar

_FEW = 3  # replays on each instance
_MANY = 29  # in all: they catch a change in one episode of ten, 19 times in 20


class Replayer:
    """Replays by the function `run`, and shows that if `progress` is set."""

    def __init__(
        self,
        store: Store,
        graphs: StoredGraphs,
        run: Callable[[Work, Sequence[Task]], Results],
        progress: bool,
    ) -> None:
        self._store = store
        self.graphs = graphs
        self._run = run
        self._progress = progress

    def check_stored(self, entrant: Entrant) -> Finding | Failure:
        """Replay a sample of each stored cell, since an edit may show on one graph alone."""
        outcomes = self._store.outcomes
        cells = sorted(self._available_cells(entrant.name), key=lambda cell: len(outcomes[cell]))
        samples, lacking = [], _MANY
        for done, cell in enumerate(cells):
            *earlier, last = sorted(outcomes[cell])
            count = max(_FEW, math.ceil(lacking / (len(cells) - done)))
            count = 1 if self._is_one_play(entrant, cell) else min(count, len(outcomes[cell]))
            chosen = random.Random(repr((cell, last))).sample(earlier, count - 1)
            # The last comes first, so that an object with no past plays it.
            samples.append([Task(cell, episode) for episode in (last, *sorted(chosen))])
            lacking -= count
        finding = self._check(entrant, samples)
        if finding is Finding.SAME and self.missing_graphs(entrant.name):
            return Finding.UNCHECKED
        return finding

    def check_played(self, entrant: Entrant, played: list[Task]) -> Finding | Failure:
        """Replay a run's first episode and each cell's last, and one from before the run.

        The last ones show what an agent has learnt on the way. The others show a change of the
        agent since the run began.
        """
        last_ones = {
            task.cell: task for task in played if not self._is_one_play(entrant, task.cell)
        }
        outcomes, this_run = self._store.outcomes, set(played)
        firsts = (Task(cell, min(outcomes[cell])) for cell in self._cells_of(entrant.name))
        earlier = (x for x in firsts if x not in this_run and self.graphs.get(x.cell.graph))
        tasks = dict.fromkeys([played[0], *last_ones.values(), next(earlier, played[0])])
        return self._check(entrant, [[task] for task in tasks])

    def missing_graphs(self, agent: str) -> list[str]:
        """Return the graphs on which an agent has rows that cannot be played again."""
        graphs = dict.fromkeys(cell.graph for cell in self._cells_of(agent))
        return [graph for graph in graphs if not self.graphs.get(graph)]

    def _cells_of(self, agent: str) -> list[Cell]:
        failures = self._store.failures
        set_aside = {cell for cell, failure in failures.items() if failure.status == "replaced"}
        return [x for x in self._store.outcomes if x.agent == agent and x not in set_aside]

    def _available_cells(self, agent: str) -> list[Cell]:
        return [cell for cell in self._cells_of(agent) if self.graphs.get(cell.graph)]

    def _is_one_play(self, entrant: Entrant, cell: Cell) -> bool:
        """Tell whether all of a cell's episodes follow from one play of the agent."""
        problem = self.graphs.get(cell.graph)
        assert problem is not None
        digests = {outcome.actions for outcome in self._store.outcomes[cell].values()}
        is_filled = entrant.is_deterministic and problem.has_no_luck and len(digests) == 1
        return problem.choose_once or is_filled

    def _check(self, entrant: Entrant, samples: list[list[Task]]) -> Finding | Failure:
        before = dict(self._store.episodes())
        with progress_bar(self._progress and bool(samples)) as bar:
            total = sum(map(len, samples))
            line = bar.add_task(f"replays, to check {entrant.name}", total=total)

            def play(tasks: Sequence[Task]) -> Iterator[Played]:
                for played in self._run(self._new_work(entrant, tasks[0].cell), tasks):
                    done = bar.tasks[0].completed + 1
                    bar.update(line, completed=done, total=max(done, total))
                    yield played

            return check_play(play, before, samples)

    def _new_work(self, entrant: Entrant, cell: Cell) -> Work:
        problem = self.graphs.get(cell.graph)
        assert problem is not None
        at_budget = problem.at_budget(cell.budget)
        return Work({cell.graph: at_budget}, {entrant.name: entrant}, self._store.seed)
