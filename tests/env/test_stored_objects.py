"""Graphs, instances and specs that each release saved still open, and mean what they meant."""

import pickle

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec
from helpers import STORED

from imma_env import IMMAEnv, NodeFeatures

FOLDERS = sorted(STORED.glob("objects-*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_pickles_open(folder):
    stored = pickle.loads((folder / "objects.pickle").read_bytes())
    assert [stored["graph"].fingerprint, stored["instance"].fingerprint] == stored["fingerprints"]
    assert gym.make(stored["spec"]).unwrapped.instance.fingerprint == stored["fingerprints"][1]
    for env in (IMMAEnv.from_instance(stored["instance"]), gym.make(stored["random spec"])):
        env.reset(seed=0)
        assert env.step(0)[4]["cost"] == 1


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_saved_spec_makes_the_env_its_wrapper_and_a_vector_env(folder):
    spec = EnvSpec.from_json((folder / "spec.json").read_text())
    env = gym.make(spec)
    assert isinstance(env, NodeFeatures)
    assert env.reset(seed=0)[0].shape == (34, 11)
    spec.additional_wrappers = ()
    assert gym.make_vec(spec, 2).reset(seed=0)[0]["active"].shape == (2, 34)
