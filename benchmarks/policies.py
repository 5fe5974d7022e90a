"""Whole agents and whole evaluations."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import agents
from benchmarks.measure import Row, in_new_process, in_turns, require_same_mean

SCALABLE = (
    *("sampled-greedy", "pooled-greedy", "nonadaptive-sampled-greedy", "ppo", "max-reach"),
    *("max-degree-prob", "max-degree", "max-prob", "random"),
)


def pooled() -> Iterator[Row]:
    """One run each, since 20 episodes are an average already."""
    for graph in ("hepph", "epinions"):
        board = agents.evaluate(graph, ["sampled-greedy", "pooled-greedy", "ppo"], episodes=20)
        seconds = {row["agent"]: 20 * row["seconds"] for row in board.rows}
        spreads = {
            x: [row["spread"] for row in board.episodes if row["agent"] == x] for x in seconds
        }
        baseline = seconds["sampled-greedy"]
        for name, target in (("pooled-greedy", 10), ("ppo", 3)):
            require_same_mean(f"{name} on {graph}", spreads[name], spreads["sampled-greedy"])
            times = f"{seconds[name]:.2f}", f"sampled-greedy {baseline:.1f}"
            measure = f"seconds for 20 episodes, {name}, {graph}"
            yield Row(measure, *times, baseline / seconds[name], target)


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
    yield Row("seconds to evaluate, --jobs 2", f"{two:.1f}", f"one job {one:.1f}", one / two, 1.7)


def one_episode(path: str, agent: str) -> float:
    seconds: float = agents.evaluate(path, agent, episodes=1).rows[0]["seconds"]
    return seconds


def memory(large_graph: Path) -> Iterator[Row]:
    for name in SCALABLE:
        seconds, megabytes = in_new_process(one_episode, str(large_graph), name)
        ours = f"{megabytes:,.0f} ({seconds:.2f} s)"
        yield Row(
            f"peak MB, {name} on {large_graph.name}", ours, "limit 1,000", 1000 / megabytes, 1
        )
