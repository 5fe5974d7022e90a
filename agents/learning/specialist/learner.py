"""Training `specialist` with REINFORCE.

A group of episodes plays one world, and their mean return is the baseline. That takes out the luck
of who says yes, which is most of the variance, and needs no critic. A policy soon settles on
one combination of nodes, so several start side by side, and the best gets the second half alone.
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

from agents.learning import checkpoint
from agents.learning.config import TrainConfig
from agents.learning.specialist.agent import RowAgent
from agents.learning.specialist.network import RowScorer
from agents.learning.specialist.policy import budget_terms, sample, scores
from agents.playing.episode import episode_seeds
from agents.playing.problems import env_arguments
from agents.support.statistics import Estimate, mean_interval, percent_terms
from imma_env import IMMAEnv, VectorShortlist
from imma_env.features.shortlist import SIZE, ShortlistExtractor
from imma_env.graphs.generators import generator_of
from imma_env.support.arrays import Array

_GROUPS, _GROUP_SIZE = 16, 8
_STARTS, _MEMORY = 4, 0.97  # they are ranked by a running mean of returns that keeps this share
_USUAL_WORK, _FEWEST_STEPS = 6e10, 1_000_000
_CURIOUS = 0.8  # the share of a run over which the entropy bonus falls to zero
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
        self._instance = instance = self.validation_envs[0].instance
        trials = min(instance.budget / instance.cost[:, 0].mean(), len(instance.beta))
        self._size = max(SIZE, int(_ROWS_PER_TRIAL * trials))

    def usual_steps(self) -> int:
        """Shorten a default run where steps are dear, by the arcs that their features go over."""
        graph, listed = (
            self._instance.graph,
            ShortlistExtractor(self._instance, self._size).first_nodes,
        )
        arcs = int(np.diff(graph.outgoing.offsets)[listed].sum())
        arcs += 0 if self._instance.model.is_certain else graph.num_arcs
        steps = int(round(_USUAL_WORK / max(arcs, 1), -5))
        return min(self._config.steps, max(steps, _FEWEST_STEPS))

    def validation_episodes(self) -> int:
        quick = self._instance.model.is_certain  # greedy then takes no simulations
        most = 1000 if quick else min(200, 100_000 // self._instance.graph.num_nodes)
        return min(most, self._config.steps // 1000)

    def percent(self, spreads: Array, baseline: Array) -> Estimate:
        return mean_interval(percent_terms(spreads, baseline))

    def start(self, record: dict[str, Any], state: dict[str, Tensor] | None, log: Logger) -> None:
        instance, self._log, self._steps = self._instance, log, record["steps"]
        groups = int(np.clip(_MOST_CELLS // (_GROUP_SIZE * len(instance.beta)), 1, _GROUPS))
        with warnings.catch_warnings(action="ignore"):  # the first env has given them
            native = gym.make_vec("IMMA-v0", groups * _GROUP_SIZE, **self._arguments)
        self._envs = VectorShortlist(native, self._size)
        nodes, names = torch.from_numpy(self._envs.nodes[0]), self._envs.names
        record |= {"instance": instance.fingerprint, "features": list(names)}
        self._starts = [RowScorer(len(nodes), len(names)) for _ in range(_STARTS)]
        for start in self._starts:
            start.nodes.copy_(nodes)
        self._module: Any = nn.ModuleDict({"starts": nn.ModuleList(self._starts)})
        self._module.register_buffer("updates", torch.tensor(0))
        self._module.register_buffer("standing", torch.zeros(_STARTS))
        of_biases: dict[str, Any] = {
            "params": [x.biases for x in self._starts],
            "weight_decay": _BIAS_DECAY,
        }
        self._optimizer = torch.optim.AdamW(
            [{"params": [x.weights for x in self._starts]}, of_biases],
            weight_decay=0,
            maximize=True,
        )
        if state:
            if "updates" not in state:
                raise ValueError(f"{self._config.out} holds weights alone; start a new run")
            checkpoint.restore(self._module, self._optimizer, state)

    @property
    def _leader(self) -> RowScorer:
        return self._starts[int(self._module.standing.argmax())]

    def learn_round(self, report: Callable[[int], None]) -> int:
        config, module, returns = self._config, self._module, []
        end = min(self._steps + math.ceil(config.steps / config.checkpoints), config.steps)
        while self._steps < end:
            share = min(1, 2 * (1 - self._steps / config.steps))
            for group, factor in zip(self._optimizer.param_groups, (1, _BIAS_RATE), strict=True):
                group["lr"] = factor * share * config.learning_rate
            seeds = episode_seeds(("training", config.seed), int(module.updates))
            of_worlds, of_actions = map(np.random.default_rng, seeds)
            # Above the 48 bits of the worlds that validate a policy and those that score it.
            worlds = of_worlds.integers(2**48, 2**62, self._envs.num_envs // _GROUP_SIZE)
            racing = self._starts if share == 1 else [self._leader]
            means = [self._update(scorer, worlds, of_actions) for scorer in racing]
            if len(racing) > 1:
                module.standing = _MEMORY * module.standing + torch.tensor(means)
            module.updates += 1
            returns += means
            report(self._steps)
        self._log.record("train/return", np.mean(returns))
        return int(self._steps)

    def _update(self, scorer: RowScorer, worlds: Array, rng: np.random.Generator) -> float:
        """Play a batch, follow its gradient and return its mean return."""
        returns, slopes, to_entropy = self._play(scorer, worlds, rng)
        by_world = returns.reshape(-1, _GROUP_SIZE)
        advantages = (by_world - by_world.mean(axis=1, keepdims=True)).ravel()
        advantages /= (advantages.std() + 1e-6) * len(advantages)
        gradient = torch.from_numpy(np.einsum("e,etw->tw", advantages.astype(np.float32), slopes))
        features = scorer.weights.shape[1]
        self._optimizer.zero_grad()
        scorer.weights.grad = gradient[:, :features].contiguous()
        bonus = self._config.entropy * max(0, 1 - self._steps / self._config.steps / _CURIOUS)
        scorer.biases.grad = gradient[:, features:] + bonus * torch.from_numpy(to_entropy)
        self._optimizer.step()
        return float(returns.mean())

    def _play(
        self, scorer: RowScorer, worlds: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Return each episode's return and log chance's slope, and the entropy's mean slope."""
        envs, count = self._envs, self._envs.num_envs
        weights = scorer.weights.detach().numpy(), scorer.biases.detach().numpy()
        tables, _ = envs.reset(seed=worlds.repeat(_GROUP_SIZE).tolist())
        returns, is_on = np.zeros(count), np.ones(count, bool)
        slopes = np.zeros((count, 2, sum(x.shape[1] for x in weights)), np.float32)
        to_entropy = np.zeros_like(weights[1])
        while is_on.any():
            draw = sample(scores(*weights, tables), tables, rng)
            terms = budget_terms(tables) * is_on[:, None]
            slopes += terms[:, :, None] * draw.slope[:, None]
            to_entropy += terms.T @ draw.to_entropy / count
            tables, rewards, terminated, _, _ = envs.step(draw.rows)
            returns += rewards * is_on
            self._steps += int(is_on.sum())
            is_on &= ~terminated
        return returns, slopes, to_entropy

    def agent(self) -> RowAgent:
        return RowAgent({self._instance.fingerprint: self._leader})

    def state(self) -> dict[str, Tensor]:
        best = {f"scorer.{key}": x.clone() for key, x in self._leader.state_dict().items()}
        return checkpoint.training_state(self._module, self._optimizer) | best
