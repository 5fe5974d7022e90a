"""What waves cost, how `wave-search` does in them, and how long advice takes."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import networkx
import numpy as np

import agents
from agents.support.statistics import Estimate, mean_interval, percent_terms
from benchmarks.measure import Row, in_turns

_EPISODES = 50
_CASES: dict[str, dict[str, Any]] = {
    "NetScience, threshold 0.3, beta 0.3": {"graph": "netscience", "threshold": 0.3, "beta": 0.3},
    "social, threshold 0.5": {"graph": "social", "threshold": 0.5},
    "NetScience, threshold 0.5, beta 0.5": {"graph": "netscience", "threshold": 0.5, "beta": 0.5},
    "Wiki, threshold 0.5": {"graph": "wiki", "threshold": 0.5},
}


def _text(estimate: Estimate, digits: int = 1) -> str:
    half = (estimate.high or estimate.value) - estimate.value
    return f"{estimate.value:.{digits}f} ± {half:.{digits}f}"


def waves() -> Iterator[Row]:
    """Play `pooled-greedy` on `IMMA-v0` in waves of several sizes."""
    for size in (1, 5, 50):
        (row,) = agents.evaluate("IMMA-v0", "pooled-greedy", wave=size, episodes=1000).rows
        spread = Estimate(row["spread"], row["spread_low"], row["spread_high"])
        yield Row(f"spread in waves of {size}, IMMA-v0", _text(spread))


def wave_search() -> Iterator[Row]:
    """Pair `wave-search` with its rivals at budget 25, world by world."""
    for size in (25, 5, 1):
        for name, case in _CASES.items():
            settings = case | {"diffusion": "linear-threshold", "budget": 25}
            yield _wave_search_row(f"{name}, waves of {size}", settings, size)


def _wave_search_row(name: str, settings: dict[str, Any], size: int) -> Row:
    arguments: dict[str, Any] = settings | {"wave": size, "episodes": _EPISODES}
    names = ["wave-search", "max-degree-prob", "search"]
    board = agents.evaluate(arguments.pop("graph"), names, **arguments)
    spreads = {
        agent: np.array([row["spread"] for row in board.episodes if row["agent"] == agent])
        for agent in names
    }
    ours = spreads.pop("wave-search")
    seconds = next(row["seconds"] for row in board.rows if row["agent"] == "wave-search")
    percents = [
        f"{_text(mean_interval(percent_terms(ours, theirs)), 0)}% of {rival}"
        for rival, theirs in spreads.items()
    ]
    return Row(name, f"{_text(mean_interval(ours), 0)} in {seconds:.1f} s", ", ".join(percents))


def command() -> Iterator[Row]:
    """Time `imma-advise`, once its kernels are compiled."""
    with tempfile.TemporaryDirectory() as folder:
        village = Path(folder, "village.txt")
        networkx.write_edgelist(
            networkx.powerlaw_cluster_graph(200, 4, 0.5, 0), village, data=False
        )
        in_village = f"--graph {village} --directed False --diffusion linear-threshold"
        runs = {
            "Epinions": "--graph epinions",
            "Epinions, --wave 10": "--graph epinions --wave 10",
            "Epinions, --complete False": "--graph epinions --complete False",
            "a village of 200, hidden thresholds": in_village,
            "a village of 200, --threshold 0.5": f"{in_village} --threshold 0.5",
            "the same, --wave 5": f"{in_village} --threshold 0.5 --wave 5",
            "a village of 200, --threshold 0.3 0.7": f"{in_village} --threshold 0.3 0.7",
        }
        for name, flags in runs.items():
            words = [sys.executable, "-m", "agents.advice.command", *flags.split()]
            run = partial(subprocess.run, words, check=True, capture_output=True)
            yield Row(f"seconds, imma-advise on {name}", f"{in_turns(run, repeats=1)[0]:.1f}")
