import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import ASYMMETRIC, assert_mean, graph_of, play
from hypothesis import given
from hypothesis import strategies as st

import agents
from imma_env import IMMAEnv


def test_mean_cost_equals_the_budget_under_the_expected_rule():
    env = IMMAEnv(nx.empty_graph(30), budget=3.3, cost=np.linspace(0.5, 2.5, 30))
    agent = agents.make("random")
    spent = [play(env, agent, seed)[2]["spent"] for seed in range(4000)]
    assert min(spent) < 3.3 < max(spent)
    assert_mean(spent, 3.3)


def test_the_last_trial_happens_with_probability_left_over_cost():
    env = IMMAEnv(nx.empty_graph(2), budget=1, cost=4, beta=1)
    happened = []
    for seed in range(3000):
        env.reset(seed=seed)
        observation, reward, over, _, info = env.step(0)
        assert over
        assert (info["cost"], observation["trials"][0]) == (4 * reward, reward)
        assert observation["budget"][0] == 1 - reward
        happened.append(reward)
    assert_mean(happened, 0.25)


@pytest.mark.parametrize("rule", ["expected", "hard"])
@pytest.mark.parametrize(
    ("cost", "budget", "trials"),
    [
        (0.1, 1, 10),
        (0.1, 0.3, 3),
        (0.7, 2.1, 3),
        (np.float32(0.1), 1, 10),
        (1e-13, 1e-12, 10),
        (1e9 / 3, 1e9, 3),
        (0.001, 30, 30_000),
    ],
)
def test_rounding_never_adds_or_removes_a_trial(rule, cost, budget, trials):
    settings = {"beta": 0, "cost_growth": 1, "max_trials": 1000, "budget_rule": rule}
    env = IMMAEnv(nx.empty_graph(40), cost=cost, budget=budget, **settings)
    env.reset(seed=0)
    for step in range(trials):
        observation, _, over, _, info = env.step(step % 40)
        assert over == (step == trials - 1)
    assert (observation["trials"].sum(), observation["budget"][0]) == (trials, 0)
    assert info["spent"] == budget


def test_the_hard_rule_masks_what_is_unaffordable():
    env = IMMAEnv(nx.empty_graph(3), budget=2.5, budget_rule="hard", beta=0, cost=[1, 2, 3])
    assert env.reset(seed=0)[0]["action_mask"].tolist() == [1, 1, 0]
    observation, _, over, _, _ = env.step(0)
    assert (observation["action_mask"].tolist(), over) == ([1, 0, 0], False)
    assert observation["next_cost"] == pytest.approx([1.2, 2, 3])
    assert env.step(0)[2]


def test_a_masked_action_wastes_the_first_cost_or_what_is_left():
    env = IMMAEnv(nx.empty_graph(2), budget=5, beta=1, cost=2, cost_growth=3)
    env.reset(seed=0)
    env.step(0)
    for cost, is_last in ((2, False), (1, True)):
        observation, reward, over, _, info = env.step(0)
        assert (reward, over, info["cost"], info["invalid_action"]) == (0, is_last, cost, True)
        assert observation["trials"].tolist() == [1, 0]


def test_a_masked_action_raises_if_asked_to_and_changes_nothing():
    env = IMMAEnv(nx.empty_graph(["Zoë", "b"]), beta=1, invalid_action="raise")
    env.reset(seed=0)
    env.step(0)
    with pytest.raises(ValueError, match="'Zoë' is already active"):
        env.step(0)
    assert env.step(1)[4]["spent"] == 2


@pytest.mark.parametrize(
    "arguments", [{"budget": 0}, {"budget": 0.5, "budget_rule": "hard"}, {"max_trials": 0}]
)
def test_an_episode_with_no_legal_action_ends_at_the_first_step(arguments):
    env = gym.make("IMMA-v0", invalid_action="raise", **arguments)
    assert not env.reset(seed=0)[0]["action_mask"].any()
    _, reward, over, _, info = env.step(3)
    assert (reward, over, info["spread"], info["spent"]) == (0, True, 0, 0)


@given(
    seed=st.integers(0, 2**32),
    budget=st.floats(0, 12),
    rule=st.sampled_from(["expected", "hard"]),
    beta=st.lists(st.floats(0, 1), min_size=6, max_size=6),
    cost=st.lists(st.floats(0.25, 4), min_size=6, max_size=6),
    max_trials=st.lists(st.integers(0, 3), min_size=6, max_size=6),
    actions=st.lists(st.integers(0, 5), min_size=1, max_size=12),
)
def test_properties_of_any_action_sequence(seed, budget, rule, beta, cost, max_trials, actions):
    settings = {"beta": beta, "cost": cost, "max_trials": max_trials, "budget_rule": rule}
    env = IMMAEnv(graph_of(ASYMMETRIC), budget=budget, **settings)
    env.reset(seed=seed)
    total = paid = 0
    for step in range(50):  # every step costs at least 0.25
        observation, reward, over, truncated, info = env.step(actions[step % len(actions)])
        total, paid = total + reward, paid + info["cost"]
        assert observation in env.observation_space
        assert total == info["spread"] == observation["active"].sum()
        assert paid == pytest.approx(info["spent"])
        assert (observation["trials"] <= max_trials).all()
        assert rule == "expected" or info["spent"] <= budget
        assert over == (not observation["action_mask"].any())
        assert not truncated
        if over:
            return
        legal = (observation["active"] == 0) & (observation["trials"] < max_trials)
        if rule == "hard":
            legal &= cost * 1.2 ** observation["trials"] <= budget - paid + 1e-12 * budget
        assert observation["action_mask"].tolist() == legal.tolist()
    pytest.fail("the episode did not end")
