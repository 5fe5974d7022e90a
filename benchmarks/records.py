"""Look for better seed sets on the instances of the suite `exact`, and ship the best known."""

import numpy as np
import tyro

import agents
from agents.evaluation.record import standard
from agents.evaluation.record.best_known import FILE, Record, read_records, write_records
from agents.evaluation.suites import exact
from agents.planning.long_situation import LongSituation
from agents.planning.situation import threshold_model
from agents.playing.entrants import make_entrants
from agents.playing.episode import Player, episode_seeds
from benchmarks.tables import leaderboard_of
from imma_env import IMMAEnv
from imma_env.features.gains.estimator import GainEstimator
from imma_env.support.arrays import Array

_ROUND_WORK = 1e8  # arcs
_AGENT = "search, and then annealing"


def main(rounds: int = 40, seed: int = 0, graphs: tuple[str, ...] = ()) -> None:
    """Anneal each record further. No record is ever replaced by a worse set.

    Args:
        rounds: Each overspends by a random share, and comes back to the budget.
        seed: Another seed tries other moves.
        graphs: Those to work on. By default all.
    """
    path = standard.SHIPPED / FILE
    records, episodes = read_records(path), leaderboard_of("exact").episodes
    for part in [part for part in exact() if not graphs or part.name in graphs]:
        for budget in part.budgets or ():
            env = IMMAEnv(part.source, budget=budget, **part.arguments)
            instance, labels = env.instance, env.instance.graph.labels
            own = [row for row in episodes if (row["graph"], row["budget"]) == (part.name, budget)]
            best = max(own, key=lambda row: row["spread"])
            record = records.get(instance.fingerprint)
            if record and record.spread >= best["spread"]:
                nodes = np.array([labels.index(label) for label in record.seed_nodes])
            else:
                player = Player(env, make_entrants(best["agent"])[0].builder()())
                nodes = np.array(player.play(*episode_seeds(standard.SEED, best["episode"])).nodes)
            nodes = _annealed(env, nodes, rounds, np.random.default_rng(seed))
            seed_nodes, spread = [labels[node] for node in sorted(nodes)], _spread(env, nodes)
            key = instance.fingerprint
            if record is None or spread > record.spread:
                records[key] = Record(part.name, budget, key, spread, _AGENT, seed_nodes)
                write_records(path, records.values())
            print(f"{part.name} at {budget:g}: {records[key].spread:,}", flush=True)


def _annealed(env: IMMAEnv, nodes: Array, rounds: int, rng: np.random.Generator) -> Array:
    estimator = GainEstimator(threshold_model(env.instance.model), tracks=False)
    situation = LongSituation(env.instance, estimator, env.reset(seed=0)[0], np.uint64(0))
    for _ in range(rounds):
        effort = (_ROUND_WORK / 2, rng.choice([0.05, 0.2, 0.4]))
        richer = situation.improve(nodes, 1, effort, rng, overspending=1 + rng.random() ** 3)
        other = situation.improve(richer, 1, effort, rng)
        nodes = max(other, nodes, key=lambda each: _spread(env, each))
    return nodes


def _spread(env: IMMAEnv, nodes: Array) -> int:
    labels = env.instance.graph.labels
    return int(agents.expected_spread(env.instance, [labels[node] for node in nodes]).spread)


if __name__ == "__main__":
    tyro.cli(main)
