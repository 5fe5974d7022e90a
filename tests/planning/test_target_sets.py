"""`fewest_seeds`, the shipped target sets, and the best single node under uneven costs."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import arcs_of, graph_of, naive_closure, play, threshold_env
from hypothesis import given
from hypothesis import strategies as st

import agents
from benchmarks import target_sets
from imma_env import HiddenBeta, IMMAEnv, Uniform, load_graph

MAJORITY = {"diffusion": "linear-threshold", "threshold": 0.5}


@given(st.integers(0, 10**6))
def test_it_finds_the_cheapest_set_of_a_small_graph(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 11))
    ties = nx.gnp_random_graph(size, rng.choice([0.15, 0.4, 0.9]), seed, directed=seed % 2)
    weights = [(u, v, rng.choice([0, 0.1, 0.3, 0.6])) for u, v in ties.to_directed().edges]
    graph = graph_of(weights, size) if seed % 3 else load_graph(ties)
    thresholds = rng.choice([0, 0.3, 0.5, 0.8, 1], size)
    costs = rng.choice([0.2, 1, 1.7, 6], size) if seed % 5 < 3 else np.ones(size)
    betas = rng.choice([0, 1, 1, 1, 1], size)
    settings = MAJORITY | {"threshold": thresholds, "cost": costs, "beta": betas, "effort": 0.3}
    subsets = [
        nodes
        for count in range(size + 1)
        for nodes in itertools.combinations(np.flatnonzero(betas).tolist(), count)
        if len(naive_closure(arcs_of(graph), thresholds, nodes)) == size
    ]
    if not subsets:
        with pytest.raises(ValueError, match="neither asked nor reached"):
            agents.fewest_seeds(graph, **settings)
        return
    found = tuple(agents.fewest_seeds(graph, **settings))
    assert found in subsets
    assert costs[list(found)].sum() == pytest.approx(min(costs[list(x)].sum() for x in subsets))


def test_one_seed_gives_one_answer_in_labels():
    first, again, other = (
        agents.fewest_seeds("lesmis", seed=seed, effort=0.02, **MAJORITY) for seed in (1, 1, 2)
    )
    assert first == again != other
    assert agents.expected_spread(threshold_env("lesmis", 0.5).instance, first).spread == 77


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "under the cascade"),
        ({"diffusion": "linear-threshold"}, "hidden thresholds"),
        (MAJORITY | {"threshold": Uniform(0.3, 0.6)}, "hidden thresholds"),
        (MAJORITY | {"beta": 0.5}, "0 or 1"),
        (MAJORITY | {"beta": HiddenBeta()}, "0 or 1"),
        (MAJORITY | {"max_trials": 0}, "node 0 can be neither asked nor reached, like 33 more"),
        (MAJORITY | {"budget": 3}, "budget cannot be given"),
        (MAJORITY | {"effort": 0}, "effort must be"),
    ],
)
def test_what_has_no_answer_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        agents.fewest_seeds("karate", **arguments)


def test_long_work_shows_progress_and_short_work_does_not(capsys, monkeypatch):
    agents.fewest_seeds("karate", effort=0.1, **MAJORITY)
    assert not capsys.readouterr().err
    monkeypatch.setattr("agents.playing.fewest._LONG_WORK", 1)
    agents.fewest_seeds("karate", effort=0.1, **MAJORITY)
    assert "3 seed nodes" in capsys.readouterr().err


@pytest.mark.parametrize("case", target_sets.CASES.values(), ids=lambda case: case.source)
def test_each_shipped_set_reaches_everyone(case, shared, monkeypatch):
    folder = "data/large" if "dblp" in case.source else "data/paper"
    monkeypatch.setenv("IMMA_DATA_DIR", str(shared(folder)))
    graph, labels = target_sets.graph_of(case), target_sets.best_sets()[case.source]
    instance = threshold_env(graph, 0.5).instance
    assert agents.expected_spread(instance, labels).spread == graph.num_nodes
    assert len(labels) <= case.published or "dblp" in case.source  # as the manual says


def dear_hub():
    """The hub 0 and its 50 followers cost 30 each, and three pairs cost 1."""
    arcs = [(0, leaf, 1) for leaf in range(1, 51)] + [(u, u + 1, 1) for u in (51, 53, 55)]
    return graph_of(arcs, 57), [30] * 51 + [1] * 6


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"beta": HiddenBeta()},
        {"diffusion": "linear-threshold"},
        MAJORITY,
        MAJORITY | {"beta": 0.8},
        MAJORITY | {"threshold": Uniform(0, 0.5)},
    ],
    ids=range(6),
)
def test_the_best_single_node_is_not_lost_to_cheap_ones(settings):
    graph, costs = dear_hub()
    assert agents.choose_seeds(graph, 30, cost=costs, **settings) == [0]


@pytest.mark.parametrize("name", ["search", "wave-search"])
@pytest.mark.usefixtures("less_wave_search")
def test_the_best_single_node_is_kept_though_its_expected_price_is_above_the_budget(name):
    graph, costs = dear_hub()
    env = IMMAEnv(graph, beta=0.8, cost=costs, budget=30, budget_rule="hard", **MAJORITY)
    assert [play(env, agents.make(name), seed)[0] for seed in range(8)] == [[0]] * 8


@pytest.mark.parametrize(("name", "spread"), [("imm", 51), ("nonadaptive-sampled-greedy", 6)])
def test_imm_has_that_check_and_the_papers_agent_does_not(name, spread):
    graph, costs = dear_hub()
    env = IMMAEnv(graph, beta=1, max_trials=1, cost=costs, budget=30, budget_rule="hard")
    assert play(env, agents.make(name), 0)[2]["spread"] == spread


def test_imm_keeps_cheap_nodes_that_are_worth_more_than_the_best_one():
    graph, _ = dear_hub()
    costs = [30] + [1] * 56
    cut = graph_of([(u, v, p) for (u, v), p in arcs_of(graph).items() if v > 45], 57)
    assert 0 not in agents.choose_seeds(cut, 30, agent="imm", cost=costs)


def test_fewest_seeds_does_not_depend_on_the_unit_of_cost():
    given = {"diffusion": "linear-threshold", "threshold": 0.5, "effort": 0.05}
    assert agents.fewest_seeds("lesmis", cost=1e12, **given) == agents.fewest_seeds(
        "lesmis", **given
    )
