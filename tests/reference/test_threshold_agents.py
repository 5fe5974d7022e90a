import csv
import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import (
    ASYMMETRIC,
    WEIGHTED,
    assert_mean,
    enumerated_gains,
    exact_spreads,
    graph_of,
    naive_closure,
    play,
    threshold_env,
    trap,
)
from test_agents import assert_matches

import agents
from agents.planning.plan import NextTrials, yes_prices
from agents.planning.planner import Planner
from agents.planning.settings import Settings
from agents.reference.exact import Solver
from agents.sampling import monte_carlo
from agents.sampling.pool import new_pool
from agents.sampling.reverse import reverse_sampler
from imma_env import IMMAEnv, Uniform, load_graph
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import mean_gains
from imma_env.features.gains.worlds import draw_worlds
from imma_env.graphs.generators import random_graph

THRESHOLDS = [Uniform(), Uniform(0.25, 0.7), 0.5]
KEYS = np.random.default_rng(0).bit_generator.random_raw(30)


@pytest.mark.parametrize("threshold", THRESHOLDS)
@pytest.mark.parametrize("active", [(), (1,), (3, 5)])
def test_every_estimate_of_gains_matches_enumeration(threshold, active):
    env = threshold_env(graph_of(WEIGHTED), threshold, beta=0.5, budget=1)
    instance, model = env.instance, env.instance.model
    state, expected = env.reset(options={"active": list(active)})[0], enumerated_gains(env, active)
    exact = Solver(instance, False).gains[:, sum(1 << node for node in active)]
    assert exact == pytest.approx(0.5 * expected)
    gains = [agents.expected_gains(instance, state, seed, simulations=300) for seed in range(30)]
    assert_mean(gains, expected)
    arguments = (model, state["active"], np.zeros(6), np.arange(6), 300)
    assert_mean([monte_carlo.added_spreads(*arguments, key) for key in KEYS], expected)
    if model.is_classical:
        pools = [new_pool(model, reverse_sampler(model), key, 1000) for key in KEYS]
        for pool in pools:
            pool.update(state["active"])
            pool.extend(2000, 10**6)
        assert_mean([pool.counts * 6 / 2000 for pool in pools], expected)


def test_expected_gains_under_the_cascade():
    env = IMMAEnv(graph_of(ASYMMETRIC))
    state = env.reset(options={"active": [1]})[0]
    gains = [agents.expected_gains(env.instance, state, seed) for seed in range(20)]
    assert_mean(gains, exact_spreads(ASYMMETRIC, removed=[1]))
    assert (
        gains[0].tolist()
        == agents.expected_gains(env.instance, state).tolist()
        != gains[1].tolist()
    )


@pytest.mark.parametrize("name", ["optimal", "exact-greedy"])
@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_playing_averages_to_the_exact_value(name, threshold):
    env = threshold_env(graph_of(WEIGHTED), threshold, budget=2.5, max_trials=2)
    agent = agents.make(name)
    assert_mean(
        [play(env, agent, seed)[2]["spread"] for seed in range(2500)], agent.value(env.instance)
    )


@pytest.mark.parametrize("seed", range(8))
def test_gains_and_credits_equal_naive_ones_also_with_giant_spreads(seed):
    rng = np.random.default_rng(seed)
    graph, threshold = random_graph(rng, 90), (0.15, 0.3)[seed % 2]
    model, none = threshold_env(graph, threshold).instance.model, np.zeros(90, np.int8)
    arcs = dict(
        zip(zip(graph.sources, graph.targets, strict=True), graph.probabilities, strict=True)
    )
    worth, expected = draw_worlds(model.arcs, none, KEYS[0], 1).node_weights, []
    for node in range(90):
        active = np.isin(np.arange(90), list(naive_closure(arcs, [threshold] * 90, [node])))
        pressure = np.bincount(graph.targets, graph.probabilities * active[graph.sources], 90)
        progress = pressure / threshold * ~active
        expected.append([active.sum(), progress.sum(), (progress**2 * worth).sum()])
    found = mean_gains(model, none, np.arange(90), KEYS[0], 1, np.inf)
    np.testing.assert_allclose(found.T, expected, atol=1e-6)


