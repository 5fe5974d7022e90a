"""The annealer: revoking seed nodes, its starts, large budgets and restarts."""

import shutil

import networkx as nx
import numpy as np
import pytest
from helpers import STORED, arcs_of, graph_of, naive_closure, play, stored_rows, threshold_env
from hypothesis import given
from hypothesis import strategies as st

import agents
from agents.planning import workbench
from agents.planning.planner import Planner
from agents.planning.revocable import add_seed, new_supports, remove_seeds
from agents.planning.situation import prices_of, problem_for
from imma_env import HiddenBeta, Uniform, load_graph
from imma_env.features.gains.worlds import draw_worlds
from imma_env.graphs.generators import random_graph
from imma_env.support.threads import using_threads

pytestmark = pytest.mark.usefixtures("no_plots")

TOWN = nx.random_geometric_graph(1500, 0.04, seed=0)


def spread(env, name="search", seed=0, **options):
    return play(env, agents.make(name, **options), seed)[2]["spread"]


@given(st.integers(0, 99), st.sampled_from([0, 0.3, 0.5, 1]), st.lists(st.integers(0, 19)))
def test_seed_nodes_come_and_go_in_any_order_as_if_the_rest_were_played_anew(
    seed, threshold, flips
):
    graph = nx.gnp_random_graph(20, 0.2, seed, directed=seed % 2)
    env = threshold_env(graph, threshold, beta=1)
    env.reset(seed=0)
    seen = env.step(seed % 20)[0]
    instance, before = env.instance, np.flatnonzero(seen["active"]).tolist()
    worlds = draw_worlds(instance.model.arcs, seen["active"], np.uint64(0), 2)
    problem = problem_for(instance, seen, worlds, prices_of(instance, seen))
    supports, chosen, size = new_supports(problem), set(), len(before)
    for node in flips:
        if node in chosen:
            size -= flip(remove_seeds, problem, supports, np.array([node]), np.inf)
        else:
            size += flip(add_seed, problem, supports, node)
        chosen ^= {node}
        expected = naive_closure(arcs_of(instance.graph), [threshold] * 20, [*before, *chosen])
        assert set(np.flatnonzero(worlds.gaps[1] <= 0)) == expected
        assert size == len(expected)


def flip(change, *arguments):
    with np.errstate(over="ignore"):  # Python runs the kernel's source, with its unsigned tricks
        return change(*arguments)


@given(st.integers(0, 99), st.integers(1, 60))
def test_a_removal_that_is_broken_off_leaves_no_trace(seed, most_work):
    env = threshold_env(nx.gnp_random_graph(20, 0.2, seed), 0.4, beta=1)
    instance, seen = env.instance, env.reset(seed=0)[0]
    worlds = draw_worlds(instance.model.arcs, seen["active"], np.uint64(0), 1)
    problem = problem_for(instance, seen, worlds, prices_of(instance, seen))
    supports = new_supports(problem)
    size = sum(flip(add_seed, problem, supports, node) for node in range(6))
    before = worlds.gaps.tolist(), supports.margins.tolist()
    loss = flip(remove_seeds, problem, supports, np.arange(3), most_work)
    if loss == np.inf:
        assert (worlds.gaps.tolist(), supports.margins.tolist()) == before
    else:
        rest = naive_closure(arcs_of(instance.graph), [0.4] * 20, range(3, 6))
        assert size - loss == len(rest)
        assert not rest & set(supports.fallen[: int(loss)])


def test_the_last_trial_counts_by_the_chance_that_it_happens():
    """Half a chance of a star of 21 beats a pair, but not under the hard rule."""
    arcs = [(0, leaf, 1) for leaf in range(1, 21)] + [(21, 22, 1), (23, 24, 1)]
    costs = [2] + [9] * 20 + [1] * 4
    for rule, expected in (("expected", [0]), ("hard", [21])):
        env = threshold_env(graph_of(arcs, 25), 0.5, beta=1, cost=costs, budget=1, budget_rule=rule)
        (node,) = play(env, agents.make("search", moves=100), 0)[0]
        assert [21 if node == 23 else node] == expected


def test_a_set_of_the_published_size_tips_a_dense_graph(shared):
    graph = load_graph(shared("data/paper/socfb-Mich67.graph.txt"), directed=False)
    settings = {"diffusion": "linear-threshold", "threshold": 0.5}
    seed_nodes = agents.choose_seeds(graph, 164, **settings)
    reached = agents.expected_spread(threshold_env(graph, 0.5).instance, seed_nodes).spread
    assert reached >= 0.995 * graph.num_nodes


