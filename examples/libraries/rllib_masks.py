"""RLlib's masking module looks for the keys `observations` and `action_mask`, both as floats."""

from typing import Any

import gymnasium as gym
import numpy as np
import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.examples.rl_modules.classes.action_masking_rlm import ActionMaskingTorchRLModule
from ray.tune import register_env


def make_env(_: Any) -> gym.Env:
    import imma_env  # here, since each worker must register the ids

    env = imma_env.NodeFeatures(
        gym.make("IMMA-v0", graph="karate", budget=5, invalid_action="raise")
    )
    flat, mask = gym.spaces.flatten_space(env.observation_space), gym.spaces.Box(0, 1, (34,))
    return gym.wrappers.TransformObservation(
        env,
        lambda x: {"observations": np.ravel(x), "action_mask": x[:, 0]},
        gym.spaces.Dict(observations=flat, action_mask=mask),
    )


register_env("imma", make_env)
ray.init(num_cpus=1, include_dashboard=False, _node_ip_address="127.0.0.1")
config = PPOConfig().environment("imma").env_runners(num_env_runners=0)
config.rl_module(rl_module_spec=RLModuleSpec(ActionMaskingTorchRLModule))
config.training(train_batch_size_per_learner=256, num_epochs=2)
print(f"mean return {config.build_algo().train()['env_runners']['episode_return_mean']:.1f}")
