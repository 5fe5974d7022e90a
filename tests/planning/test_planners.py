"""The planners at the edges, and the gains that they keep from step to step."""

import networkx as nx
import numpy as np
import pytest
from helpers import graph_of, play, threshold_env
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from agents.planning.planner import Planner
from agents.planning.settings import Settings
from agents.sampling import gains
from imma_env import IMMAEnv
from imma_env.features.gains import estimator
from imma_env.features.gains.marginal import GAIN, mean_gains
from imma_env.features.gains.worlds import draw_worlds
from imma_env.graphs.generators import random_graph

PLANNERS = {"credit-greedy": {}, "draft-greedy": {}, "search": {"moves": 200}}
KEY = np.uint64(0)


def spread(env, name, seed=0):
    return play(env, agents.make(name, **PLANNERS.get(name, {})), seed)[2]["spread"]


def choice(env, name, state, **options):
    agent, observation = agents.make(name, **options), env.reset(options=state)[0]
    agent.reset(env.instance, seed=0)
    return agent.act(observation)


@st.composite
def odd_instances(draw, betas):
    nodes = draw(st.integers(2, 7))

    def each(*values):
        return draw(st.lists(st.sampled_from(values), min_size=nodes, max_size=nodes))

    graph = nx.gnp_random_graph(
        nodes, draw(st.sampled_from([0.2, 0.5, 1])), draw(st.integers(0, 99)), draw(st.booleans())
    )
    own = {"beta": each(*betas), "cost": each(0.1, 0.7, 1, 2.5), "max_trials": each(0, 1, 1, 2)}
    budget = draw(st.sampled_from([0.3, 0.8, 1.7, 3.5]))
    return threshold_env(graph, each(0, 0.3, 0.5, 1), budget=budget, budget_rule="hard", **own)


@given(odd_instances([0, 1, 1]))
@settings(max_examples=120)
def test_with_nothing_left_to_luck_plans_lie_between_greedy_and_the_optimum(env):
    greedy, best = spread(env, "mc-greedy"), agents.make("optimal").value(env.instance)
    assert spread(env, "credit-greedy") <= best + 1e-9
    assert greedy <= spread(env, "draft-greedy") <= best + 1e-9
    assert greedy <= spread(env, "search") == pytest.approx(best)


@given(odd_instances([0, 0.3, 0.9]))
def test_no_planner_asks_one_who_never_accepts_while_another_might(env):
    for name, options in PLANNERS.items():
        observation, over = env.reset(seed=0)[0], False
        (agent := agents.make(name, **options)).reset(env.instance, seed=0)
        while not over and (node := agent.act(observation)) is not None:
            assert observation["beta"][node] or not observation["beta"] @ observation["action_mask"]
            observation, _, over, _, _ = env.step(node)


def test_under_a_hard_budget_with_uneven_costs_plans_are_never_behind_greedy():
    leads = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        own = {"beta": 1, "cost": rng.uniform(0.8, 4, 30), "budget": 6, "budget_rule": "hard"}
        env = threshold_env(random_graph(rng, 30), 0.5, **own)
        leads.append(
            [spread(env, x) - spread(env, "mc-greedy") for x in ("search", "draft-greedy")]
        )
    assert np.min(leads) == 0 < np.mean(leads)


def test_credit_greedy_makes_the_move_that_tips_the_graph():
    env = threshold_env(nx.complete_graph(20), 0.5, beta=np.linspace(1, 0, 20), budget=20)
    assert choice(env, "credit-greedy", {"active": range(9)}) == 9
    assert all(spread(env, "credit-greedy", x) == spread(env, "mc-greedy", x) for x in range(10))


def test_credit_fades_with_the_budget():
    """Node 0 gains itself and nearly convinces three. Node 4 gains two."""
    arcs = [(0, leaf, 0.4) for leaf in (1, 2, 3)] + [(4, 5, 1)]
    env = threshold_env(graph_of(arcs), 0.5, beta=1, budget=100)
    assert [choice(env, "credit-greedy", {"budget": left}) for left in (100, 1)] == [0, 4]


