"""Run what a results folder lacks, and report on it."""

import json
import math
import tempfile
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import joblib

from agents.evaluation.lineup import Lineup
from agents.evaluation.record.best_known import keep_broken_records, shipped_edition
from agents.evaluation.record.changes import check_run, note_finding
from agents.evaluation.record.names import admit_agent, admit_graph, admit_methods, admit_shown
from agents.evaluation.record.no_luck import fill_in, plays_needed
from agents.evaluation.record.replayer import Replayer
from agents.evaluation.record.standard import fill_in_standard
from agents.evaluation.record.store import Store
from agents.evaluation.record.stored_graphs import StoredGraphs
from agents.evaluation.report.page import write_reports
from agents.evaluation.report.pairing import Baseline
from agents.evaluation.report.precision import episodes_for
from agents.evaluation.report.summary import JSON_FILE, Leaderboard, stored_baselines, summarise
from agents.playing.backends import Results, run_tasks, uses_workers
from agents.playing.entrants import Entrant
from agents.playing.repeating import Finding
from agents.playing.spot_check import SpotCheck
from agents.playing.worker import Cell, Failure, Task, Work
from agents.protocol import INSTANCE_FLAGS
from agents.support.files import exclusive, versions
from agents.support.terminal import printable, progress_bar
from imma_env import IMMAEnv
from imma_env.support.checks import unknown_name, whole_number

_SMALLEST_FIRST_BATCH = 10
MOST_EPISODES = 1_000_000  # of one agent on one instance
_MOST_JOBS = 4096


