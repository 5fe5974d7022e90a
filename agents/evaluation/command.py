"""`evaluate.py` and `imma-evaluate`."""

import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import tyro

from agents import registry
from agents.cli.flags import (
    Count,
    EnvFlags,
    Folder,
    Number,
    Word,
    given_flags,
    parse_flags,
    read_sweep,
)
from agents.cli.terminal import command_line, say_if_compiling
from agents.evaluation.assembly import Request, assemble
from agents.evaluation.lineup import Lineup, own_agents
from agents.evaluation.record import standard
from agents.evaluation.report.summary import UNRANKED, Leaderboard, warn_of_missing_baselines
from agents.evaluation.report.tables import INTERVALS, build_tables, for_terminal, instance_name
from agents.evaluation.suites import SUITES, Part
from agents.evaluation.verification import verify
from agents.support.importing import allow_imports_from_working_folder
from agents.support.spelling import flag_of
from agents.support.terminal import console, printable, say
from imma_env.graphs import datasets
from imma_env.registration import IDS

_WIDTH = 100  # of the terminal's text


@dataclass
class _RunFlags:
    agents: tuple[str, ...] = ()
    """Each NAME, file.py:Class or module:Class, then any ,option=value. ,name=X renames it."""
    graphs: tuple[str, ...] = ()
    """Data sets' names, files or env ids. With --suite, the part of it to run."""
    budgets: tuple[float, ...] = ()
    """The budgets to play at. If none, the env's own (50) or the suite's. With --standard, they
    pick among its own."""
    episodes: Count = None
    """Episodes for each graph, budget and agent. By default 20, or 200 for the suites built-in and
    majority with their own agents. The suites generated, classic and exact have their own."""
    suite: Word = None
    """A fixed set of graphs, budgets and agents: built-in, generated, paper, majority, campaign,
    classic, exact, paper-fig1 or paper-fig3."""
    standard: bool = False
    """Play --agents in the suite's fixed worlds, beside the reference agents' shipped episodes."""
    out: Folder = None
    """The results folder; a run adds what it lacks. Default: results, or results/SUITE."""
    jobs: int = 1
    """The number of processes, or -1 for one per core."""
    list: bool = False
    """Show the agents, graphs and suites that there are."""
    baseline: Word = None
    """The agent or method that percentages refer to. By default sampled-greedy, under thresholds
    then mc-greedy, or else the first."""
    show: Annotated[tuple[str, ...], tyro.conf.arg(metavar="[NAME[=LABEL] ...]")] = ()
    """The agents or methods of table.tex and the plots, in order. The folder remembers them, and
    the flag alone brings back all. With only --out, nothing is played."""
    replace: tuple[str, ...] = ()
    """Agents that have changed and keep their names. Their old rows get an earlier name."""
    method: Annotated[
        tyro.conf.UseAppendAction[tuple[tuple[str, ...], ...]],
        tyro.conf.arg(metavar="NAME AGENT..."),
    ] = ()
    """A name, and the agents that are its training seeds. Give the flag once for each method."""
    sweep: Annotated[tuple[str, ...], tyro.conf.arg(metavar="NAME VALUE...")] = ()
    """An env's flag and its values, as in: beta 0.2 0.4. Quote a value of several words."""
    precision: Number = None
    """Go on until each percentage is known to about this many points, either way. The count is
    fixed from the first --episodes."""
    seed: Count = None
    """Decides the worlds and the agents' random streams. Default: 0."""
    verify: Folder = None
    """Check a results folder by playing its stored actions. It needs no agent."""
    threads: int = 1
    """The threads of each job. With more than one, seconds are not comparable with other runs'."""
    scheduler: Word = None
    """A Dask scheduler's address, to run there instead."""


@dataclass
class EvaluateConfig(EnvFlags, _RunFlags):
    """Play agents in the same worlds and rank them. With no flags, on the built-in graphs."""


def main(words: Sequence[str] | None = None) -> None:
    """Run the command on these words, or on those of the command line."""
    with command_line("run the same command to go on", EvaluateConfig):
        config = parse_flags(EvaluateConfig, words)
        if config.list:
            return _list_names()
        if config.verify:
            return _verify(config.verify, given_flags(words))
        allow_imports_from_working_folder()
        _run(config, given_flags(words))


