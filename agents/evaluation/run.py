"""Run what a results folder lacks, and report on it."""

import os
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import joblib

from agents.evaluation.backends import run_tasks
from agents.evaluation.entrants import Entrant, make_entrants
from agents.evaluation.files import exclusive
from agents.evaluation.problems import Problem, make_problem, name_graphs
from agents.evaluation.store import Store
from agents.evaluation.summary import Leaderboard, summarise
from agents.evaluation.terminal import printable, progress_bar
from agents.evaluation.worker import Cell, Task, Work
from imma_env.checks import unknown_name, whole_number

Lineup = list[tuple[Problem, list[Entrant]]]


def evaluate(
    graphs: Any = "social",
    agents: Any = ("sampled-greedy", "max-degree-prob"),
    *,
    budgets: float | Sequence[float] | None = None,
    episodes: int = 20,
    seed: int = 0,
    baseline: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **env_arguments: Any,
) -> Leaderboard:
    """Play every agent in the same worlds, and rank them.

    Args:
        graphs: Data sets' names, paths or env ids; or a mapping from a name to any `graph`.
        agents: Texts as on the command line, agents or their factories; or a mapping to them.
        budgets: By default each env's own.
        episodes: For each graph, budget and agent.
        seed: Decides the worlds and the agents' random streams.
        baseline: The agent that percentages refer to: `sampled-greedy`, or else the first.
        jobs: The number of processes, or -1 for one per core.
        scheduler: A Dask scheduler's address, to run there instead.
        out: A folder for episodes and reports. What it already holds is not played again.
        progress: Show a progress bar.
        env_arguments: As for `gym.make("IMMA-v0")`.

    An agent that raises gives a warning, and an entry in the result's `failures`.
    """
    if "budget" in env_arguments and budgets is not None:
        raise ValueError("budget and budgets are both given; keep budgets")
    execution = Execution(episodes, seed, baseline, jobs, scheduler, progress)
    entrants = make_entrants(agents)
    each_budget: Any = [budgets] if isinstance(budgets, Real | str) else budgets
    lineup = [
        (make_problem(name, source, each_budget, env_arguments), entrants)
        for name, source in name_graphs(graphs).items()
    ]
    leaderboard = execution.run(lineup, None if out is None else Path(out))
    for row in leaderboard.failures:
        message = f"agent {row['agent']!r} failed on {row['graph']!r}. {row['message']}"
        warnings.warn(message, stacklevel=2)
    return leaderboard


@dataclass
class Execution:
    episodes: int
    seed: int
    baseline: str | None
    jobs: int
    scheduler: str | None
    progress: bool

    def __post_init__(self) -> None:
        self.episodes = whole_number("episodes", self.episodes, 1)
        self.seed = whole_number("seed", self.seed, 0)
        self.jobs = whole_number("jobs", joblib.cpu_count() if self.jobs == -1 else self.jobs, 1)

    def run(self, lineup: Lineup, out: Path | None) -> Leaderboard:
        """Return the lineup's instances with every agent stored for them. Files cover all."""
        if not lineup:
            raise ValueError("graphs is empty; name at least one")
        entrants = {entrant.name: entrant for _, group in lineup for entrant in group}
        envs = {(x.name, budget): env for x, _ in lineup for budget, env in x.envs.items()}
        with ExitStack() as stack:
            folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            stack.enter_context(exclusive(folder))
            store = Store(folder, self.seed)
            store.admit((problem for problem, _ in lineup), entrants.values())
            baseline = self._choose_baseline(store)
            tasks = self._missing(lineup, store)
            for task in tasks:
                store.failures.pop(task.cell, None)
            store.write()
            self._play(Work(envs, entrants, self.seed), tasks, store)
            store.write()
            if out:
                from agents.evaluation.report import write_reports  # Matplotlib is slow to load

                write_reports(summarise(store, baseline), store)
            return summarise(store, baseline, envs)

    def _choose_baseline(self, store: Store) -> str:
        known = store.settings["agents"]
        if self.baseline is None:
            greedy = [name for name in known if known[name]["kind"] == "sampled-greedy"]
            return "sampled-greedy" if "sampled-greedy" in known else (greedy or list(known))[0]
        if printable(self.baseline) not in known:
            raise unknown_name("baseline (it must be one of the agents)", self.baseline, known)
        return printable(self.baseline)

    def _missing(self, lineup: Lineup, store: Store) -> list[Task]:
        cells = [
            Cell(problem.name, budget, entrant.name)
            for problem, entrants in lineup
            for budget in problem.envs
            for entrant in entrants
        ]
        return [
            Task(cell, episode)
            for cell in cells
            for episode in range(self.episodes)
            if episode not in store.outcomes.get(cell, ())
        ]

    def _play(self, work: Work, tasks: list[Task], store: Store) -> None:
        if not tasks:
            return
        wanted = (task for task in tasks if task.cell not in store.failures)
        results = run_tasks(work, wanted, self.jobs, self.scheduler)
        with progress_bar(self.progress) as bar, closing(results):
            line = bar.add_task("starting", total=len(tasks))
            for task, result in results:
                store.add(task, result)
                graph, budget, agent = task.cell
                bar.update(line, advance=1, description=f"{graph}, budget {budget:g}: {agent}")
            bar.update(line, completed=len(tasks), description="episodes")
