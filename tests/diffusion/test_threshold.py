import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from helpers import WEIGHTED, assert_mean, graph_of, naive_closure, threshold_env
from test_world import splitmix

import imma_env
from imma_env import IMMAEnv, Uniform
from imma_env.graphs.generators import random_graph


@pytest.mark.parametrize("threshold", [Uniform(0, 1), Uniform(0.3, 0.6), 0.5, 0, 1])
@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_equals_a_naive_one_on_the_same_draws_in_any_order(threshold, seed):
    rng = np.random.default_rng(seed)
    weights = ("weighted-cascade", 0.3)[seed % 2]
    env = threshold_env(random_graph(rng, 40), threshold, beta=1, edge_probability=weights)
    graph, seed_nodes = env.instance.graph, rng.choice(40, 5, replace=False)
    arcs = dict(
        zip(zip(graph.sources, graph.targets, strict=True), graph.probabilities, strict=True)
    )
    for _ in range(3):
        observation = env.reset(seed=seed)[0]
        key = int(env._episodes.state.status["key"][0])
        draws = np.array([(splitmix(key, 2**61 + node) >> 11) / 2**53 for node in range(40)])
        low, high = env.instance.threshold.T
        total = 0
        for node in rng.permutation(seed_nodes):
            if observation["action_mask"][node]:
                observation, reward, *_ = env.step(node)
                total += reward
        active = naive_closure(arcs, low + draws * (high - low), seed_nodes)
        assert (set(np.flatnonzero(observation["active"])), total) == (active, len(active))
        pressure = np.bincount(
            graph.targets, graph.probabilities * observation["active"][graph.sources], 40
        )
        assert observation["pressure"] == pytest.approx(pressure, abs=1e-6)


@pytest.mark.parametrize(
    ("friends", "needed"), [(6, 3), (10, 5), (10, 3), (10, 7), (49, 49), (3, 1)]
)
def test_rounding_does_not_decide(friends, needed):
    star = graph_of([(leaf + 1, 0, 1 / friends) for leaf in range(friends)], friends + 1)
    env = threshold_env(star, needed / friends, beta=1)
    env.reset(seed=0)
    assert [env.step(leaf + 1)[1] for leaf in range(needed)] == [1] * (needed - 1) + [2]


def test_a_hidden_threshold_is_uniform_and_stays_for_the_episode():
    star = graph_of([(leaf + 1, 0, 0.2) for leaf in range(4)], 5)
    env, turned = threshold_env(star, Uniform(0.1, 0.9), beta=1), []
    for seed in range(3000):
        env.reset(seed=seed)
        turned.append([env.step(leaf + 1)[0]["active"][0] for leaf in range(4)])
    assert_mean(turned, [0.125, 0.375, 0.625, 0.875])


def test_the_instance_shows_ranges_and_the_observation_no_draw():
    env = gym.make("IMMA-Threshold-v0")
    np.testing.assert_equal(env.reset(seed=1), env.reset(seed=2))
    assert np.unique(env.unwrapped.instance.threshold, axis=0).tolist() == [[0, 1]]
    assert env.reset()[0]["pressure"].dtype == np.float32
    assert "pressure" not in gym.make("IMMA-v0").reset()[0]


def test_known_thresholds_come_from_an_array_a_mapping_or_the_table(write):
    values, graph = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], graph_of(WEIGHTED)
    table = write(
        "n.csv", "label,threshold\n" + "".join(f"{x},{y}\n" for x, y in enumerate(values))
    )
    for env in (
        threshold_env(graph, values),
        threshold_env(graph, dict(enumerate(values))),
        threshold_env(graph, None, nodes=table),
    ):
        assert env.instance.threshold.T.tolist() == [values, values]
    with pytest.warns(UserWarning, match="'threshold' is not used.*diffusion="):
        IMMAEnv(graph, nodes=table)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: threshold_env("karate", 1.5), r"threshold must be a number in \[0, 1\]"),
        (lambda: threshold_env("karate", float("nan")), "threshold must be"),
        (lambda: threshold_env("karate", (0.3, 0.6)), r"threshold.*Uniform\(low, high\)"),
        (lambda: Uniform(0.6, 0.3), "threshold.*low <= high"),
        (lambda: IMMAEnv("karate", threshold=0.5), "threshold.*diffusion='linear-threshold'"),
        (lambda: IMMAEnv("karate", diffusion="linear-treshold"), "diffusion.*did you mean"),
    ],
)
def test_errors_name_the_argument(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_rendering_shows_the_pressure():
    frames = {}
    for mode in ("ansi", "rgb_array"):
        for weight in (0.2, 0.4):
            env = threshold_env(graph_of([(0, 1, weight)], 3), 0.5, beta=1, render_mode=mode)
            env.reset(seed=0)
            env.step(0)
            frames[mode, weight] = env.render()
    assert "0.2" in frames["ansi", 0.2]
    assert (frames["rgb_array", 0.2] != frames["rgb_array", 0.4]).any()


def test_pressure_above_1_stays_in_the_observation_space():
    env = threshold_env(graph_of([(u, 3, 0.9) for u in range(3)], 4), 1, beta=1)
    env.reset(seed=0)
    observation = [env.step(node)[0] for node in range(3)][-1]
    assert observation["pressure"][3] == pytest.approx(2.7)
    assert observation in env.observation_space


def test_each_node_may_have_a_range_of_its_own():
    lows = np.linspace(0, 0.5, 34)
    by_label = dict(reversed(list(enumerate(lows))))
    for low in (lows, lows.tolist(), by_label, pd.Series(by_label)):
        ranges = imma_env.Uniform(low, lows + 0.25)
        env = gym.make("IMMA-Threshold-v0", graph="karate", threshold=ranges, beta=ranges)
        instance = gym.make(type(env.spec).from_json(env.spec.to_json())).unwrapped.instance
        assert instance.threshold.tolist() == np.stack([lows, lows + 0.25], axis=1).tolist()
        assert ((lows <= instance.beta) & (instance.beta <= lows + 0.25)).all()
    with pytest.raises(ValueError, match="at index 21"):
        imma_env.Uniform(lows, 0.31)
    with pytest.raises(ValueError, match="unlike node 21"):
        threshold_env("karate", imma_env.Uniform(by_label, 0.31))
    with pytest.raises(ValueError, match="threshold has the wrong length"):
        threshold_env("karate", imma_env.Uniform(lows[:5], 1))
