"""Play the reference agents in the standard runs, ship their episodes, and update the manual."""

from pathlib import Path

import tyro

from agents.cli.terminal import command_line, say
from agents.evaluation.command import EvaluateConfig, episodes_of, line_up
from agents.evaluation.record import standard
from agents.evaluation.record.store import Store
from agents.evaluation.run import Execution
from agents.evaluation.suites import SUITES
from benchmarks import tables


def main(
    suites: tuple[str, ...] = standard.SUITES, jobs: int = -1, out: Path = Path("results/reference")
) -> None:
    """Make the shipped episodes anew.

    Args:
        suites: Those to make.
        jobs: The number of processes, or -1 for one per core.
        out: Gets a results folder for each suite. What it holds is not played again.
    """
    with command_line("run the same command to go on"):
        for suite in suites:
            parts = SUITES[suite]()
            lineup = line_up(EvaluateConfig(), parts)
            execution = Execution(1, standard.SEED, None, jobs, scheduler=None, progress=True)
            execution.own_episodes = episodes_of(lineup, parts)
            for row in execution.run(lineup, out / suite).rows:
                if row["status"] != "ok":
                    raise SystemExit(f"{row['agent']} on {row['graph']}: {row['message']}")
            say(f"Wrote {standard.write_standard(Store(out / suite, standard.SEED), suite)}")
        tables.main()


if __name__ == "__main__":
    tyro.cli(main)
