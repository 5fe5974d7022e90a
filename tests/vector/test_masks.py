import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import RecordEpisodeStatistics

import imma_env

SETTINGS = {"budget": 3, "invalid_action": "raise"}


def shortlist(env):
    return imma_env.Shortlist(env, 7)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
@pytest.mark.parametrize("size", [7, None])
def test_the_masks_fit_the_actions_under_any_wrappers_and_are_never_empty(mode, size):
    wrappers = [shortlist] if size and mode == "sync" else None
    envs = gym.make_vec("IMMA-v0", 3, mode, wrappers=wrappers, **SETTINGS)
    if size and not wrappers:
        envs = imma_env.VectorShortlist(envs, size)
    envs = RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    ended, rng = 0, np.random.default_rng(0)
    for _ in range(20):
        masks = imma_env.action_masks(envs)
        assert masks.shape == (3, envs.single_action_space.n)
        seen, _, terminated, *_ = envs.step((rng.random(masks.shape) * masks).argmax(axis=1))
        legal = seen[:, :, 0] if size else seen["action_mask"]
        assert (imma_env.action_masks(envs) == np.where(terminated[:, None], 1, legal)).all()
        ended += terminated.sum()
    assert ended > 3


def test_the_mask_of_one_env_is_that_of_its_outermost_actions():
    env = gym.wrappers.RecordEpisodeStatistics(shortlist(gym.make("IMMA-v0", beta=1)))
    env.reset(seed=0)
    table = env.step(2)[0]
    assert imma_env.action_masks(env).tolist() == (table[:, 0] == 1).tolist() != [True] * 7
    with pytest.raises(TypeError, match="env must be"):
        imma_env.action_masks("IMMA-v0")


def test_gymnasiums_sample_takes_the_mask_as_int8():
    env = gym.make("IMMA-v0", graph="karate", **SETTINGS | {"budget": 30})
    env.reset(seed=0)
    env.action_space.seed(0)
    assert imma_env.action_masks(env).dtype == bool
    steps = 1
    while not env.step(env.action_space.sample(mask=imma_env.action_masks(env, np.int8)))[2]:
        steps += 1
    assert steps > 5