@pytest.mark.usefixtures("paper_data")
@pytest.mark.parametrize("number", range(22))
def test_mean_spread_against_the_reference(shared, number):
    with shared("reference/threshold.csv").open() as file:
        row = list(csv.DictReader(file))[number]
    name = {"greedy": "mc-greedy", "credit": "credit-greedy"}.get(row["policy"], row["policy"])
    graph, threshold = (
        load_graph(row["graph"]),
        Uniform(float(row["threshold_low"]), float(row["threshold_high"])),
    )
    beta = [(label * 7919 % 1000 + 1) / 1000 for label in graph.labels]
    env = threshold_env(graph, threshold, budget=25, beta=beta)
    agent = agents.make(name, **({"moves": 300} if name == "search" else {}))
    episodes = (15 if name == "search" else 300) // (5 if row["graph"] == "hepph" else 1)
    spreads = [play(env, agent, seed)[2]["spread"] for seed in range(episodes)]
    expected, error = float(row["mean"]), float(row["standard_error"])
    if name in ("search", "credit-greedy"):  # other rules than the reference's, which are a floor
        assert np.mean(spreads) > expected - 4 * np.hypot(error, np.std(spreads) / episodes**0.5)
    else:
        assert_matches(spreads, expected, error, "exact")


@pytest.mark.parametrize(
    ("name", "spread"),
    [("mc-greedy", 6), ("credit-greedy", 15), ("search", 15), ("gnn", 15), ("draft-greedy", 15)],
)
def test_those_that_look_ahead_escape_a_trap_for_greedy(name, spread):
    assert play(trap(), agents.make(name), 0)[2]["spread"] == spread


@pytest.mark.parametrize("seed", range(6))
def test_search_finds_the_best_set_and_knows_its_value(seed):
    graph = load_graph(nx.gnm_random_graph(16, 40, seed=seed))
    env = threshold_env(graph, 0.6, beta=1, budget=4)
    arcs = dict(
        zip(zip(graph.sources, graph.targets, strict=True), graph.probabilities, strict=True)
    )
    best = max(
        len(naive_closure(arcs, [0.6] * 16, x)) for x in itertools.combinations(range(16), 4)
    )
    plan = Planner(
        env.instance,
        GainEstimator(env.instance.model),
        np.random.default_rng(0),
        Settings(moves=3000),
    )
    plan = plan.update(env.reset()[0])
    assert plan.value == len(naive_closure(arcs, [0.6] * 16, plan.nodes)) == best


def test_the_price_of_a_yes():
    costs, ones = np.array([[1, 2.0]] * 3), np.ones(3, int)
    trials = NextTrials(np.array([0.5, 0.5, 0]), np.zeros(3), np.array([0, 1, 0]), costs, 2 * ones)
    prices = yes_prices(trials, ones)
    assert prices.tolist() == [(1 + 0.5 * 2) / 0.75, 2 / 0.5, np.inf]


@pytest.mark.parametrize("threshold", THRESHOLDS)
@pytest.mark.parametrize(
    ("name", "options"),
    [("credit-greedy", {}), ("search", {"moves": 100}), ("gnn", {}), ("draft-greedy", {})],
)
def test_choices_repeat_and_depend_on_no_earlier_episode_or_unit_of_cost(threshold, name, options):
    agent, runs = agents.make(name, **options), []
    for unit in (1, 1024):
        env = threshold_env("lesmis", threshold, budget=6.5 * unit, cost=unit, budget_rule="hard")
        play(env, agent, seed=unit)
        runs.append(play(env, agent, seed=0)[0])
    assert runs[0] == runs[1]
    assert len(runs[0]) > 2


