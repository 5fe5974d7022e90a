import itertools
import json

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import ASYMMETRIC, assert_mean, exact_spreads, graph_of, play

import agents
from agents.reference.exact import Solver
from imma_env import IMMAEnv


def random_env(seed, nodes=6):
    rng = np.random.default_rng(seed)
    arcs = [(u, v, rng.random()) for u, v in itertools.permutations(range(nodes), 2)]
    return IMMAEnv(
        graph_of([arc for arc in arcs if rng.random() < 0.25], nodes),
        beta=rng.uniform(0.05, 1, nodes),
        cost=rng.uniform(0.5, 3, nodes),
        cost_growth=rng.uniform(1, 2),
        max_trials=2,
        budget=rng.uniform(1, 5),
    )


def test_values_equal_the_reference(shared):
    cases = list(map(json.loads, shared("reference/exact.jsonl").read_text().splitlines()))
    assert len(cases) == 12
    for case in cases:
        greedy, optimal = case.pop("greedy"), case.pop("optimal")
        instance = IMMAEnv(graph_of(case.pop("arcs"), case.pop("nodes")), **case).instance
        assert agents.make("exact-greedy").value(instance) == pytest.approx(greedy, abs=1e-6)
        assert agents.make("optimal").value(instance) == pytest.approx(optimal, abs=1e-6)


@pytest.mark.parametrize("removed", [(), (1,), (2, 5)])
def test_exact_gains_match_enumeration(removed):
    solver = Solver(IMMAEnv(graph_of(ASYMMETRIC), beta=0.5, budget=1).instance, False)
    expected = 0.5 * exact_spreads(ASYMMETRIC, removed=removed)
    assert solver.gains[:, sum(1 << node for node in removed)] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["optimal", "exact-greedy"])
@pytest.mark.parametrize("rule", ["hard", "expected"])
def test_playing_averages_to_the_value(name, rule):
    env, agent = gym.make("IMMA-Tiny-v0", budget_rule=rule), agents.make(name)
    spreads = [play(env, agent, seed)[2]["spread"] for seed in range(4000)]
    assert_mean(spreads, agent.value(env.unwrapped.instance))


def test_greedy_is_at_least_a_tenth_short_on_the_tiny_id():
    instance = gym.make("IMMA-Tiny-v0").unwrapped.instance
    greedy, optimal = (agents.make(name).value(instance) for name in ("exact-greedy", "optimal"))
    assert greedy <= 0.9 * optimal


@pytest.mark.parametrize("seed", range(25))
def test_theorems_1_to_3(seed):
    instance = random_env(seed).instance
    greedy, best = Solver(instance, look_ahead=False), Solver(instance, look_ahead=True)
    assert greedy.gains.min() >= 0
    for node in range(6):
        with_node = np.arange(64) | 1 << node
        assert (greedy.gains[:, with_node] <= greedy.gains + 1e-12).all()
    assert (1 - 1 / np.e) * best.value <= greedy.value <= best.value + 1e-12


@pytest.mark.parametrize("epsilon", [0.1, 0.5])
@pytest.mark.parametrize("seed", range(8))
def test_lemma_3(epsilon, seed):
    env, agent = random_env(seed), agents.make("sampled-greedy", epsilon=epsilon)
    observation = env.reset(seed=seed)[0]
    later = env.step(observation["next_cost"].argmin())
    observation = observation if later[2] else later[0]
    gains = Solver(env.instance, False).gains[:, observation["active"] @ 2 ** np.arange(6)]
    ratios = gains * observation["action_mask"] / observation["next_cost"]
    agent.reset(env.instance, seed=0)
    assert np.mean([ratios[agent.act(observation)] for _ in range(40)]) >= (1 - epsilon) * max(
        ratios
    )


@pytest.mark.parametrize("name", ["optimal", "exact-greedy"])
@pytest.mark.parametrize(("nodes", "limit"), [(13, "at most 12 nodes"), (12, "at most 3,763")])
def test_too_large_an_instance_is_refused_with_the_limit(name, nodes, limit):
    with pytest.raises(agents.UnsuitableInstanceError, match=limit):
        agents.make(name).reset(IMMAEnv(nx.path_graph(nodes)).instance)
