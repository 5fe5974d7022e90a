import gymnasium as gym
import numpy as np
import pytest
from helpers import arcs_of, naive_closure, threshold_env

import agents
import imma_env
from imma_env import IMMAEnv, NodeFeatures, Shortlist, Uniform, node_features, shortlist_features
from imma_env.graphs.generators import random_graph


@pytest.mark.parametrize("seed", range(6))
def test_the_columns_equal_naive_ones_through_an_episode(seed):
    rng, threshold = np.random.default_rng(seed), (0.25, 0.5)[seed % 2]
    graph = random_graph(rng, 40)
    env, arcs = Shortlist(threshold_env(graph, threshold, budget=6), 12), arcs_of(graph)
    degrees = np.bincount(graph.sources, minlength=40)
    worth = 1 + np.bincount(graph.sources, np.minimum(1, graph.probabilities / threshold), 40)

    def progress(nodes):
        active = np.isin(np.arange(40), list(nodes))
        pressure = np.bincount(graph.targets, graph.probabilities * active[graph.sources], 40)
        return pressure / threshold * ~active

    table, over = env.reset(seed=seed)[0], False
    while not over:
        seen = env.unwrapped.observe()
        active = set(np.flatnonzero(seen["active"]))
        assert not table[seen["action_mask"][env.nodes] == 0].any()
        for row in np.flatnonzero(env.action_masks()):
            node = env.nodes[row]
            after = naive_closure(arcs, [threshold] * 40, {*active, node})
            gain, old, new = len(after) - len(active), progress(active), progress(after)
            logs = [seen["beta"][node], seen["next_cost"][node], 1 + degrees[node], gain]
            logs += [max(gain + (new - old).sum(), 0.1), gain + max((new**2 - old**2) @ worth, 0)]
            expected = [1, seen["budget"][0] / 6, *np.log(logs), old[node]]
            assert table[row] == pytest.approx(expected, abs=1e-5)
        table, _, over, _, _ = env.step(rng.choice(np.flatnonzero(env.action_masks())))


@pytest.mark.parametrize("threshold", [None, 0.2, 0.5, Uniform(0.2, 0.6)])
def test_the_function_gives_what_the_wrapper_has_kept_up(threshold):
    inner = (
        IMMAEnv(budget=12) if threshold is None else threshold_env("social", threshold, budget=12)
    )
    env, rng = Shortlist(inner), np.random.default_rng(0)
    for seed in range(2):
        table, over = env.reset(seed=seed)[0], False
        while not over:
            nodes, fresh = shortlist_features(inner.instance, inner.observe())
            assert nodes.tolist() == env.nodes.tolist()
            np.testing.assert_allclose(
                table, fresh, atol=0 if inner.instance.model.is_certain else 1e-5, rtol=0
            )
            if "log_reach_4" in env.names:
                reach = node_features(inner.instance, inner.observe())[
                    nodes, NodeFeatures.names.index("log_reach_4")
                ]
                assert table[:, -1] == pytest.approx(reach * table[:, 0], abs=1e-5)
            table, _, over, _, _ = env.step(rng.choice(np.flatnonzero(env.action_masks())))


def test_a_list_that_runs_out_moves_on_so_that_an_episode_can_end():
    env = Shortlist(IMMAEnv("karate", beta=0.01, max_trials=1, edge_probability=0), 4)
    env.reset(seed=0)
    first, over = env.nodes.tolist(), False
    while not over:
        *_, over, _, info = env.step(env.action_masks().argmax())
        assert not info["invalid_action"]
    assert env.unwrapped.observe()["trials"].tolist() == [1] * 34
    assert (env.reset(), env.nodes.tolist())[1] == first


def test_a_spec_holds_the_size_and_errors_name_the_argument():
    env = Shortlist(gym.make("IMMA-Majority-v0"), 7)
    assert gym.make(type(env.spec).from_json(env.spec.to_json())).action_space.n == 7
    env.reset()
    with pytest.raises(ValueError, match="from 0 to 6"):
        env.step(-1)
    with pytest.raises(ValueError, match="size must be"):
        Shortlist(gym.make("IMMA-v0"), 0)


@pytest.mark.parametrize("between", [lambda env: env, gym.wrappers.RecordEpisodeStatistics])
def test_a_graph_observation_refuses_rows_by_rank(between):
    with pytest.raises(TypeError, match="go by rank"):
        imma_env.ResidualGraphObservation(between(Shortlist(IMMAEnv("karate"))))


@pytest.mark.parametrize("convert", [np.float32, np.float64, np.ndarray.tolist])
@pytest.mark.parametrize("env_id", ["IMMA-v0", "IMMA-Majority-v0"])
def test_an_observation_from_a_buffer_of_floats_gives_the_same(env_id, convert):
    env = gym.make(env_id).unwrapped
    env.reset(seed=0)
    observation = [env.step(node)[0] for node in range(6)][-1]
    converted = {key: convert(values) for key, values in observation.items()}
    for function in (shortlist_features, node_features, imma_env.residual_graph):
        np.testing.assert_equal(*(function(env.instance, x) for x in (observation, converted)))
    agent = agents.make("max-degree-prob")
    agent.reset(env.instance)
    assert agent.act(converted) == agent.act(observation)
    with pytest.raises(ValueError, match=r"whole number in observation\['trials'\]"):
        shortlist_features(env.instance, observation | {"trials": observation["trials"] + 0.5})


def test_a_masked_row_is_refused_by_the_number_that_was_given():
    settings = {"graph": "karate", "max_trials": 1, "invalid_action": "raise"}
    single = Shortlist(gym.make("IMMA-v0", **settings))
    batch = imma_env.VectorShortlist(gym.make_vec("IMMA-v0", 1, **settings))
    for env, action in ((single, 3), (batch, [3])):
        env.reset(seed=0)
        node = np.ravel(env.nodes)[3]
        assert node != 3
        env.step(action)
        with pytest.raises(ValueError, match=f"action 3 is masked: node {node} "):
            env.step(action)


def test_the_advice_for_another_kind_of_vector_env_works():
    with pytest.raises(TypeError, match=r"vectorization_mode='sync' and wrappers=.Shortlist"):
        imma_env.VectorShortlist(gym.make_vec("IMMA-v0", 2, "sync"))
    envs = gym.make_vec("IMMA-v0", 2, vectorization_mode="sync", wrappers=[Shortlist])
    assert envs.reset(seed=0)[0].shape == (2, 256, 9)
