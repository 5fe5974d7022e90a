"""Large budgets and restarts."""

import shutil

import networkx as nx
import numpy as np
import pytest
from helpers import STORED, arcs_of, naive_closure, play, stored_rows, threshold_env
from hypothesis import given
from hypothesis import strategies as st

import agents
from agents.planning import long_situation
from agents.planning.long_planner import LongPlanner
from agents.planning.revocable import add_seed, new_supports, remove_seed
from agents.planning.situation import is_long, prices_of, problem_for
from imma_env import HiddenBeta, Uniform
from imma_env.features.gains.worlds import draw_worlds
from imma_env.graphs.generators import random_graph
from imma_env.support.threads import using_threads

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
            size -= flip(remove_seed, problem, supports, node)
        else:
            size += flip(add_seed, problem, supports, node)
        chosen ^= {node}
        expected = naive_closure(arcs_of(instance.graph), [threshold] * 20, [*before, *chosen])
        assert set(np.flatnonzero(worlds.gaps[1] <= 0)) == expected
        assert size == len(expected)


def flip(change, *arguments):
    with np.errstate(over="ignore"):  # Python runs the kernel's source, with its unsigned tricks
        return change(*arguments)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"budget": 60}, False),
        ({"budget": 60.9}, False),
        ({"budget": 61}, True),
        ({"budget": 6.1, "cost": 0.1}, True),
        ({"budget": 50, "cost": [0.01] + [1] * 99}, False),
        ({"budget": 1e6, "max_trials": [1] * 60 + [0] * 40}, False),
    ],
)
def test_a_budget_is_long_if_it_may_buy_more_than_60_trials(settings, expected):
    assert is_long(threshold_env(nx.path_graph(100), 0.5, **settings).instance) is expected


def test_a_plan_that_foresaw_every_answer_is_followed_and_beats_the_drafts(monkeypatch):
    calls, improve = [], long_situation.improve_by_swaps
    monkeypatch.setattr(
        long_situation, "improve_by_swaps", lambda *x: calls.append(1) or improve(*x)
    )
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
    plans, first_plan = [], LongPlanner.first_plan
    monkeypatch.setattr(LongPlanner, "first_plan", lambda *x: plans.append(first_plan(*x)))
    env = threshold_env("social", Uniform(0.3, 0.6), beta=1, budget=12, wave="all")
    actions = play(env, agents.make("search", moves=500, restarts=2), 0)[0]
    assert actions == plans[0].tolist()


def test_stored_rows_go_on_at_short_budgets_and_are_set_aside_at_long_ones(tmp_path, monkeypatch):
    monkeypatch.setattr("agents.evaluation.report.page.draw_plots", lambda *_: {})
    stored = stored_rows(shutil.copytree(STORED / "planner-results-v3", tmp_path / "out"))
    names = ["search,moves=100", "wave-search,effort=0.01"]
    settings = {"diffusion": "linear-threshold", "threshold": 0.8, "wave": 4, "episodes": 2}
    with pytest.warns(UserWarning, match="except on the instances") as said:
        agents.evaluate("lesmis", names, budgets=[60, 61], out=tmp_path / "out", **settings)
    assert len(said) == 2
    agents.evaluate("lesmis", names, budgets=60, out=tmp_path / "new", **settings)
    assert stored_rows(tmp_path / "new") == [row for row in stored if row["budget"] == "60"]
    for row in stored:
        row["agent"] += " (earlier 1)" * (row["budget"] == "61")
        assert row in stored_rows(tmp_path / "out")
