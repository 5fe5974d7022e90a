"""Resets at a given state."""

import copy
from collections import defaultdict
from functools import partial

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import WEIGHTED, assert_mean, assert_same_mean, graph_of, threshold_env

import agents
from imma_env import IMMAEnv, Uniform

MODELS = [
    {},
    *({"diffusion": "linear-threshold", "threshold": x} for x in (Uniform(), Uniform(0.25, 0.7))),
]


def finish(env, observation):
    over = not observation["action_mask"].any()
    while not over:
        observation, _, over, _, _ = env.step(observation["action_mask"].argmax())
    return [*observation["active"], *observation["trials"]]


@pytest.mark.parametrize("model", MODELS)
def test_going_on_from_a_state_has_the_law_of_the_episode_that_reached_it(model):
    env = IMMAEnv(graph_of(WEIGHTED), beta=0.6, budget=3.5, **model)
    twin, by_state = IMMAEnv.from_instance(env.instance), defaultdict(list)
    for seed in range(5000):
        env.reset(seed=seed)
        state = env.step(0)[0]
        # The very seed of the real episode must not bring back its world.
        resumed, info = twin.reset(seed=seed, options={"observation": state})
        assert all(np.array_equal(resumed[key], state[key]) for key in state)
        assert (info["spread"], info["spent"]) == (state["active"].sum(), 1)
        by_state[state["active"].tobytes()].append((finish(env, state), finish(twin, resumed)))
    common = [np.array(pairs) for pairs in by_state.values() if len(pairs) > 300]
    assert len(common) >= 3
    for pairs in common:
        assert_same_mean(pairs[:, 0], pairs[:, 1])
        real, imagined = pairs[:, :, :6].sum(axis=2).T
        assert_mean((real - real.mean()) * (imagined - imagined.mean()), 0)


def test_a_state_by_label():
    graph = nx.path_graph(["ann", "bob", "cy", "di"])
    env = threshold_env(graph, 1, beta=0.5, budget=10)
    state = {"active": ["ann"], "trials": {"ann": 1, "cy": 2}}
    observation, info = env.reset(seed=0, options=state)
    assert (info["spread"], info["spent"]) == (1, pytest.approx(3.2))
    assert observation["action_mask"].tolist() == [0, 1, 1, 1]
    assert observation["pressure"].tolist() == [0, 0.5, 0, 0]
    assert observation["next_cost"][2] == pytest.approx(1.44)
    assert env.reset(options=state | {"budget": 2})[0]["budget"] == 2
    results = [(env.reset(seed=seed, options=state), env.step(2))[1] for seed in range(20)]
    assert {(reward, info["spread"]) for _, reward, _, _, info in results} == {(0, 1), (3, 4)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"active": ["zoe"]}, "unknown label 'zoe'"),
        ({"trials": {"cy": 6}}, "'cy' has more trials"),
        ({"trials": {"cy": -1}}, "'cy' must be a whole number"),
        ({"trials": {"di": 1}}, "'di' has beta 1"),
        ({"active": ["bob"]}, "'ann' cannot be inactive"),
        ({"trials": {"ann": 5, "bob": 5}}, "node 'ann' the most"),
        ({"active": [], "trails": {}}, "did you mean 'trials'"),
    ],
)
@pytest.mark.parametrize("model", [{}, {"diffusion": "linear-threshold", "threshold": 0.9}])
def test_a_bad_state_names_the_node_and_leaves_the_env_as_it_was(options, message, model):
    env = IMMAEnv(
        nx.path_graph(["ann", "bob", "cy", "di"]), beta=[0.5, 0.5, 0.5, 1], budget=9, **model
    )
    env.reset(seed=0)
    untouched = copy.deepcopy(env)
    with pytest.raises(ValueError, match=message):
        env.reset(seed=5, options=options)
    for each in (lambda x: x.step(0), lambda x: x.reset(), lambda x: x.step(1)):
        np.testing.assert_equal(each(env), each(untouched))


def test_a_rollout_planner_does_not_beat_the_optimum_and_one_with_copies_does():
    env = gym.make("IMMA-Tiny-v0").unwrapped
    model, optimum = IMMAEnv.from_instance(env.instance), agents.make("optimal").value(env.instance)

    def honest(state, seed, node):
        model.reset(seed=seed, options={"observation": state})
        return sum(finish(model, model.step(node)[0])[:9])

    def cheating(state, seed, node):
        twin = copy.deepcopy(env)
        return sum(finish(twin, twin.step(node)[0])[:9])

    for value, is_ahead in ((honest, False), (cheating, True)):
        spreads = []
        for seed in range(150):
            state, over = env.reset(seed=seed)[0], False
            while not over:
                legal = np.flatnonzero(state["action_mask"])
                state, _, over, _, info = env.step(max(legal, key=partial(value, state, seed)))
            spreads.append(info["spread"])
        assert (np.mean(spreads) - optimum > 2 * np.std(spreads) / 150**0.5) == is_ahead


def test_the_vector_env_starts_at_a_state_as_single_envs_do():
    options = {"active": [3], "trials": {3: 1, 4: 2}}
    native, sync = (gym.make_vec("IMMA-Threshold-v0", 3, mode) for mode in (None, "sync"))
    np.testing.assert_equal(
        native.reset(seed=1, options=options), sync.reset(seed=1, options=options)
    )
    np.testing.assert_equal(native.step([0, 1, 2]), sync.step([0, 1, 2]))


@pytest.mark.parametrize("model", MODELS)
def test_an_episode_that_ended_with_budget_left_stays_over(model):
    env = IMMAEnv("karate", budget=1e-9, **model)
    env.reset(seed=0)
    last, _, over, _, info = env.step(0)  # the last trial's coin falls against it
    assert (over, info["cost"], last["budget"] > 0) == (True, 0, True)
    assert not env.reset(seed=1, options={"observation": last})[0]["action_mask"].any()