def _run(config: EvaluateConfig, given: set[str]) -> None:
    request = _request(config)
    execution, lineup, parts = assemble(
        request,
        baseline=config.baseline,
        jobs=config.jobs,
        scheduler=config.scheduler,
        progress=True,
        threads=config.threads,
        methods=_methods(config.method),
        show=config.show if "show" in given else None,
        replace=config.replace,
    )
    if request.suite is None:
        _say_how_graphs_were_read(lineup)
    out = request.out
    assert out is not None
    say_if_compiling()
    leaderboard = execution.run(lineup, out)
    asked_for = {entrant.name for _, entrants in lineup for entrant in entrants}
    succeeded = _show(leaderboard, asked_for)
    warn_of_missing_baselines(leaderboard)
    if config.suite and not config.baseline:
        _warn_of_other_baselines(leaderboard, lineup, parts, config.suite)
    say(f"Open {out / 'index.html'} for all tables, settings and plots.")
    if not succeeded:
        raise SystemExit(1)


def _request(config: EvaluateConfig) -> Request:
    folder = f"{config.suite}-standard" if config.standard else config.suite
    is_built_in = config.suite in (None, "built-in") and not config.graphs
    is_quick = (is_built_in or config.suite == "majority") and not config.agents
    episodes = config.episodes
    if episodes is None and is_quick and not config.standard:
        episodes = 200
    return Request(
        graphs=config.graphs or None,
        agents=config.agents or None,
        budgets=config.budgets or None,
        suite=config.suite,
        standard=config.standard,
        sweep=read_sweep(config.sweep) if config.sweep else None,
        episodes=episodes,
        precision=config.precision,
        seed=config.seed,
        out=config.out or Path("results", folder or ""),
        env_arguments=config.env_arguments(),
    )


def _verify(folder: Path, given: set[str]) -> None:
    if others := given - {"verify"}:
        raise ValueError(f"--verify takes all from the folder; leave out {flag_of(min(others))}")
    verification = verify(folder, progress=True)
    for line in verification.lines():
        say(line)
    if not verification.holds:
        raise SystemExit(1)


def _methods(given: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    if not all(given) or len({words[0] for words in given}) < len(given):
        raise ValueError("each --method needs a name of its own, and then its agents")
    return {name: runs for name, *runs in given}


def _warn_of_other_baselines(
    leaderboard: Leaderboard, lineup: Lineup, parts: list[Part], suite: str
) -> None:
    advice = ", or pass --standard" if suite in standard.SUITES else ""
    messages = {}
    for (problem, entrants), part in zip(lineup, parts, strict=True):
        usual = own_agents(part, problem)[0]
        names = {usual, *(each.name for each in entrants if each.record.kind == usual)}
        for row in leaderboard.rows:
            if row["graph"] == problem.name and row["baseline"] not in names:
                messages[usual] = (
                    f"percentages refer to {row['baseline']!r}, and not to this suite's baseline "
                    f"{usual}; add that to --agents and name it as --baseline{advice}"
                )
    for message in messages.values():
        warnings.warn(message, stacklevel=2)


def _say_how_graphs_were_read(lineup: Lineup) -> None:
    """A sweep's graph is described once, and a built-in one only if it is alone."""
    described = set()
    for problem, _ in lineup:
        graph = problem.sweep[0] if problem.sweep else problem.name
        if graph not in described and (len(lineup) == 1 or graph not in (*datasets.NAMES, *IDS)):
            _say_wrapped(f"{problem.name}: {problem.description}")
        described.add(graph)


def _say_wrapped(text: str) -> None:
    for line in textwrap.wrap(printable(text), _WIDTH, break_on_hyphens=False):
        say(line)


def _show(leaderboard: Leaderboard, asked_for: set[str]) -> bool:
    """Print the tables, and tell whether every agent that was asked for played soundly."""
    instances, overall = build_tables(leaderboard)
    screen = console()
    screen.width = min(screen.width, _WIDTH)
    if len(instances) == 1:
        overall = instances + (overall[1:] if leaderboard.methods else [])
    for table in overall:
        screen.print(f"\n{table.title}", style="bold")
        screen.print(for_terminal(table, screen.width))
    say("")
    for note in (INTERVALS, *leaderboard.notes):
        _say_wrapped(note)
    rows = [row for row in leaderboard.rows if row["agent"] in asked_for]
    unplayed = [row for row in rows if row["status"] != "ok"]
    for row in {(row["agent"], row["message"]): row for row in unplayed}.values():
        report = f"{row['agent']} {row['status']} on {instance_name(row)}: {row['message']}"
        for line in report.split("\n"):
            say(line, stderr=True)
    played = {row["agent"] for row in rows if row["status"] in ("ok", UNRANKED)}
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
