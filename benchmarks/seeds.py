"""Play a shipped policy's other training seeds in a standard run, and keep their episodes."""

import os
import tempfile
from pathlib import Path

import tyro

import agents
from agents.evaluation.record import standard
from agents.evaluation.record.store import Store
from agents.evaluation.report.summary import Leaderboard, summarise
from agents.evaluation.suites import SUITES

KEPT = Path(__file__).parent / "episodes"  # POLICY-SUITE.json.xz, in the format of shipped episodes
METHOD = "three seeds"
_TOO_SLOW = "epinions"


def path_of(policy: str, suite: str) -> Path:
    return KEPT / f"{policy}-{suite}.json.xz"


def with_all_seeds(policy: str, suite: str) -> Leaderboard:
    """Return the standard run with the policy's seeds as one method, where all have played."""
    store = standard.read_standard(suite)
    others = standard.read_standard(suite, path_of(policy, suite))
    store.agents |= others.agents
    store.outcomes |= others.outcomes
    store.methods = {METHOD: [policy, *others.agents]}
    return summarise(store, None, {cell[:2] for cell in others.outcomes})


def main(policy: str, suite: str, runs: tuple[Path, Path], /, jobs: int = 1) -> None:
    """Write benchmarks/episodes/POLICY-SUITE.json.xz, from which `benchmarks.tables` reports.

    Args:
        policy: The agent's name.
        suite: One with a standard run.
        runs: The folders of the seeds 1 and 2.
        jobs: The number of processes.
    """
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # as in the shipped runs
    entrants = {f"{policy} seed {i}": f"{policy},path={run}" for i, run in enumerate(runs, 1)}
    graphs = [part.name for part in SUITES[suite]() if part.name != _TOO_SLOW]
    with tempfile.TemporaryDirectory() as out:
        board = agents.evaluate(graphs, entrants, suite=suite, standard=True, jobs=jobs, out=out)
        if board.failures:
            raise SystemExit(board.failures[0]["message"])
        store = Store(Path(out))
    cells = [cell for cell in store.cells() if cell.agent in entrants]
    KEPT.mkdir(exist_ok=True)
    standard.write_standard(store, path_of(policy, suite), cells)


if __name__ == "__main__":
    tyro.cli(main)