@pytest.mark.parametrize(
    "name", ["credit-greedy", "draft-greedy", "search", "gnn", "certified-greedy"]
)
@pytest.mark.parametrize(
    "settings", [{"beta": 0}, {"budget": 0.01}, {"budget": 1e30}, {"max_trials": 1, "beta": 1e-9}]
)
def test_odd_instances_are_played_to_their_end(name, settings):
    threshold = None if name == "certified-greedy" else 0.5
    for graph in (graph_of([], 1), graph_of(WEIGHTED)):
        actions, last, _ = play(threshold_env(graph, threshold, **settings), agents.make(name), 0)
        assert actions
        assert not last["action_mask"].any()


def test_unsure_seed_nodes_take_many_simulations_even_under_known_thresholds():
    model, none = trap().instance.model, np.zeros(21, np.int8)
    chances = np.array([0.5, 0.5] + [0] * 19)
    spreads = [monte_carlo.mean_spread(model, none, chances, 400, key) for key in KEYS]
    assert_mean(spreads, 1 + 13 / 4)
    assert np.std(spreads) < 1


def test_rr_sets_of_a_node_under_nearly_all_possible_pressure():
    env = threshold_env(graph_of([(1, 0, 0.99), (2, 0, 0.006), (3, 0, 0.003)], 4), None)
    state = env.reset(options={"active": [1]})[0]
    gains = [
        agents.expected_gains(env.instance, state, seed, simulations=2000) for seed in range(20)
    ]
    assert_mean(gains, [1, 0, 1.6, 1.3])


def test_known_thresholds_take_one_simulation(monkeypatch):
    counts, original = [], monte_carlo._added_spreads
    monkeypatch.setattr(
        monte_carlo, "_added_spreads", lambda *x: (counts.append(x[-2]), original(*x))[1]
    )
    for threshold in (0.5, Uniform(0.4, 0.6)):
        play(threshold_env("karate", threshold, budget=1), agents.make("nonadaptive-mc-greedy"), 0)
    assert counts == [1, 300]


@pytest.mark.parametrize(
    "name", ["sampled-greedy", "certified-greedy", "pooled-greedy", "nonadaptive-sampled-greedy"]
)
def test_rr_set_agents_play_the_classical_model_and_else_name_one_that_fits(name):
    assert play(threshold_env("karate", None, budget=2, beta=1), agents.make(name), 0)[0][0] in (
        0,
        33,
    )
    for env in (threshold_env("karate", 0.5), threshold_env("karate", None, edge_probability=0.3)):
        with pytest.raises(agents.UnsuitableInstanceError, match="mc-greedy") as raised:
            agents.make(name).reset(env.instance)
        agents.make(str(raised.value).split()[-1], simulations=2).reset(env.instance)


@pytest.mark.parametrize(
    ("weight", "has_sets"), [(0.166667, True), (float(np.float32(1 / 6)), True), (0.17, False)]
)
def test_weights_whose_sum_passes_1_by_rounding_alone_have_rr_sets(weight, has_sets):
    env = threshold_env(graph_of([(leaf, 0, weight) for leaf in range(1, 7)]), None, beta=1)
    assert env.instance.model.is_classical == has_sets
    if has_sets:
        state = env.reset(options={"active": [1, 2, 3, 4, 5]})[0]  # the last arc must convince
        gains = [agents.expected_gains(env.instance, state, seed) for seed in range(20)]
        assert_mean(gains, [1, 0, 0, 0, 0, 0, 2])


@pytest.mark.parametrize(("file", "size"), [("", 3), ("dolphins.mtx", 6), ("football.gml", 22)])
def test_search_convinces_everyone_at_the_best_known_size_of_a_target_set(shared, file, size):
    """The sizes are the results of the public BRKGATSS code."""
    graph = load_graph(shared(f"data/formats/{file}") if file else "karate")
    env = threshold_env(graph, 0.5, beta=1, budget=size)
    spreads = [play(env, agents.make("search"), seed)[2]["spread"] for seed in range(5)]
    assert np.median(spreads) == graph.num_nodes  # annealing is random, and may miss on football
