"""A copy that is made in the middle of an episode goes on as the original does."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import through_shared_memory

import imma_env

MAKERS = {
    "features": lambda name: imma_env.NodeFeatures(gym.make(name, budget=3)),
    "shortlist": lambda name: imma_env.Shortlist(gym.make(name, budget=3), 30),
    "vector": lambda name: gym.make_vec(name, 2, budget=3),
    "vector features": lambda name: imma_env.VectorNodeFeatures(gym.make_vec(name, 2, budget=3)),
    "vector shortlist": lambda name: imma_env.VectorShortlist(gym.make_vec(name, 2, budget=3), 30),
}


@pytest.mark.parametrize("env_id", ["IMMA-Random-v0", "IMMA-Waves-v0", "IMMA-Hidden-v0"])
@pytest.mark.parametrize("kind", MAKERS)
def test_an_env_goes_on_from_read_only_buffers(kind, env_id):
    def step(env):
        return env.step(imma_env.action_masks(env).argmax(axis=-1))[:3]

    env = MAKERS[kind](env_id)
    env.reset(seed=1)
    step(env)
    copied = through_shared_memory(env)
    np.testing.assert_equal(*([step(each), each.reset()[0], step(each)] for each in (copied, env)))