@pytest.mark.parametrize("name", ["search", "draft-greedy"])
def test_the_node_on_which_most_of_the_plan_hangs_is_asked_first(name):
    """Node 2 wins one star with node 0, and another with node 1."""
    arcs = [(0, 3, 0.3), (2, 3, 0.3), (1, 4, 0.3), (2, 4, 0.3), (25, 26, 1), (27, 28, 1)]
    arcs += [(3 + leaf % 2, leaf, 1) for leaf in range(5, 25)]
    trials = [1, 1, 1, 0, 0] + [0] * 20 + [1] * 4
    env = threshold_env(graph_of(arcs, 29), 0.5, beta=1, budget=3, max_trials=trials)
    assert choice(env, name, {"trials": {}}) == 2


def test_a_plan_under_the_hard_rule_holds_no_node_that_it_cannot_pay_for():
    env = threshold_env("karate", 0.5, beta=1, cost=2, budget=5, budget_rule="hard")
    gains = estimator.GainEstimator(env.instance.model)
    planner = Planner(env.instance, gains, np.random.default_rng(0), Settings(moves=200))
    plan = planner.update(env.reset()[0])
    assert (len(plan.nodes), plan.value % 1) == (2, 0)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("credits", [True, False])
def test_kept_gains_equal_fresh_ones_to_the_bit(seed, credits):
    rng = np.random.default_rng(seed)
    env = threshold_env(random_graph(rng, 300), (0.2, 0.35, 0.5)[seed % 3], max_trials=1, budget=15)
    model, rows = env.instance.model, slice(None) if credits else GAIN
    kept_gains = estimator.GainEstimator(model, credits)
    for episode in range(2):
        seen, over = env.reset(seed=episode)[0], False
        while not over:
            active, legal = seen["active"], np.flatnonzero(seen["action_mask"])
            fresh = mean_gains(model, active, legal, KEY, 1, np.inf)
            kept = kept_gains.gains(active, seen["action_mask"], KEY, 1)
            np.testing.assert_array_equal(kept[rows, legal], fresh[rows, legal])
            if credits:
                worth = draw_worlds(model.arcs, active, KEY, 1).node_weights
                np.testing.assert_array_equal(kept_gains.worlds(active, KEY, 1).node_weights, worth)
            seen, _, over, _, _ = env.step(rng.choice(legal))


@pytest.mark.parametrize("name", ["mc-greedy", "gnn", *PLANNERS])
def test_after_the_first_choice_only_nodes_near_a_yes_are_tried_again(monkeypatch, name):
    monkeypatch.setattr("agents.reference.planners.Search._tracked_arcs", 0)
    counts, recompute = [], estimator.recompute_gains
    monkeypatch.setattr(
        estimator, "recompute_gains", lambda *x: (counts.append(len(x[2])), recompute(*x))[1]
    )
    env = threshold_env(nx.circulant_graph(2000, [1, 2]), 0.7, beta=0.5, budget=8)
    assert spread(env, name) > 0
    assert counts[0] == 2000 > 10 * sum(counts[1:])


def test_the_work_of_expected_gains_goes_by_arcs_on_a_dense_graph(monkeypatch):
    costs = []
    monkeypatch.setattr(
        gains,
        "_count_reached",
        lambda *x: costs.append(x[-1].most_work / x[-1].work_by_node.mean()),
    )
    for nodes in (100, 400):
        env = IMMAEnv(nx.complete_graph(nodes), edge_probability=0.5)
        agents.expected_gains(env.instance, env.reset()[0])
    assert costs[0] * 99 == pytest.approx(costs[1] * 399)  # members allowed, times the arcs of each


def test_gains_under_a_model_with_no_way_of_its_own():
    model = IMMAEnv(graph_of([(0, 1, 1), (1, 2, 1)], 3)).instance.model
    found = gains.simulated_gains(model, np.zeros(3, np.int8), np.arange(3), KEY, 10, 1e6)
    assert found.tolist() == [3, 2, 1]
