"""`evaluate`: the leaderboard from Python."""

import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from agents.evaluation.assembly import Request, assemble
from agents.evaluation.report.summary import Leaderboard, warn_of_missing_baselines
from agents.playing.problems import CHOOSE_ONCE
from agents.registry import BASELINES, BETA_BOUNDS, first_that_fits
from imma_env import Instance


def evaluate(
    graphs: Any = None,
    agents: Any = None,
    *,
    budgets: float | Sequence[float] | None = None,
    suite: str | None = None,
    standard: bool = False,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    methods: Mapping[str, Sequence[str]] | None = None,
    episodes: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    baseline: str | None = None,
    jobs: int = 1,
    threads: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    show: Mapping[str, str] | Sequence[str] | None = None,
    replace: Sequence[str] = (),
    progress: bool = False,
    choose_once: bool = False,
    **env_arguments: Any,
) -> Leaderboard:
    """Play every agent in the same worlds, and rank them.

    Args:
        graphs: Data sets' names, paths or env ids, or a mapping from a name to any `graph`, to an
            env, to an `Instance` or to a test set. That is a `GeneratedInstances` or a list of
            instances, whose episodes each have another, and whose interval is over graphs. By
            default `social`. With a suite, the part of it to run.
        agents: Texts as on the command line, agents or their factories, or a mapping to them. By
            default each instance's baseline and `max-degree-prob`, and two more under hidden betas.
            With a suite its own, and in a standard run none.
        budgets: The budgets to play at. By default each env's own. In a standard run they pick
            among its own.
        suite: A fixed set of graphs, budgets and agents, as on the command line.
        standard: Whether to play in the suite's fixed worlds, beside its shipped episodes.
        sweep: One env argument and its values, such as `{"beta": [0.2, 0.4]}`. Each value gives an
            instance of each graph.
        methods: For each method's name, the names of the agents that are its training seeds.
        episodes: How many to play for each graph, budget and agent. By default 20, but a list of
            instances is played once, and the suites `generated`, `classic` and `exact` have their
            own numbers.
        precision: Go on until the percentages' intervals are about this many points to each side.
            The count is fixed from the first `episodes`.
        seed: Decides the worlds, generated graphs and the agents' random streams. By default 0.
        baseline: The agent or method that percentages refer to. By default `sampled-greedy`, under
            thresholds then `mc-greedy`, or else the first.
        jobs: The number of processes, or -1 for one per core.
        threads: Those of each job, whatever `set_num_threads` says. One keeps seconds comparable.
        scheduler: A Dask scheduler's address, to run there instead.
        out: A folder for episodes and reports. A run adds what it lacks, and plays a few stored
            episodes of your own agents again, to see that they have not changed.
        show: The agents or methods of `table.tex` and of the plots, in their order, or a mapping
            from each to its label. The folder remembers them, and an empty list brings back all.
            Without graphs, agents or a suite, only the folder's reports are written again.
        replace: Agents that have changed and keep their names. Their old rows get an earlier name.
        progress: Whether to show a progress bar.
        choose_once: In the classic problem, let each agent choose one set for all worlds. The
            intervals then leave out the luck of its own seed.
        env_arguments: As for `gym.make("IMMA-v0")`.

    Returns:
        The leaderboard. An agent that raises gives a warning, and an entry in its `failures`.

    Raises:
        ValueError: If an argument is faulty, or `out` holds scores of another agent or graph under
            one of these names.
    """
    if "budget" in env_arguments and budgets is not None:
        raise ValueError("budget and budgets are both given; keep budgets")
    if choose_once:
        env_arguments[CHOOSE_ONCE] = True
    each_budget: Any = [budgets] if isinstance(budgets, Real | str) else budgets
    request = Request(
        graphs=graphs,
        agents=agents,
        budgets=each_budget,
        suite=suite,
        standard=standard,
        sweep=sweep,
        episodes=episodes,
        precision=precision,
        seed=seed,
        out=None if out is None else Path(out),
        env_arguments=env_arguments,
        usual_graphs=("social", None),
    )
    if suite is None:
        request.usual_agents = _quick_agents
    execution, lineup, _ = assemble(
        request,
        baseline=baseline,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        threads=threads,
        methods=methods or {},
        show=show,
        replace=replace,
    )
    leaderboard = execution.run(lineup, request.out)
    for row in leaderboard.failures:
        message = f"agent {row['agent']!r} failed on {row['graph']!r}. {row['message']}"
        warnings.warn(message, stacklevel=2)
    warn_of_missing_baselines(leaderboard)
    return leaderboard


def _quick_agents(instance: Instance) -> list[str]:
    names = [first_that_fits(BASELINES, instance), "max-degree-prob"]
    return names if instance.has_known_betas else [*names, *BETA_BOUNDS]
