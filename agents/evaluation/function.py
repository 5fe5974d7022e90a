"""`evaluate`: the leaderboard from Python."""

import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from agents.evaluation.lineup import (
    Lineup,
    at_own_budgets,
    check_standard,
    episodes_of,
    parts_of_suite,
    problems_of,
    swept,
    with_own_agents,
)
from agents.evaluation.record.standard import SEED
from agents.evaluation.report.summary import Leaderboard
from agents.evaluation.run import Execution
from agents.evaluation.suites import WITH_OWN_EPISODES, Part
from agents.playing.entrants import make_entrants
from agents.playing.problems import CHOOSE_ONCE, Problem, name_graphs
from agents.registry import BASELINES, HIDDEN_BETA_MARKS, first_that_fits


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
    progress: bool = False,
    choose_once: bool = False,
    **env_arguments: Any,
) -> Leaderboard:
    """Play every agent in the same worlds, and rank them.

    Args:
        graphs: Data sets' names, paths or env ids, or a mapping from a name to any `graph`, to an
            env or to an `Instance`. By default `social`. With a suite, the part of it to run.
        agents: Texts as on the command line, agents or their factories, or a mapping to them. By
            default each instance's baseline and `max-degree-prob`, and the marks for hidden betas.
            With a suite its own, and in a standard run none.
        budgets: The budgets to play at. By default each env's own. In a standard run they pick
            among its own.
        suite: A fixed set of graphs, budgets and agents, as on the command line.
        standard: Whether to play in the suite's fixed worlds, beside its shipped episodes.
        sweep: One env argument and its values, such as `{"beta": [0.2, 0.4]}`. Each value gives an
            instance of each graph.
        methods: For each method's name, the names of the agents that are its training seeds.
        episodes: How many to play for each graph, budget and agent. By default 20, but the suites
            `classic` and `exact` have their own numbers.
        precision: Go on until the percentages' intervals are about this many points to each side.
            The count is fixed from the first `episodes`.
        seed: Decides the worlds and the agents' random streams. By default 0.
        baseline: The agent or method that percentages refer to. By default `sampled-greedy`, under
            thresholds then `mc-greedy`, or else the first.
        jobs: The number of processes, or -1 for one per core.
        threads: Those of each job, whatever `set_num_threads` says. One keeps seconds comparable.
        scheduler: A Dask scheduler's address, to run there instead.
        out: A folder for episodes and reports. A run adds what it lacks, and plays a few stored
            episodes of your own agents again, to see that they have not changed.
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
    if standard:
        changes = {"episodes": episodes, "precision": precision, "seed": seed, "sweep": sweep}
        given = [name for name, value in (changes | env_arguments).items() if value is not None]
        check_standard(suite, given, str)
    usual_seed = SEED if standard else 0
    execution = Execution(
        episodes=20 if episodes is None else episodes,
        seed=usual_seed if seed is None else seed,
        baseline=baseline,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        precision=precision,
        threads=threads,
        standard=suite if standard else None,
        methods=methods or {},
    )
    entrants = [] if agents is None else make_entrants(agents)
    each_budget: Any = [budgets] if isinstance(budgets, Real | str) else budgets
    parts = _parts(graphs, suite)
    if standard and each_budget is not None:
        parts = at_own_budgets(parts, each_budget)
        each_budget = None
    if sweep is not None:
        parts = swept(parts, sweep, [*env_arguments, *([] if budgets is None else ["budget"])])
    problems = problems_of(parts, each_budget, env_arguments)
    if entrants or standard:
        lineup = [(problem, entrants) for problem in problems]
    elif suite is None:
        lineup = _with_usual_agents(problems)
    else:
        lineup, lacking = with_own_agents(parts, problems)
        for name in lacking:
            warnings.warn(f"running without {name}, for want of the train extra", stacklevel=2)
    if standard or (suite in WITH_OWN_EPISODES and episodes is None and precision is None):
        execution.own_episodes = episodes_of(lineup, parts)
    leaderboard = execution.run(lineup, None if out is None else Path(out))
    for row in leaderboard.failures:
        message = f"agent {row['agent']!r} failed on {row['graph']!r}. {row['message']}"
        warnings.warn(message, stacklevel=2)
    return leaderboard


def _parts(graphs: Any, suite: str | None) -> list[Part]:
    if suite is None:
        sources = name_graphs("social" if graphs is None else graphs)
        return [Part(name, source, None) for name, source in sources.items()]
    names = [graphs] if isinstance(graphs, str) else graphs or []
    if not isinstance(names, list | tuple):
        raise ValueError("with a suite, graphs picks among its own by name; give a list of those")
    return parts_of_suite(suite, names)


def _with_usual_agents(problems: list[Problem]) -> Lineup:
    lineup = []
    for problem in problems:
        names = [first_that_fits(BASELINES, problem.instance), "max-degree-prob"]
        if not problem.instance.has_known_betas:
            names += HIDDEN_BETA_MARKS
        lineup.append((problem, make_entrants(names)))
    return lineup
