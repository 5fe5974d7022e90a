import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from imma_env import HiddenBeta, NodeFeatures, Shortlist, VectorNodeFeatures, VectorShortlist
from imma_env.features.reach.walks import LANES
from imma_env.vector.native import IMMAVectorEnv

SETTINGS = [
    ("IMMA-v0", {"budget": 4.5}),
    ("IMMA-v0", {"budget": 0}),
    ("IMMA-v0", {"budget": 5, "max_episode_steps": 5, "disable_env_checker": True}),
    ("IMMA-Tiny-v0", {}),
    ("IMMA-Tiny-v0", {"max_episode_steps": 2}),
    ("IMMA-Majority-v0", {"budget": 8, "beta": 0.9}),
    ("IMMA-Threshold-v0", {"budget": 6, "resample": True}),
    ("IMMA-Random-v0", {}),
    ("IMMA-Hidden-v0", {"budget": 6}),
    ("IMMA-Waves-v0", {"budget": 7, "beta": HiddenBeta(0.7), "budget_rule": "hard"}),
    ("IMMA-Random-v0", {"wave": 3, "beta": HiddenBeta(), "group": "imma:communities"}),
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
@pytest.mark.parametrize(
    ("single", "batch"),
    [
        (NodeFeatures, VectorNodeFeatures),
        (partial(Shortlist, size=3), partial(VectorShortlist, size=3)),
    ],
)
def test_native_features_equal_those_of_single_envs(mode, env_id, arguments, single, batch):
    sync = gym.make_vec(env_id, 5, "sync", {"autoreset_mode": mode}, [single], **arguments)
    native = batch(gym.make_vec(env_id, 5, autoreset_mode=mode, **arguments))
    assert (native.observation_space, native.names) == (sync.observation_space, sync.envs[0].names)
    assert_same_run(native, sync)
    assert np.array_equal(native.action_masks(), sync.call("action_masks"))


def test_more_episodes_than_lanes_have_the_features_of_single_envs():
    count, arguments = 2 * LANES + 5, {"graph": "lesmis", "budget": 8, "beta": 0.9}
    sync = gym.make_vec("IMMA-Majority-v0", count, "sync", wrappers=[NodeFeatures], **arguments)
    assert_same_run(VectorNodeFeatures(gym.make_vec("IMMA-Majority-v0", count, **arguments)), sync)


def comparable(value):
    if isinstance(value, tuple):
        return list(map(comparable, value))
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    return getattr(value, "fingerprint", value)


@pytest.mark.filterwarnings("ignore:.*render.*")
@pytest.mark.parametrize("arguments", [{}, {"budget": 3, "max_episode_steps": 2}])
def test_every_public_attribute_and_method_is_that_of_a_sync_vector_env(arguments):
    native, sync = pair("IMMA-Random-v0", **arguments)
    for envs in (native, sync):
        envs.reset(seed=3)
        envs.step(np.arange(5))
        envs.set_attr("note", list("abcde"))
    names = {name for name in dir(sync) if name[0] != "_"}
    assert names - set(dir(native)) == {"env_fns"}
    methods = {"call", "close", "close_extras", "get_attr", "render", "reset", "set_attr", "step"}
    for name in names - methods - {"env_fns", "envs", "spec", "unwrapped"}:
        np.testing.assert_equal(*(comparable(getattr(x, name)) for x in (native, sync)), name)
    of_batch = {
        "reset",
        "step",
        "end_wave",
        "spread_graph",
        "new_batch",
        "from_instance",
        "unwrapped",
    }
    for name in {"note", *dir(sync.envs[0].unwrapped)} - of_batch:
        if name[0] != "_" and "wrapper_attr" not in name:
            ours, theirs = (comparable(envs.get_attr(name)) for envs in (native, sync))
            if name == "metadata":  # a SyncVectorEnv writes its mode into its first copy's
                ours, theirs = ([x["render_modes"] for x in each] for each in (ours, theirs))
            np.testing.assert_equal(ours, theirs, name)
    assert native.render() == sync.render()
    assert native.call("get_wrapper_attr", "note") == tuple("abcde")
    assert native.call("has_wrapper_attr", "nothing") == (False,) * 5
    remade = gym.make(native.get_attr("spec")[0])
    np.testing.assert_equal(remade.reset(seed=1), sync.envs[0].reset(seed=1))
    for envs in (native, sync):
        envs.set_attr("np_random", [np.random.default_rng(x) for x in range(5)])
    np.testing.assert_equal(native.reset(), sync.reset())
    native.close()
    assert native.closed


def test_copies_with_one_seed_play_one_world():
    envs = gym.make_vec("IMMA-v0", 4)
    envs.reset(seed=[7, 7, 8, 8])
    rewards = np.array([envs.step([node] * 4)[1] for node in range(20)]).T
    assert rewards[0].tolist() == rewards[1].tolist() != rewards[2].tolist() == rewards[3].tolist()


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