@pytest.mark.parametrize("low", [0.02, 0.2, 0.4])
def test_under_hidden_thresholds_it_is_not_behind_greedy(low):
    settings = {"diffusion": "linear-threshold", "threshold": Uniform(low, 1 - low), "budgets": 10}
    board = agents.evaluate("lesmis", ["mc-greedy", "search,moves=2000"], episodes=40, **settings)
    (row,) = [row for row in board.rows if row["agent"] != "mc-greedy"]
    assert row["percent"] + 2 * (row["percent_high"] - row["percent"]) >= 100


def test_a_plan_that_foresaw_every_answer_is_followed_and_beats_the_drafts(monkeypatch):
    calls, anneal = [], workbench.anneal
    monkeypatch.setattr(workbench, "anneal", lambda *x: calls.append(1) or anneal(*x))
    env = threshold_env(TOWN, 0.5, beta=1, budget=70)
    assert spread(env, moves=2000) > 1.02 * spread(env, "draft-greedy")
    assert len(calls) < 40  # those of the first plan, and none for each trial


@pytest.mark.parametrize("name", ["search", "wave-search"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"budget_rule": "hard", "cost": np.linspace(0.3, 3, 150), "beta": 1},
        {"beta": HiddenBeta(), "wave": 7},
        {"beta": 1, "wave": "all", "threshold": Uniform(0.3, 0.6)},
        {"wave": "all", "threshold": Uniform(0, 0.5)},
        {"beta": [0, 1] * 75, "max_trials": [1, 1, 0] * 50, "threshold": 1},
    ],
    ids=range(6),
)
def test_a_long_episode_is_legal_spends_its_budget_and_repeats_itself(name, settings):
    settings = {"threshold": 0.8, "budget": 65} | settings
    env = threshold_env(random_graph(np.random.default_rng(0), 150), **settings)
    agent = agents.make(name, **{"moves": 50} if name == "search" else {"effort": 0.003})
    actions, observation, _ = play(env, agent, 0)
    assert not observation["action_mask"].any()
    play(env, agent, 1)
    assert play(env, agent, 0)[0] == actions


def test_one_long_wave_under_hidden_thresholds_beats_the_best_connected_by_far():
    settings = {"diffusion": "linear-threshold", "threshold": Uniform(0.3, 0.6)}
    instance = threshold_env(TOWN, settings["threshold"]).instance
    ours, theirs = (
        agents.expected_spread(instance, agents.choose_seeds(TOWN, 90, agent=x, **settings))
        for x in ("wave-search,effort=0.1", "max-degree")
    )
    assert ours.spread_low > 1.5 * theirs.spread_high


@pytest.mark.parametrize("budget", [12, 62])
def test_more_restarts_are_never_worse_and_threads_change_nothing(budget):
    env = threshold_env(TOWN, 0.5, beta=1, budget=budget)
    spreads = [[spread(env, seed=x, moves=60, restarts=y) for y in (1, 2, 6)] for x in range(4)]
    assert (np.diff(spreads) >= 0).all()
    assert np.diff(spreads).any()
    agent = agents.make("search", moves=60, restarts=6)
    with using_threads(3):
        on_three = play(env, agent, 0)[0]
    assert on_three == play(env, agent, 0)[0]


@pytest.mark.parametrize("settings", [{}, {"wave": 3}, {"threshold": Uniform(0.3, 0.6), "beta": 1}])
def test_restarts_play_where_something_is_left_to_luck(settings):
    env = threshold_env("lesmis", **{"threshold": 0.5, "budget": 6} | settings)
    assert not play(env, agents.make("search", moves=50, restarts=3), 0)[1]["action_mask"].any()
    with pytest.raises(ValueError, match="restarts must be"):
        agents.make("search", restarts=0)


def test_one_wave_asks_the_very_plan_that_won_among_the_restarts(monkeypatch):
    plans, update = [], Planner.update
    monkeypatch.setattr(Planner, "update", lambda *x: plans.append(update(*x)) or plans[-1])
    env = threshold_env("social", Uniform(0.3, 0.6), beta=1, budget=12, wave="all")
    actions = play(env, agents.make("search", moves=500, restarts=2), 0)[0]
    assert actions == plans[0].nodes.tolist()


def test_stored_rows_of_the_planners_stay_under_earlier_names(tmp_path):
    stored = stored_rows(shutil.copytree(STORED / "planner-results-v3", tmp_path / "out"))
    names = ["search,moves=100", "wave-search,effort=0.01"]
    settings = {"diffusion": "linear-threshold", "threshold": 0.8, "wave": 4, "episodes": 2}
    with pytest.warns(UserWarning, match="rows stay as") as said:
        agents.evaluate("lesmis", names, budgets=[60, 61], out=tmp_path / "out", **settings)
    assert len(said) == 2
    for row in stored:
        row["agent"] += " (earlier 1)"
        assert row in stored_rows(tmp_path / "out")
