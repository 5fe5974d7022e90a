"""Play 256 random campaigns at a time."""

import gymnasium as gym
import numpy as np

envs = gym.make_vec("imma_env:IMMA-v0", num_envs=256, budget=10)
rng = np.random.default_rng(0)
observation, info = envs.reset(seed=0)
spreads: list[int] = []
while len(spreads) < 2000:
    mask = observation["action_mask"]
    observation, _, terminated, _, info = envs.step((rng.random(mask.shape) * mask).argmax(axis=1))
    spreads.extend(info["spread"][terminated])
print(f"mean spread of {len(spreads)} episodes: {np.mean(spreads):.1f}")
