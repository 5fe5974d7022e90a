"""Training `ppo` with sb3-contrib's MaskablePPO."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv
from torch import Tensor

from agents.learning import checkpoint
from agents.learning.checkpoint import RunRecord
from agents.learning.config import TrainConfig
from agents.learning.learner import Learner
from agents.learning.ppo.agent import ScorerAgent
from agents.learning.ppo.curriculum import COPIES, training_arguments
from agents.learning.ppo.policy import NodePolicy
from agents.learning.ppo.wrappers import ExpectedReward, TopByReach
from agents.playing.episode import episode_seeds
from agents.support.statistics import Estimate, mean_interval, percent_terms
from imma_env import IMMAEnv, NodeFeatures
from imma_env.support.arrays import Array


class PPOLearner(Learner):
    """Each copy of the env has settings of its own."""

    rules = ("max-reach",)

    def __init__(self, config: TrainConfig) -> None:
        self._config = config
        self._arguments = training_arguments(config)
        self.validation_envs = [IMMAEnv(**each) for each in self._arguments]

    def validation_episodes(self) -> int:
        nodes = self.validation_envs[0].instance.graph.num_nodes
        return min(256, 200_000 // nodes, self._config.steps // 200)

    def percent(self, spreads: Array, baseline: Array) -> Estimate:
        return mean_interval(percent_terms(spreads, baseline))

    def start(self, record: RunRecord, state: dict[str, Tensor] | None, log: Logger) -> None:
        config = self._config
        scale = max(1.0, float(np.mean(record["baseline_spreads"])) / 4)  # of the rewards

        def make_env(each: dict[str, Any]) -> TopByReach:
            return TopByReach(NodeFeatures(ExpectedReward(IMMAEnv(**each), scale)))

        steps_per_copy = int(np.clip(config.steps // COPIES, 2, 128))
        self._model = MaskablePPO(
            NodePolicy,
            DummyVecEnv([partial(make_env, each) for each in self._arguments]),
            n_steps=steps_per_copy,
            batch_size=steps_per_copy * COPIES // 8,
            n_epochs=3,
            learning_rate=config.learning_rate,
            gamma=config.gamma,
            gae_lambda=config.gae_lambda,
            ent_coef=config.entropy,
            policy_kwargs={"hidden_units": config.hidden_units},
            seed=episode_seeds("weights", config.seed)[1],
            device="cpu",
        )
        self._policy: Any = self._model.policy
        if state:
            checkpoint.restore(self._policy.mlp_extractor, self._policy.optimizer, state)
        self._model.num_timesteps = record["steps"]
        self._model.set_logger(log)

    def learn_until(self, end: int, report: Callable[[int], None]) -> int:
        config, model = self._config, self._model
        rollout = model.n_steps * COPIES

        def on_step(*_: object) -> bool:
            report(model.num_timesteps)
            share_left = max(0.0, 1 - (model.num_timesteps - 1) / (config.steps + rollout))
            model.lr_schedule = lambda _: config.learning_rate * share_left
            return True

        model.set_random_seed(episode_seeds(("training", config.seed), model.num_timesteps)[1])
        model.set_env(model.get_env(), force_reset=True)  # type: ignore[arg-type]
        model.learn(end - model.num_timesteps, ConvertCallback(on_step), reset_num_timesteps=False)
        return model.num_timesteps

    def agent(self) -> ScorerAgent:
        return ScorerAgent(self._policy.scorer)

    def state(self) -> dict[str, Tensor]:
        return checkpoint.training_state(self._policy.mlp_extractor, self._policy.optimizer)
