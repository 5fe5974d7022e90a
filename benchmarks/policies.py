"""Whole agents and whole evaluations."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import agents
from agents.evaluation.suites import majority
from benchmarks.measure import PAPER_GRAPHS, Row, in_new_process, in_turns
from imma_env import IMMAEnv, Uniform, load_graph

SCALABLE = (
    "certified-greedy",
    "pooled-greedy",
    "nonadaptive-sampled-greedy",
    "ppo",
    "gnn",
    "max-reach",
    "max-degree-prob",
)
EPISODES, RUNS = 20, 3
_QUICKER = ("certified-greedy", "pooled-greedy")


def greedy() -> Iterator[Row]:
    """Everyone is willing, as in the published codes. Each run pays for its own set-up."""
    names = ["sampled-greedy", *_QUICKER]
    agents.evaluate("karate", names, episodes=1)
    for graph in PAPER_GRAPHS:
        boards = [agents.evaluate(graph, names, episodes=EPISODES, beta=1) for _ in range(RUNS)]
        runs = [{row["agent"]: row for row in board.rows} for board in boards]
        seconds = {name: median(run[name]["seconds"] for run in runs) for name in names}
        baseline = seconds["sampled-greedy"]
        beside = f"sampled-greedy {baseline:.3g}"
        for name in _QUICKER:
            row = runs[0][name]  # the runs differ in their times alone
            spread = f"spread {row['percent']:.1f} ± {row['percent_high'] - row['percent']:.1f}%"
            ours = f"{seconds[name]:.3g} ({spread})"
            yield Row(f"{name}, {graph}", ours, beside, baseline / seconds[name])
        first = median(
            next(x["seconds"] for x in board.episodes if x["agent"] == _QUICKER[0])
            for board in boards
        )
        yield Row(
            f"{_QUICKER[0]}, {graph}, one episode alone", f"{first:.3g}", beside, baseline / first
        )


def planners() -> Iterator[Row]:
    names = ("specialist", "search", "draft-greedy", "gnn", "credit-greedy", "mc-greedy")
    agents.evaluate("IMMA-Majority-v0", names, episodes=1)  # torch is slow at its first call
    for part in majority():
        board = agents.evaluate(
            part.source, names, budgets=part.budgets, episodes=15, **part.arguments
        )
        seconds = {row["agent"]: row["seconds"] for row in board.rows}
        others = ", ".join(f"{name} {seconds[name]:.2g}" for name in names[1:])
        ours = seconds["specialist"]
        yield Row(f"specialist, {part.name}", f"{ours:.2g}", others, seconds["search"] / ours)


def gains() -> Iterator[Row]:
    graph = load_graph("epinions")
    envs = {"epinions": IMMAEnv(graph)}
    for threshold in (Uniform(), Uniform(0, 0.5), Uniform(0.3, 0.6), 0.5):
        env = IMMAEnv(graph, diffusion="linear-threshold", threshold=threshold)
        envs[f"epinions, {env.instance.describe_diffusion()}"] = env
    for nodes in (200, 1500):
        envs[f"complete graph of {nodes}"] = IMMAEnv(1 - np.eye(nodes), edge_probability=0.5)
    for name, env in envs.items():
        hubs = np.argsort(np.diff(env.instance.graph.outgoing.offsets))[-20:]
        seconds, other = in_turns(
            partial(agents.expected_gains, env.instance, env.reset(seed=0)[0]),
            partial(
                agents.expected_spread, env.instance, [env.instance.graph.labels[x] for x in hubs]
            ),
            repeats=1,
        )
        yield Row(
            f"seconds for expected_gains, {name}", f"{seconds:.2f}", f"expected_spread {other:.2f}"
        )


def jobs() -> Iterator[Row]:
    """The whole command is timed: start-up, workers and reports included."""
    rows = {}

    def run(count: int) -> None:
        flags = f"--graphs hepph --agents sampled-greedy --episodes 40 --jobs {count}".split()
        with tempfile.TemporaryDirectory() as out:
            script = Path(__file__).parent.parent / "evaluate.py"
            command = [sys.executable, str(script), *flags, "--out", out]
            subprocess.run(command, check=True, capture_output=True)
            lines = Path(out, "episodes.csv").read_text().splitlines()
            rows[count] = [line.split(",")[:7] for line in lines]  # up to the timings

    two, one = in_turns(lambda: run(2), lambda: run(1), repeats=1, warm=False)
    if rows[1] != rows[2]:
        raise SystemExit("one job and two jobs give different rows")
    yield Row("seconds to evaluate, --jobs 2", f"{two:.1f}", f"one job {one:.1f}", one / two)


def one_episode(path: str, agent: str) -> float:
    seconds: float = agents.evaluate(path, agent, episodes=1).rows[0]["seconds"]
    return seconds


def memory(large_graph: Path) -> Iterator[Row]:
    baseline, megabytes = in_new_process(one_episode, str(large_graph), "sampled-greedy")
    yield Row("sampled-greedy", f"{baseline:.1f} s, {megabytes:,.0f} MB")
    for name in SCALABLE:
        seconds, megabytes = in_new_process(one_episode, str(large_graph), name)
        yield Row(
            name, f"{seconds:.2f} s, {megabytes:,.0f} MB", "sampled-greedy", baseline / seconds
        )