@dataclass
class Execution:
    """How a run is played. The other fields are the arguments of `evaluate` with those names.

    Attributes:
        own_episodes: By graph and budget, where they take the place of `episodes`.
        standard: The suite whose shipped episodes the run joins.
    """

    episodes: int
    seed: int
    baseline: str | None
    jobs: int
    scheduler: str | None
    progress: bool
    precision: float | None = None
    threads: int = 1
    own_episodes: dict[tuple[str, float], int] = field(default_factory=dict)
    standard: str | None = None
    methods: Mapping[str, Any] = field(default_factory=dict)
    show: Any = None
    replace: Any = ()

    def __post_init__(self) -> None:
        self.episodes = whole_number("episodes", self.episodes, 1, MOST_EPISODES)
        self.seed = whole_number("seed", self.seed, 0)
        self.jobs = whole_number(
            "jobs", joblib.cpu_count() if self.jobs == -1 else self.jobs, 1, _MOST_JOBS
        )
        self.threads = whole_number("threads", self.threads, 1)
        self.methods = _checked_methods(self.methods)
        self.show = [self.show] if isinstance(self.show, str) else self.show
        self.replace = [self.replace] if isinstance(self.replace, str) else self.replace
        if not isinstance(self.show, Collection | None) or not isinstance(self.replace, Collection):
            raise ValueError("show and replace each take a list of names, and show also a mapping")
        self.replace = list(map(printable, self.replace))
        if self.precision is not None:
            if not isinstance(self.precision, Real) or not 0 < self.precision < math.inf:
                raise ValueError(f"precision must be a positive number, got {self.precision!r}")
            if self.episodes < _SMALLEST_FIRST_BATCH:
                raise ValueError(
                    f"precision needs a first batch; give at least {_SMALLEST_FIRST_BATCH} episodes"
                )

    def run(self, lineup: Lineup, out: Path | None) -> Leaderboard:
        """Play what the folder lacks of the lineup, and write reports on the whole folder.

        Returns:
            The lineup's instances, with every agent that is stored for them.
        """
        if not lineup and out and self.show is not None:
            return self._show_again(out)
        if not lineup:
            raise ValueError("graphs is empty; name at least one")
        with ExitStack() as stack:
            folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            stack.enter_context(exclusive(folder))
            store = Store(folder, self.seed)
            if self.standard:
                fill_in_standard(store, self.standard)
            elif store.standard:
                raise ValueError(f"{folder} holds a standard run; pass --standard or another --out")
            agents = [*store.agents, *_entrants(lineup)]
            admit_methods(store, self.methods, agents)
            baseline = self._named_baseline([*agents, *store.methods])
            if self.show is not None:
                admit_shown(store, self.show, [*agents, *store.methods])
            if unknown := set(self.replace) - _entrants(lineup).keys():
                raise unknown_name("agent to replace", min(unknown), _entrants(lineup))
            if self.precision is not None and baseline in store.methods:
                raise ValueError("precision needs one agent as the baseline, and not a method")
            graphs = StoredGraphs(store, (problem for problem, _ in lineup))
            replayer = Replayer(store, graphs, self._replay, self.progress)
            if uses_workers(self.jobs, self.scheduler):
                for entrant in _entrants(lineup).values():
                    entrant.pack()
            self._admit(lineup, store, replayer)
            self._play_lineup(lineup, store, replayer, baseline)
            if out:
                write_reports(store, baseline, _envs(lineup))
            return summarise(store, baseline, _envs(lineup))

    def _show_again(self, out: Path) -> Leaderboard:
        """Write a folder's reports anew, and play nothing."""
        with exclusive(out):
            store = Store(out)
            if store.standard:
                fill_in_standard(store, store.standard["suite"])
            admit_methods(store, self.methods, list(store.agents))
            admit_shown(store, self.show, [*store.agents, *store.methods])
            baseline: Baseline = self._named_baseline([*store.agents, *store.methods])
            if baseline is None and (out / JSON_FILE).exists():
                baseline = stored_baselines(json.loads((out / JSON_FILE).read_bytes()), store)
            store.write()
            write_reports(store, baseline)
            return summarise(store, baseline)

    def _admit(self, lineup: Lineup, store: Store, replayer: Replayer) -> None:
        """Check every name against the folder, and record what it stands for."""
        entrants = _entrants(lineup)
        for problem, _ in lineup:
            admit_graph(store, problem)
        for entrant in entrants.values():
            if entrant.error and not entrant.is_broken:
                self._admit_unbuilt(entrant)
            admit_agent(store, entrant, replayer, entrant.name in self.replace)
        if (current := versions()) not in store.versions:
            store.versions.append(current)
        if store.records_editions[-1:] != [shipped_edition()]:
            store.records_editions.append(shipped_edition())
        for cell in _cells(lineup):
            store.failures.pop(cell, None)
            if entrants[cell.agent].is_broken:
                store.failures[cell] = Failure("failed", str(entrants[cell.agent].error))
        store.write()

    def _admit_unbuilt(self, entrant: Entrant) -> None:
        """What cannot be built here may yet be built on a cluster."""
        entrant.is_broken = not self.scheduler or entrant.stays_here
        if not entrant.is_broken:
            warnings.warn(
                f"agent {entrant.name!r} cannot be built here, so the cluster's rows go unchecked",
                stacklevel=2,
            )

    def _play_lineup(
        self, lineup: Lineup, store: Store, replayer: Replayer, baseline: str | None
    ) -> None:
        cells = _cells(lineup)
        playable = {name: each for name, each in _entrants(lineup).items() if not each.is_broken}
        envs = _envs(lineup)
        work = Work(
            {problem.name: problem for problem, _ in lineup}, playable, self.seed, self.threads
        )
        counts = {cell: self.own_episodes.get(cell[:2], self.episodes) for cell in cells}
        one_play = _cells_of_one_play(lineup)
        due = {cell: plays_needed(store, cell, counts[cell]) for cell in one_play}
        played = self._play(work, counts | due, store)
        filled = {cell for cell in one_play if fill_in(store, cell, counts[cell], envs[cell[:2]])}
        played += self._play(work, counts, store)
        if self.precision is not None:
            counts = episodes_for(store, cells, baseline, self.episodes, self.precision)
            played += self._play(work, counts, store)
        _fill_in_flags(lineup, store)
        for name, entrant in playable.items():
            if own_tasks := [task for task in played if task.cell.agent == name]:
                check_run(store, entrant, [x for x in own_tasks if x.cell not in filled], replayer)
        keep_broken_records(store, envs)
        store.write()

    def _named_baseline(self, known: list[str]) -> str | None:
        if self.baseline is not None and printable(self.baseline) not in known:
            raise unknown_name("baseline (it must be one of the agents)", self.baseline, known)
        return None if self.baseline is None else printable(self.baseline)

    def _run_tasks(self, work: Work, tasks: Iterable[Task]) -> Results:
        return run_tasks(work, iter(tasks), self.jobs, self.scheduler)

    def _replay(self, work: Work, tasks: Sequence[Task]) -> Results:
        """Rows are those of this process, so it replays them, unless it cannot build the agent."""
        if any(entrant.error for entrant in work.entrants.values()):
            return self._run_tasks(work, tasks)
        return run_tasks(work, iter(tasks), 1, None)

    def _play(self, work: Work, counts: dict[Cell, int], store: Store) -> list[Task]:
        """Play what is missing of each cell's first episodes, and return those that gave a row."""
        tasks = [
            Task(cell, episode)
            for cell, count in counts.items()
            for episode in range(count)
            if episode not in store.outcomes.get(cell, ()) and cell not in store.failures
        ]
        if not tasks:
            return []
        for name in {task.cell.agent for task in tasks}:  # in case of a kill before the check
            note_finding(work.entrants[name], Finding.UNCHECKED)
        store.write_settings()

        def is_wanted(task: Task) -> bool:
            return task.cell not in store.failures

        if uses_workers(self.jobs, self.scheduler):
            results = SpotCheck(work, tasks, is_wanted).results(self._run_tasks)
        else:
            results = self._run_tasks(work, filter(is_wanted, tasks))
        with progress_bar(self.progress) as bar, closing(results):
            line = bar.add_task("starting", total=len(tasks))
            for task, result in results:
                store.add(task, result)
                graph, budget, agent = task.cell
                bar.update(line, advance=1, description=f"{graph}, budget {budget:g}: {agent}")
            bar.update(line, completed=len(tasks), description="episodes")
        return [task for task in tasks if task.episode in store.outcomes.get(task.cell, ())]


