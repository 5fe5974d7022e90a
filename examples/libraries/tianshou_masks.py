"""Tianshou looks for the keys `obs` and `mask`."""

from typing import Any

import gymnasium as gym
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, ReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.utils.net.common import Net
from tianshou.utils.torch_utils import policy_within_training_step

import imma_env

features = imma_env.NodeFeatures(
    gym.make("IMMA-v0", graph="karate", budget=5, invalid_action="raise")
)
space = gym.spaces.Dict(obs=features.observation_space, mask=gym.spaces.MultiBinary(34))
env: Any = gym.wrappers.TransformObservation(
    features, lambda x: {"obs": x, "mask": x[:, 0] > 0}, space
)

network = Net(state_shape=features.observation_space.shape, action_shape=34, hidden_sizes=[64])
policy = DiscreteQLearningPolicy(model=network, action_space=env.action_space, eps_training=0.2)
algorithm, buffer = DQN(policy=policy, optim=AdamOptimizerFactory()), ReplayBuffer(1000)
collector = Collector(algorithm, DummyVectorEnv([lambda: env]), buffer, exploration_noise=True)
with policy_within_training_step(policy):
    collected = collector.collect(n_step=200, reset_before_collect=True)
    algorithm.update(buffer, 64)
print(f"mean return {collected.returns.mean():.1f}")
