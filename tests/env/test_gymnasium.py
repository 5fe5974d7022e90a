import copy
import hashlib
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from helpers import run_python

import agents
import imma_env
from imma_env.registration import IDS

FINGERPRINTS = {
    "IMMA-v0": "180cfa2fd2a86e4a",
    "IMMA-NetScience-v0": "c6211460298d416c",
    "IMMA-Wiki-v0": "315db18e6ed55f4c",
    "IMMA-HepPh-v0": "36408b395f527b32",
    "IMMA-Epinions-v0": "36f1c324c4a3346b",
    "IMMA-Random-v0": "76e0bd46a3edbfe6",
    "IMMA-Threshold-v0": "604829026bfa68ec",
    "IMMA-Majority-v0": "148e31241dc6c82b",
    "IMMA-Majority-Random-v0": "643a4bdc20a1aae3",
    "IMMA-Hidden-v0": "a07e8befeb59eeea",
    "IMMA-Waves-v0": "0e6d7997f729dc9b",
    "IMMA-Classic-v0": "018c90fc4dcd538a",
    "IMMA-Tiny-v0": "98d849d2ca232994",
}


@pytest.fixture(params=IDS)
def env(request):
    if IDS[request.param].get("graph") in imma_env.graphs.datasets.DOWNLOADS:
        request.getfixturevalue("paper_data")
    with gym.make(request.param) as made:
        yield made


def walk(env, steps):
    """Play a fixed sequence with retries, masked actions and unseeded resets."""
    for step in range(steps):
        result = env.step((step // 2 * 7919) % env.action_space.n)
        yield result
        if result[2]:
            yield env.reset()


def test_check_env_passes_with_no_warning(env):
    check_env(env.unwrapped)


def test_a_spec_with_our_wrappers_survives_json_and_names_no_path(env):
    wrapped = imma_env.ResidualGraphObservation(imma_env.NodeFeatures(env))
    text = wrapped.spec.to_json()
    rebuilt = gym.make(EnvSpec.from_json(text))
    np.testing.assert_equal(rebuilt.reset(seed=1), wrapped.reset(seed=1))
    np.testing.assert_equal(rebuilt.step(3), wrapped.step(3))
    assert "/" not in text


def test_distributions_survive_json():
    given = {
        "beta": imma_env.TruncatedNormal(np.float32(0.25)),
        "threshold": imma_env.Uniform(0.2, 0.6),
    }
    env = gym.make("IMMA-Threshold-v0", **given)
    plain = gym.make("IMMA-Threshold-v0", **{name: x.to_dict() for name, x in given.items()})
    for other in (gym.make(EnvSpec.from_json(env.spec.to_json())), plain):
        assert other.unwrapped.instance.fingerprint == env.unwrapped.instance.fingerprint
    with pytest.raises(ValueError, match="beta: unknown distribution 'unifrom'"):
        gym.make("IMMA-v0", beta={"distribution": "unifrom"})


def test_an_ids_dynamics_never_change(env):
    state = hashlib.sha256()
    for seed in range(3):
        env.reset(seed=seed)
        for observation, *_, info in walk(env, 80):
            for key in ("active", "trials", "action_mask", "beta", "next_cost", "budget"):
                state.update(np.round(observation[key].astype(float), 4).tobytes())
            state.update(repr([round(float(info[key]), 9) for key in sorted(info)]).encode())
    assert state.hexdigest()[:16] == FINGERPRINTS[env.spec.id]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_has_the_same_future(env, clone):
    env.reset(seed=3)
    env.step(7)
    twin = clone(env)
    for ours, theirs in zip(walk(env, 60), walk(twin, 60), strict=True):
        assert gym.utils.env_checker.data_equivalence(ours, theirs, exact=True)
    assert not twin.unwrapped.instance.beta.flags.writeable
    assert not twin.unwrapped.instance.graph.probabilities.flags.writeable


@pytest.mark.parametrize("env_id", ["IMMA-v0", "IMMA-Random-v0"])
def test_unseeded_resets_after_a_seeded_one_are_reproducible_and_differ(env_id):
    env, runs = gym.make(env_id), []
    for _ in range(2):
        env.reset(seed=1)
        runs.append([(env.reset(), [x[1] for x in walk(env, 30)])[1] for _ in range(2)])
    np.testing.assert_equal(runs[0], runs[1])
    assert runs[0][0] != runs[0][1]


def test_returned_arrays_are_neither_changed_nor_read_later():
    env, untouched = gym.make("IMMA-v0"), gym.make("IMMA-v0")
    kept = [env.reset(seed=0)[0], env.step(0)[0], {"mask": env.unwrapped.action_masks()}]
    snapshot = copy.deepcopy(kept)
    list(walk(env, 60))
    np.testing.assert_equal(kept, snapshot)
    for array in env.reset(seed=1)[0].values():
        array[:] = 0
    untouched.reset(seed=1)
    np.testing.assert_equal(env.step(0), untouched.step(0))


def test_observation_and_info_have_the_documented_types():
    env = gym.make("IMMA-v0")
    observation, first_info = env.reset(seed=0)
    assert {key: (value.shape, value.dtype.name) for key, value in observation.items()} == {
        "active": ((500,), "int8"),
        "trials": ((500,), "int32"),
        "budget": ((1,), "float32"),
        "beta": ((500,), "float32"),
        "next_cost": ((500,), "float32"),
        "action_mask": ((500,), "int8"),
    }
    types = {"accepted": bool, "cost": float, "spent": float, "spread": int, "invalid_action": bool}
    for info in (first_info, env.step(env.action_space.sample(observation["action_mask"]))[4]):
        assert {key: type(value) for key, value in info.items()} == types


def test_the_instance_cannot_be_changed():
    instance = gym.make("IMMA-v0").unwrapped.instance
    graph = instance.graph
    for array in (
        instance.beta,
        instance.cost,
        instance.max_trials,
        graph.sources,
        *graph.outgoing,
    ):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.setflags(write=True)
    with pytest.raises(AttributeError):
        instance.budget = 1e6


def test_the_env_loads_neither_torch_nor_matplotlib():
    program = (
        "import sys, gymnasium; env = gymnasium.make('imma_env:IMMA-v0'); env.reset(); env.step(0);"
        "import agents; agents.make('sampled-greedy');"
        "print([name for name in ('torch', 'matplotlib') if name in sys.modules])"
    )
    assert run_python("-c", program).stdout == "[]\n"


def test_the_public_names():
    names = """Graph IMMAEnv Instance TruncatedNormal load_graph NodeFeatures Uniform node_features
        ResidualGraphObservation VectorNodeFeatures residual_graph Shortlist VectorShortlist
        shortlist_features HiddenBeta set_num_threads action_masks GeneratedInstances GraphBatch
        GraphVectorEnv graph_batch"""
    assert set(imma_env.__all__) == set(names.split())
    names = """Agent Leaderboard UnsuitableInstanceError evaluate make expected_gains make_vec_env
        advise expected_spread read_log choose_seeds seed_set_agent check_agent fewest_seeds
        replay scoring_agent"""
    assert set(agents.__all__) == set(names.split())
    assert all(getattr(module, name) for module in (agents, imma_env) for name in module.__all__)