def _checked_methods(methods: Any) -> dict[str, list[str]]:
    if not isinstance(methods, Mapping):
        raise ValueError(f"methods must map each name to a list of agents, got {methods!r:.60}")
    for name, runs in methods.items():
        if not isinstance(runs, list | tuple) or not runs or len(set(map(str, runs))) < len(runs):
            raise ValueError(f"method {name!r} needs a list of different agents, got {runs!r:.60}")
    return {printable(name): list(map(printable, runs)) for name, runs in methods.items()}


def _entrants(lineup: Lineup) -> dict[str, Entrant]:
    return {entrant.name: entrant for _, entrants in lineup for entrant in entrants}


def _envs(lineup: Lineup) -> dict[tuple[str, float], IMMAEnv]:
    return {
        (problem.name, budget): env for problem, _ in lineup for budget, env in problem.envs.items()
    }


def _cells(lineup: Lineup) -> list[Cell]:
    return [
        Cell(problem.name, budget, entrant.name)
        for problem, entrants in lineup
        for budget in problem.envs
        for entrant in entrants
    ]


def _cells_of_one_play(lineup: Lineup) -> list[Cell]:
    """Return those in which neither the world nor the agent leaves anything to luck."""
    without_luck = [
        (problem, [entrant for entrant in entrants if entrant.is_deterministic])
        for problem, entrants in lineup
        if problem.has_no_luck
    ]
    return _cells(without_luck)


def _fill_in_flags(lineup: Lineup, store: Store) -> None:
    """An agent that declines may advise a command, whose flags only the leaderboard knows."""
    problems = {problem.name: problem for problem, _ in lineup}
    for cell in store.failures.keys() & _cells(lineup):
        status, message = store.failures[cell]
        flags = problems[cell.graph].training_flags(cell.budget)
        store.failures[cell] = Failure(status, message.replace(INSTANCE_FLAGS, flags))
