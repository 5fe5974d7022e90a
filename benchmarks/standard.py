"""Play new or revised reference agents in the standard runs, ship that, and update the manual."""

from pathlib import Path

import tyro

from agents.cli.terminal import command_line
from agents.evaluation.lineup import Lineup, episodes_of, problems_of, with_own_agents
from agents.evaluation.record import standard
from agents.evaluation.record.store import Store
from agents.evaluation.run import Execution
from agents.evaluation.suites import SUITES
from agents.playing.worker import Cell
from agents.support.terminal import say
from benchmarks import tables


def main(
    suites: tuple[str, ...] = standard.SUITES,
    again: tuple[str, ...] = (),
    jobs: int = -1,
    out: Path = Path("results/reference"),
) -> None:
    """Bring the shipped episodes up to date. Those of an unchanged agent stay as they are.

    Args:
        suites: Those to make.
        again: Agents to play though they are unchanged.
        jobs: The number of processes, or -1 for one per core.
        out: Gets a results folder for each suite, so that a run can go on after a break.
    """
    with command_line("run the same command to go on"):
        for suite in suites:
            parts = SUITES[suite]()
            lineup, _ = with_own_agents(parts, problems_of(parts, None, {}))
            execution = Execution(1, standard.SEED, None, jobs, scheduler=None, progress=True)
            execution.own_episodes = episodes_of(lineup, parts)
            _take_what_holds(out / suite, _shipped(suite), lineup, again)
            board = execution.run(lineup, out / suite)
            store = Store(out / suite)
            cells = [
                Cell(problem.name, budget, entrant.name)
                for problem, entrants in lineup
                for budget in problem.envs
                for entrant in entrants
            ]
            for row in board.rows:
                if row["status"] not in ("ok", "replaced"):
                    raise SystemExit(f"{row['agent']} on {row['graph']}: {row['message']}")
            standard.write_standard(store, standard.path_of(suite), cells)
            say(f"Wrote {standard.path_of(suite)}")
        tables.main()


def _shipped(suite: str) -> Store:
    is_new = not standard.path_of(suite).exists()
    return Store(standard.SHIPPED, standard.SEED) if is_new else standard.read_standard(suite)


def _take_what_holds(folder: Path, shipped: Store, lineup: Lineup, again: tuple[str, ...]) -> None:
    """Start a new folder with the shipped episodes of the agents and graphs that are unchanged."""
    if folder.exists():
        return
    folder.mkdir(parents=True)
    store = Store(folder, standard.SEED)
    store.versions = shipped.versions
    for problem, entrants in lineup:
        graph = shipped.graphs.get(problem.name)
        if graph is None or graph.fingerprint != problem.fingerprint:
            continue
        store.graphs[problem.name] = graph
        for entrant in entrants:
            store.agents[entrant.name] = entrant.record
            record = None if entrant.name in again else shipped.agents.get(entrant.name)
            if record and standard.is_reference(entrant.record, record):
                cells = [cell for cell in shipped.cells_of(entrant.name) if cell[0] == problem.name]
                store.outcomes |= {cell: shipped.outcomes[cell] for cell in cells}
    store.write()


if __name__ == "__main__":
    tyro.cli(main)
