"""Lets workers' rows for a user's agent count only once this process has played some of them too.

The first episodes of each cell are the sample. Workers get them in reverse, and this process plays
them in order, so an agent whose play depends on earlier episodes shows itself. Where the two
differ, this process goes on from the sample, just as a run with one job would have.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import closing

from agents.playing.backends import Results
from agents.playing.repeating import Played, Result, first_difference
from agents.playing.worker import UNSENT, Cell, Failure, Task, Work, one_at_a_time

SAMPLE = 4  # episodes of each cell
_PLAYS_OTHERWISE = (
    "a worker plays episode {episode} on {graph!r} otherwise. Its play may depend on earlier "
    "episodes, on a generator that reset's seed does not seed, or on something changed in memory"
)


class SpotCheck:
    """Plays tasks in workers, and here those of the agents that workers play differently.

    Args:
        tasks: In the order in which one job would play them.
        is_wanted: Tells whether a task is still to be played when its turn comes.
    """

    def __init__(self, work: Work, tasks: list[Task], is_wanted: Callable[[Task], bool]) -> None:
        self._work = work
        self._tasks = tasks
        self._is_wanted = is_wanted
        self._done: set[Task] = set()
        self._here = {name: work.with_only([name]) for name in work.entrants}
        self._held: dict[Cell, dict[Task, Result]] = defaultdict(dict)
        self._by_cell: dict[Cell, list[Task]] = defaultdict(list)
        for task in tasks:
            self._by_cell[task.cell].append(task)
        self._unchecked: dict[str, deque[Cell]] = defaultdict(deque)
        for cell in self._by_cell:
            if self._is_checked(cell.agent):
                self._unchecked[cell.agent].append(cell)

    def results(self, in_workers: Callable[[Work, Iterator[Task]], Results]) -> Results:
        """Yield each task's result, once it is known to be the one that this process would get."""
        sent = [name for name in self._work.entrants if not self._stays_here(name)]
        if any(cell.agent in sent for cell in self._by_cell):
            with closing(in_workers(self._work.with_only(sent), self._to_send())) as arriving:
                for task, result in arriving:
                    for confirmed in self._receive(task, result):
                        self._done.add(confirmed[0])
                        yield confirmed
        for task in self._tasks:
            if task not in self._done and self._is_wanted(task):
                yield task, self._play_here(task)

    def _to_send(self) -> Iterator[Task]:
        for cell, tasks in self._by_cell.items():
            if self._is_checked(cell.agent):
                tasks = [*reversed(tasks[:SAMPLE]), *tasks[SAMPLE:]]
            for task in tasks:
                if not self._stays_here(cell.agent) and self._is_wanted(task):
                    yield task

    def _receive(self, task: Task, result: Result) -> Iterator[Played]:
        agent = task.cell.agent
        if self._stays_here(agent):
            return
        if isinstance(result, Failure) and result.status == UNSENT:
            self._work.entrants[agent].keep_here(result.message)
        elif task.cell in self._unchecked[agent]:
            self._held[task.cell][task] = result
            yield from self._check_samples(agent)
        else:
            yield task, self._confirmed(task, result)

    def _check_samples(self, agent: str) -> Iterator[Played]:
        """Check the agent's cells in their order, as far as their samples have arrived."""
        unchecked = self._unchecked[agent]
        while unchecked and not self._stays_here(agent):
            sample, held = self._by_cell[unchecked[0]][:SAMPLE], self._held[unchecked[0]]
            if not held.keys() >= set(sample):
                return
            unchecked.popleft()
            for task in sample:
                if self._may_go_on(task):
                    yield task, self._compared(task, held.pop(task))
            for task, result in held.items():
                if self._may_go_on(task):
                    yield task, self._confirmed(task, result)

    def _confirmed(self, task: Task, result: Result) -> Result:
        """An error may be the worker's own, such as a file that it lacks."""
        is_in_doubt = isinstance(result, Failure) and self._is_checked(task.cell.agent)
        return self._compared(task, result) if is_in_doubt and self._is_wanted(task) else result

    def _compared(self, task: Task, theirs: Result) -> Result:
        ours = self._play_here(task)
        if first_difference([(task, ours)], {task: theirs}):
            reason = _PLAYS_OTHERWISE.format(episode=task.episode, graph=task.cell.graph)
            if isinstance(theirs, Failure):
                reason = f"a worker raised {theirs.message.strip().splitlines()[-1]}"
            self._work.entrants[task.cell.agent].keep_here(reason)
        return ours

    def _play_here(self, task: Task) -> Result:
        with one_at_a_time:  # a cluster's worker may be a thread of this process
            return self._here[task.cell.agent].run(task)

    def _is_checked(self, agent: str) -> bool:
        entrant = self._work.entrants[agent]
        return entrant.record.is_own and not entrant.error

    def _stays_here(self, agent: str) -> bool:
        return self._work.entrants[agent].stays_here

    def _may_go_on(self, task: Task) -> bool:
        return not self._stays_here(task.cell.agent) and self._is_wanted(task)
