"""`evaluate.py` and `imma-evaluate`."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from agents import registry
from agents.evaluation.entrants import make_entrants
from agents.evaluation.flags import EnvFlags, parse_flags
from agents.evaluation.problems import make_problem, name_graphs
from agents.evaluation.run import Execution, Lineup
from agents.evaluation.suites import SUITES, Part, default_agents
from agents.evaluation.summary import Leaderboard
from agents.evaluation.tables import NOTE, build_tables, for_terminal
from agents.evaluation.terminal import command_line, console, say
from imma_env.checks import unknown_name
from imma_env.graphs import datasets
from imma_env.registration import IDS


@dataclass
class EvaluateConfig(EnvFlags):
    """Play agents in the same worlds and rank them. With no flags, on the built-in graphs."""

    graphs: tuple[str, ...] = ()
    """Data sets' names, files or env ids. With --suite, the part of it to run."""
    agents: tuple[str, ...] = ()
    """Each NAME, file.py:Class or module:Class, then any ,option=value. ,name=X renames it."""
    budgets: tuple[float, ...] = ()
    """The budgets to play at. If none, the env's own (50) or the suite's."""
    episodes: int = 20
    """Episodes for each graph, budget and agent."""
    seed: int = 0
    """Decides the worlds and the agents' random streams."""
    suite: str | None = None
    """A fixed set of graphs, budgets and agents: built-in, paper-fig1 or paper-fig3."""
    baseline: str | None = None
    """The agent that percentages refer to. None: sampled-greedy, or else the first."""
    jobs: int = 1
    """The number of processes, or -1 for one per core."""
    scheduler: str | None = None
    """A Dask scheduler's address, to run there instead."""
    out: Path | None = None
    """The results folder; what it holds is not played again. None: results, or results/SUITE."""
    list: bool = False
    """Show the agents, graphs and suites that there are."""


def main(words: Sequence[str] | None = None) -> None:
    with command_line(after_interrupt="run the same command to go on"):
        config = parse_flags(EvaluateConfig, words)
        if config.list:
            return _list_names()
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))  # for module:Class, as under `python -m`
        execution = Execution(
            config.episodes, config.seed, config.baseline, config.jobs, config.scheduler, True
        )
        lineup = _line_up(config)
        out = config.out or Path("results", config.suite or "")
        leaderboard = execution.run(lineup, out)
        succeeded = _show(leaderboard, {entrant.name for _, group in lineup for entrant in group})
        say(f"Wrote {out / 'episodes.csv'}; open {out / 'index.html'} for all tables and plots.")
        if not succeeded:
            raise SystemExit(1)


def _parts(suite: str | None, graphs: tuple[str, ...]) -> list[Part]:
    if graphs and not suite:
        return [Part(name, x, None, default_agents()) for name, x in name_graphs(graphs).items()]
    if suite and suite not in SUITES:
        raise unknown_name("suite", suite, SUITES)
    parts = SUITES[suite or "built-in"]()
    for graph in set(graphs) - {part.source for part in parts}:
        raise unknown_name("graph of this suite", graph, dict.fromkeys(x.source for x in parts))
    return [part for part in parts if not graphs or part.source in graphs]


def _line_up(config: EvaluateConfig) -> Lineup:
    parts = _parts(config.suite, config.graphs)
    groups = {x: make_entrants(x) for x in {config.agents or part.agents for part in parts}}
    if default_agents() in groups and not config.agents and not registry.has_train_extra():
        say("Running without ppo, which needs the train extra: pip install '.[train]'")
    lineup = []
    for part in parts:
        arguments = part.arguments | config.env_arguments()
        problem = make_problem(part.name, part.source, config.budgets or part.budgets, arguments)
        lineup.append((problem, groups[config.agents or part.agents]))
    for problem, _ in lineup:
        say(f"{problem.name}: {problem.description}")
    return lineup


def _show(leaderboard: Leaderboard, asked_for: set[str]) -> bool:
    """Print the tables, and tell whether every agent that was asked for played soundly."""
    screen = console()
    for table in build_tables(leaderboard):
        screen.print(f"\n{table.title}", style="bold")
        screen.print(for_terminal(table, screen.width))
    say("")
    say(NOTE)
    rows = [row for row in leaderboard.rows if row["agent"] in asked_for]
    for row in rows:
        if row["status"] != "ok":
            where = f"{row['graph']}, budget {row['budget']:g}"
            report = f"{row['agent']} {row['status']} on {where}: {row['message']}"
            for line in report.split("\n"):
                say(line, stderr=True)
    played = {row["agent"] for row in rows if row["status"] == "ok"}
    return played == asked_for and all(row["status"] != "failed" for row in rows)


def _list_names() -> None:
    say("agents (and file.py:Class or module:Class):")
    for name in registry.ENTRIES:
        say(f"  {name:28}{registry.describe(name)}")
    say(f"graphs (and any file): {', '.join(datasets.NAMES)}")
    say(f"env ids, also for --graphs: {', '.join(IDS)}")
    say("suites:")
    for name, suite in SUITES.items():
        say(f"  {name:28}{suite.__doc__}")
