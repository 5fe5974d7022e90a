import itertools
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import imma_env
from imma_env import HiddenBeta, IMMAEnv

SETTINGS = {
    "cascade": {},
    "hard": {"budget_rule": "hard"},
    "hidden betas": {"beta": HiddenBeta(), "group": "imma:communities"},
    "known thresholds": {"diffusion": "linear-threshold", "threshold": 0.4},
    "all hidden": {"diffusion": "linear-threshold", "beta": HiddenBeta()},
}


@pytest.fixture(params=SETTINGS)
def settings(request):
    return {"graph": "karate", "budget": 11.5} | SETTINGS[request.param]


@pytest.mark.parametrize("wrap", [lambda env: env, imma_env.NodeFeatures, imma_env.Shortlist])
def test_nothing_gives_away_a_pending_answer(settings, wrap):
    env = wrap(IMMAEnv(wave=4, render_mode="ansi", **settings))
    seen, rewards = set(), set()
    for seed in range(12):
        env.reset(seed=seed)
        steps = [env.step(action) for action in (0, 3, 7)]
        drawn = sorted(env.unwrapped.spread_graph())
        seen.add(repr((pickle.dumps(steps), env.render(), drawn)))
        rewards.add(env.step(9)[1])
    assert len(seen) == 1
    assert len(rewards) > 2


def test_the_order_of_asks_within_a_wave_changes_nothing(settings):
    env = IMMAEnv(wave=3, **settings)
    for seed in range(5):
        results = []
        for order in itertools.permutations((0, 1, 33)):
            env.reset(seed=seed)
            results.append([env.step(node) for node in order][-1])
        assert all(data_equivalence(result, results[0], exact=True) for result in results)


def test_a_seed_gives_the_same_world_at_any_size_of_wave(settings):
    nodes = (0, 33, 2, 32, 1, 16)
    at_once, singly = IMMAEnv(wave=6, **settings), IMMAEnv(**settings)
    for seed in range(20):
        at_once.reset(seed=seed)
        ours = [at_once.step(node) for node in nodes][-1]
        theirs, _ = singly.reset(seed=seed)
        for node in nodes:
            if not theirs["active"][node]:
                theirs, *_ = singly.step(node)
        assert ours[0]["active"].tolist() == theirs["active"].tolist()
        assert ours[1] == ours[4]["spread"] == theirs["active"].sum()


def test_whole_episodes_keep_the_books(settings):
    env, rng = IMMAEnv(wave=4, **settings), np.random.default_rng(0)
    for seed in range(30):
        observation, is_over = env.reset(seed=seed)[0], False
        total, trials = 0, 0
        while not is_over:
            node = rng.choice(np.flatnonzero(observation["action_mask"])[:6])
            observation, reward, is_over, _, info = env.step(node)
            total += reward
            trials += info["cost"] > 0
            assert observation["pending"].sum() == (0 if is_over else trials % 4)
            may_be_asked = (observation["active"] + observation["pending"] == 0) & (
                observation["trials"] < 5
            )
            if env.instance.budget_rule == "hard":
                may_be_asked &= observation["next_cost"] <= observation["budget"][0] + 1e-6
            elif is_over:
                may_be_asked[:] = False
            assert observation["action_mask"].tolist() == may_be_asked.tolist()
        assert total == observation["active"].sum()


def test_the_answers_come_when_no_one_else_can_be_asked_and_retries_follow():
    env = IMMAEnv(nx.empty_graph(2), beta=[0, 1], wave=5, max_trials=2)
    env.reset(seed=0)
    assert env.step(0)[0]["pending"].tolist() == [1, 0]
    observation, reward, is_over, _, info = env.step(1)
    assert (reward, is_over, info["accepted"]) == (1, False, 1)
    assert observation["action_mask"].tolist() == [1, 0]
    assert env.step(0)[2]


def test_a_pending_node_cannot_be_asked_again():
    env = IMMAEnv("karate", wave=3, invalid_action="raise")
    env.reset(seed=0)
    env.step(4)
    with pytest.raises(ValueError, match="has not answered yet"):
        env.step(4)


def test_a_wave_may_be_ended_early():
    env = IMMAEnv(nx.empty_graph(4), beta=1, wave=3)
    env.reset(seed=0)
    env.step(2)
    observation, reward, is_over, _, info = env.end_wave()
    assert (reward, is_over, info["cost"]) == (1, False, 0)
    assert observation["active"].tolist() == [0, 0, 1, 0]


def test_a_reset_in_the_middle_of_a_wave_goes_on_with_it(settings):
    env = IMMAEnv(wave=3, **settings)
    env.reset(seed=0)
    observation = [env.step(node) for node in (0, 33)][-1][0]
    by_labels = {"trials": {0: 1, 33: 1}, "pending": [0, 33]}
    for options in ({"observation": observation}, by_labels):
        assert data_equivalence(env.reset(seed=1, options=options)[0], observation, exact=True)
        assert not env.step(5)[0]["pending"].any()


def test_the_spread_graph_and_the_text_show_waves():
    graph = nx.DiGraph([("a", "b"), ("c", "d"), ("e", "f")])
    env = IMMAEnv(graph, beta=1, wave=2, budget=3, render_mode="ansi")
    env.reset(seed=0)
    env.step(0)
    assert "pending 1 of 2" in env.render()
    env.step(2)
    assert "2 of 2 accepted, 4 newly active" in env.render()
    env.step(4)
    drawn = env.spread_graph()
    assert dict(drawn.nodes(data="wave")) == {"a": 1, "b": 1, "c": 1, "d": 1, "e": 2, "f": 2}
    assert [node for node, is_seed in drawn.nodes(data="seed_node") if is_seed] == ["a", "c", "e"]
    assert sorted(drawn.edges) == sorted(graph.edges)


def test_a_frame_marks_the_pending():
    frames = []
    for wave in (2, 3):  # with a beta of 0, the two differ only in who is pending
        env = IMMAEnv("karate", beta=0, wave=wave, render_mode="rgb_array")
        env.reset(seed=0)
        env.step(0)
        env.step(33)
        frames.append(env.render()[100:540])
    assert (frames[0] != frames[1]).any()


def test_only_waves_add_the_key():
    assert "pending" not in gym.make("IMMA-Waves-v0", wave=1).observation_space.keys()  # noqa: SIM118
    assert "accepted" not in gym.make("IMMA-Waves-v0").observation_space.keys()  # noqa: SIM118


@pytest.mark.parametrize("wave", [0, -1, 2.5, "5", True, None])
def test_a_faulty_wave_is_named(wave):
    with pytest.raises(ValueError, match="wave must be"):
        IMMAEnv("karate", wave=wave)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pending": [0]}, "its trials must count"),
        ({"pending": [0, 1], "trials": {0: 1, 1: 1}}, "their answers would have come"),
        ({"pending": [0], "active": [0], "trials": {0: 1}}, "both pending and active"),
    ],
)
def test_an_impossible_wave_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        IMMAEnv("karate", wave=2).reset(options=options)
