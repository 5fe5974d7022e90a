import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from imma_env import NodeFeatures, VectorNodeFeatures
from imma_env.vector import IMMAVectorEnv

SETTINGS = [
    ("IMMA-v0", {"budget": 4.5}),
    ("IMMA-v0", {"budget": 0}),
    ("IMMA-v0", {"budget": 5, "max_episode_steps": 5, "disable_env_checker": True}),
    ("IMMA-Tiny-v0", {}),
    ("IMMA-Tiny-v0", {"max_episode_steps": 2}),
    ("IMMA-Majority-v0", {"budget": 8, "beta": 0.9}),
    ("IMMA-Threshold-v0", {"budget": 6, "resample": True}),
    ("IMMA-Random-v0", {}),
    ("IMMA-Random-v0", {"diffusion": "linear-threshold", "edge_probability": "trivalency"}),
]


def assert_same_run(ours, theirs, steps=40):
    rng, ended = np.random.default_rng(0), 0
    assert data_equivalence(ours.reset(seed=7), theirs.reset(seed=7), exact=True)
    for _ in range(steps):
        actions = rng.integers(ours.single_action_space.n, size=ours.num_envs)
        result = ours.step(actions)
        assert data_equivalence(result, theirs.step(actions), exact=True)
        over = result[2] | result[3]
        ended += over.sum()
        if ours.metadata["autoreset_mode"] is AutoresetMode.DISABLED and over.any():
            resets = [x.reset(options={"reset_mask": over.copy()}) for x in (ours, theirs)]
            assert data_equivalence(*resets, exact=True)
    assert ended > ours.num_envs


def pair(env_id, mode=AutoresetMode.NEXT_STEP, **arguments):
    sync = gym.make_vec(env_id, 5, "sync", {"autoreset_mode": mode}, **arguments)
    return gym.make_vec(env_id, 5, autoreset_mode=mode, **arguments), sync


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("env_id", "arguments"), SETTINGS)
def test_native_equals_single_envs(mode, env_id, arguments):
    native, sync = pair(env_id, mode, **arguments)
    assert isinstance(native, IMMAVectorEnv)
    assert native.observation_space == sync.observation_space
    assert_same_run(native, sync)
    assert np.array_equal(native.action_masks(), sync.call("action_masks"))
    assert np.array_equal(native.call("action_masks"), sync.call("action_masks"))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("env_id", "arguments"), SETTINGS)
def test_native_features_equal_those_of_single_envs(mode, env_id, arguments):
    sync = gym.make_vec(env_id, 5, "sync", {"autoreset_mode": mode}, [NodeFeatures], **arguments)
    native = VectorNodeFeatures(gym.make_vec(env_id, 5, autoreset_mode=mode, **arguments))
    assert (native.observation_space, native.names) == (sync.observation_space, sync.envs[0].names)
    assert_same_run(native, sync)


def test_attributes_are_those_of_single_envs():
    native, sync = pair("IMMA-Random-v0")
    for envs in (native, sync):
        envs.reset(seed=3)
        envs.set_attr("note", list("abcde"))
    for name in ("action_space", "observation_space", "render_mode", "np_random_seed", "note"):
        assert native.get_attr(name) == sync.get_attr(name)
    ours, theirs = ([x.fingerprint for x in envs.get_attr("instance")] for envs in (native, sync))
    assert (ours, len(set(ours))) == (theirs, 5)


@pytest.mark.parametrize("context", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_async_vector_env(context):
    apart = gym.make_vec("imma_env:IMMA-v0", 2, "async", {"context": context}, budget=3)
    assert_same_run(gym.make_vec("IMMA-v0", 2, budget=3), apart)
    apart.close()


@pytest.mark.parametrize(
    "wrap",
    [
        wrappers.FlattenObservation,
        wrappers.NormalizeReward,
        lambda envs: wrappers.FilterObservation(envs, ["active"]),
        lambda envs: wrappers.NormalizeObservation(wrappers.FlattenObservation(envs)),
        wrappers.DictInfoToList,
    ],
)
def test_vector_wrappers(wrap):
    assert_same_run(*map(wrap, pair("IMMA-Tiny-v0")))


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_episode_statistics_report_the_spread_of_every_episode(mode):
    native = gym.make_vec("IMMA-v0", 4, budget=2, beta=1, autoreset_mode=mode)
    envs, episodes = wrappers.RecordEpisodeStatistics(native), 0
    envs.reset(seed=0)
    for _ in range(9):
        *_, over, _, info = envs.step(native.action_masks().argmax(axis=1))
        if over.all():
            episodes += 1
            assert np.array_equal(info["episode"]["r"], info.get("final_info", info)["spread"])
            assert info["episode"]["l"].tolist() == [2] * 4
    assert episodes >= 3


def test_a_pickled_vector_env_has_the_same_future():
    envs = gym.make_vec("IMMA-v0", 3, budget=3)
    envs.reset(seed=[4, None, 6])
    twin = pickle.loads(pickle.dumps(envs))
    for node in range(10):
        assert data_equivalence(envs.step([node] * 3), twin.step([node] * 3), exact=True)


def test_errors():
    settings = {"beta": 1, "budget": 2, "invalid_action": "raise"}
    envs = gym.make_vec("IMMA-v0", 2, autoreset_mode=AutoresetMode.DISABLED, **settings)
    with pytest.raises(ResetNeeded, match="before reset"):
        envs.step([0, 0])
    with pytest.raises(ValueError, match="seed must be"):
        envs.reset(seed=[1])
    envs.reset(seed=0)
    for actions in ([0], [0, 500], [-1, 0], [0.0, 1.0]):
        with pytest.raises(ValueError, match="actions must be 2 integers"):
            envs.step(actions)
    envs.step([499, 499])
    with pytest.raises(ValueError, match="already active"):
        envs.step([498, 499])
    assert envs.step(envs.action_masks().argmax(axis=1))[4]["spent"].tolist() == [2, 2]
    with pytest.raises(ResetNeeded, match="reset_mask"):
        envs.step([1, 1])
