"""Look for better seed sets on the instances of the suite `exact`, and ship the best known."""

import numpy as np
import tyro

import agents
from agents.evaluation.record import standard
from agents.evaluation.record.best_known import (
    FILE,
    BestKnown,
    read_records,
    shipped_edition,
    write_records,
)
from agents.evaluation.suites import exact
from agents.planning.settings import Settings
from agents.planning.situation import threshold_model
from agents.planning.workbench import Workbench
from imma_env import IMMAEnv
from imma_env.features.gains.estimator import GainEstimator
from imma_env.support.arrays import Array

_AGENT = "search, and then annealing"


def main(rounds: int = 40, seed: int = 0, edition: int | None = None) -> None:
    """Anneal each record and the best shipped episode further. No record is ever made worse.

    Args:
        rounds: Each overspends by a random share, and comes back to the budget.
        seed: Another seed tries other moves.
        edition: That of the records, if one falls. By default the next.
    """
    path = standard.SHIPPED / FILE
    records, shipped = read_records(path), standard.read_standard("exact")
    edition = edition or shipped_edition() + 1
    for part in exact():
        for budget in part.budgets or ():
            env = IMMAEnv(part.source, budget=budget, **part.arguments)
            key, labels = env.instance.fingerprint, env.instance.graph.labels
            own = [
                each for task, each in shipped.episodes() if task.cell[:2] == (part.name, budget)
            ]
            starts = [np.array(max(own, key=lambda outcome: outcome.spread).nodes)]
            if key in records:
                starts.append(np.array(list(map(labels.index, records[key].seed_nodes))))
            nodes = _annealed(env, starts, rounds, np.random.default_rng(seed))
            seed_nodes = [labels[node] for node in sorted(nodes)]
            spread = int(agents.expected_spread(env.instance, seed_nodes).spread)
            if key not in records or spread > records[key].spread:
                records[key] = BestKnown(part.name, budget, key, spread, _AGENT, seed_nodes)
                write_records(path, records.values(), edition)
            print(f"{part.name} at {budget:g}: {records[key].spread:,}", flush=True)


def _annealed(env: IMMAEnv, starts: list[Array], rounds: int, rng: np.random.Generator) -> Array:
    """The starts take turns at first, and the best of them gets the last third of the rounds."""
    estimator = GainEstimator(threshold_model(env.instance.model), tracks=False)
    settings = Settings()
    bench = Workbench(env.instance, estimator, env.reset(seed=0)[0], settings, rng)
    for number in range(rounds):
        if 3 * number >= 2 * rounds:
            starts = [bench.best(starts).nodes]
        nodes, *others = starts
        work, temperature = settings.unit / 4, rng.choice([0.05, 0.2, 0.4])
        richer = bench.anneal(nodes, work, temperature, rng, 1 + rng.random() ** 3)
        starts = [*others, bench.best([bench.anneal(richer, work, temperature, rng), nodes]).nodes]
    return bench.best(starts).nodes


if __name__ == "__main__":
    tyro.cli(main)
