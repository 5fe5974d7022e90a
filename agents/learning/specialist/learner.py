"""Training `specialist` with REINFORCE.

A group of episodes plays one world, and their mean return is the baseline. That takes out the luck
of who says yes, which is most of the variance, and needs no critic.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor, nn

from agents.evaluation.playing.episode import episode_seeds
from agents.evaluation.playing.problems import env_arguments
from agents.evaluation.statistics import Estimate, mean_interval, percent_terms
from agents.learning import checkpoint
from agents.learning.config import TrainConfig
from agents.learning.specialist.agent import RowAgent
from agents.learning.specialist.network import RowScorer
from agents.learning.specialist.policy import budget_terms, sample, scores
from imma_env import IMMAEnv, VectorShortlist
from imma_env.arrays import Array
from imma_env.graphs.generators import generator_of
from imma_env.shortlist import SIZE

_GROUPS, _GROUP_SIZE = 16, 8
_MOST_CELLS = 12_000_000  # episodes times nodes: a large graph gets fewer groups, to save memory
_ROWS_PER_TRIAL = 8  # a large budget needs a longer list
_BIAS_RATE, _BIAS_DECAY = 2, 0.02  # the first as a multiple of the learning rate


class RewardLearner:
    rules: tuple[str, ...] = ("credit-greedy", "max-reach")

    def __init__(self, config: TrainConfig) -> None:
        if not (config.env or config.graph):
            raise ValueError("--policy specialist trains on one instance; give --env or --graph")
        arguments = env_arguments(config.env or config.graph, config.given_arguments())
        if generator_of(arguments["graph"]) or arguments.get("resample"):
            raise ValueError(
                "--policy specialist trains on one instance, and this env draws a new one at each "
                "reset; name a fixed graph with no --resample, or use --policy gnn"
            )
        self._config, self._arguments = config, arguments
        self.validation_envs = [IMMAEnv(**arguments)]
        self._instance = self.validation_envs[0].instance

    def validation_episodes(self) -> int:
        quick = self._instance.model.is_certain  # greedy then takes no simulations
        most = 1000 if quick else min(200, 100_000 // self._instance.graph.num_nodes)
        return min(most, self._config.steps // 1000)

    def percent(self, spreads: Array, baseline: Array) -> Estimate:
        return mean_interval(percent_terms(spreads, baseline))

    def start(self, record: dict[str, Any], state: dict[str, Tensor] | None, log: Logger) -> None:
        instance, self._log, self._steps = self._instance, log, record["steps"]
        groups = int(np.clip(_MOST_CELLS // (_GROUP_SIZE * len(instance.beta)), 1, _GROUPS))
        trials = min(instance.budget / instance.cost[:, 0].mean(), len(instance.beta))
        with warnings.catch_warnings(action="ignore"):  # the first env has given them
            native = gym.make_vec("IMMA-v0", groups * _GROUP_SIZE, **self._arguments)
        self._envs = VectorShortlist(native, max(SIZE, int(_ROWS_PER_TRIAL * trials)))
        nodes, names = torch.from_numpy(self._envs.nodes[0]), self._envs.names
        record |= {"instance": instance.fingerprint, "features": list(names)}
        self._scorer = RowScorer(len(nodes), len(names))
        self._scorer.nodes.copy_(nodes)
        self._module = nn.ModuleDict({"scorer": self._scorer})
        of_biases = {"params": [self._scorer.biases], "weight_decay": _BIAS_DECAY}
        self._optimizer = torch.optim.AdamW(
            [{"params": [self._scorer.weights]}, of_biases], weight_decay=0, maximize=True
        )
        if state:
            if not any(key.startswith("adam.") for key in state):
                raise ValueError(f"{self._config.out} holds weights alone; start a new run")
            checkpoint.restore(self._module, self._optimizer, state)

    def learn_round(self, report: Callable[[int], None]) -> int:
        config, returns = self._config, []
        end = min(self._steps + math.ceil(config.steps / config.checkpoints), config.steps)
        while self._steps < end:
            rate = config.learning_rate * min(1, 2 * (1 - self._steps / config.steps))
            for group, factor in zip(self._optimizer.param_groups, (1, _BIAS_RATE), strict=True):
                group["lr"] = factor * rate
            returns.append(self._update())
            report(self._steps)
        self._log.record("train/return", np.mean(returns))
        return int(self._steps)

    def _update(self) -> float:
        """Play a batch, follow its gradient and return its mean return."""
        rng = np.random.default_rng(episode_seeds(("training", self._config.seed), self._steps))
        returns, slopes = self._play(rng)
        by_world = returns.reshape(-1, _GROUP_SIZE)
        advantages = (by_world - by_world.mean(axis=1, keepdims=True)).ravel()
        advantages /= (advantages.std() + 1e-6) * len(advantages)
        gradient = torch.from_numpy(np.tensordot(advantages.astype(np.float32), slopes, 1))
        features = self._scorer.weights.shape[1]
        self._scorer.weights.grad = gradient[:, :features].contiguous()
        self._scorer.biases.grad = gradient[:, features:].contiguous()
        self._optimizer.step()
        return float(returns.mean())

    def _play(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return each episode's return, and the slope of its log chance by every weight."""
        envs, count = self._envs, self._envs.num_envs
        weights = self._scorer.weights.detach().numpy(), self._scorer.biases.detach().numpy()
        # Above the 48 bits of the worlds that validate a policy and those that score it.
        worlds = rng.integers(2**48, 2**62, count // _GROUP_SIZE).repeat(_GROUP_SIZE)
        tables, _ = envs.reset(seed=worlds.tolist())
        returns, is_on = np.zeros(count), np.ones(count, bool)
        slopes = np.zeros((count, 2, sum(x.shape[1] for x in weights)), np.float32)
        while is_on.any():
            rows, slope = sample(scores(*weights, tables), tables, rng)
            slopes += (budget_terms(tables) * is_on[:, None])[:, :, None] * slope[:, None]
            tables, rewards, terminated, _, _ = envs.step(rows)
            returns += rewards * is_on
            self._steps += int(is_on.sum())
            is_on &= ~terminated
        return returns, slopes

    def agent(self) -> RowAgent:
        return RowAgent({self._instance.fingerprint: self._scorer})

    def state(self) -> dict[str, Tensor]:
        return checkpoint.training_state(self._module, self._optimizer)
