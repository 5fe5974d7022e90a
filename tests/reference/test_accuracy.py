import numpy as np
import pytest
from helpers import play
from scipy import stats

import agents
from agents.sampling.monte_carlo import mean_spread
from imma_env import IMMAEnv, load_graph


def test_an_accuracy_buys_a_larger_sample_and_a_better_plan():
    env = IMMAEnv("social", beta=1, budget=10)
    means = []
    for options in ({}, {"accuracy": 0.03}):
        agent = agents.make("nonadaptive-sampled-greedy", samples=50, **options)
        means.append([play(env, agent, seed)[2]["spread"] for seed in range(40)])
    gaps = np.diff(means, axis=0)[0]
    assert gaps.mean() > 4 * gaps.std() / 40**0.5


@pytest.mark.large
@pytest.mark.parametrize(
    ("diffusion", "imm", "error"),
    [
        ("linear-threshold", 1295.3, 0.6),  # both by PyNetIM's IMM: benchmarks/peers.py
        ("independent-cascade", 964.5, 0.4),
    ],
)
def test_on_nethept_an_accuracy_reaches_the_spread_of_imm_and_the_default_sample_does_not(
    shared, diffusion, imm, error
):
    graph = load_graph(shared("data/formats/nethept/graph_ic.inf"), True, "weight")
    instance = IMMAEnv(graph, beta=1, budget=50, diffusion=diffusion).instance
    none = np.zeros(graph.num_nodes, np.int8)

    def spread(seed, **options):
        agent = agents.make("nonadaptive-sampled-greedy", **options)
        agent.reset(instance, seed=seed)
        chances = np.isin(np.arange(graph.num_nodes), [node for node, _ in agent.plan]) * 1.0
        return mean_spread(instance.model, none, chances, 20_000, np.uint64(seed))

    default, accurate = ([spread(seed, **x) for seed in range(8)] for x in ({}, {"accuracy": 0.01}))
    assert np.mean(default) < imm - 4 * np.hypot(stats.sem(default), error)
    assert imm - 4 * np.hypot(stats.sem(accurate), error) < np.mean(accurate) < 1.01 * imm
