"""Training `specialist` with REINFORCE.

A group of episodes plays one world, and their mean return is the baseline. That takes out the luck
of who says yes, which is most of the variance, and needs no critic. A policy soon settles on
one combination of nodes, so several start side by side, and the best gets the second half alone.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor, nn

from agents.learning import checkpoint
from agents.learning.checkpoint import RunRecord
from agents.learning.config import TrainConfig
from agents.learning.learner import Learner
from agents.learning.specialist.agent import RowAgent
from agents.learning.specialist.network import RowScorer
from agents.learning.specialist.policy import budget_terms, sample, scores
from agents.playing.episode import episode_seeds
from agents.playing.problems import env_arguments
from imma_env import IMMAEnv, VectorShortlist
from imma_env.features.shortlist import SIZE, ShortlistExtractor
from imma_env.graphs.generators import generator_of
from imma_env.support.arrays import Array

_GROUPS = 16  # in one update
_GROUP_SIZE = 8  # episodes that play one world
_STARTS = 4
_MEMORY = 0.97  # starts are ranked by a running mean of returns that keeps this share
_USUAL_WORK = 6e10  # arcs, in a default run
_FEWEST_STEPS = 1_000_000
_EXPLORING_SHARE = 0.8  # of a run, over which the entropy bonus falls to zero
_MOST_CELLS = 12_000_000  # episodes times nodes: a large graph gets fewer groups, to save memory
_ROWS_PER_TRIAL = 8  # a large budget needs a longer list
_BIAS_RATE = 2  # as a multiple of the learning rate
_BIAS_DECAY = 0.02


class _Rollout(NamedTuple):
    """A batch of whole episodes.

    Attributes:
        returns: (episodes,).
        gradients: (episodes, 2, features + size), of the log probability of each episode's actions.
        entropy_gradient: (2, size), of the mean summed entropy, by the biases.
    """

    returns: Array
    gradients: Array
    entropy_gradient: Array


class RewardLearner(Learner):
    """Learns on one instance."""

    def __init__(self, config: TrainConfig) -> None:
        if not (config.env or config.graph):
            raise ValueError("--policy specialist trains on one instance; give --env or --graph")
        arguments = env_arguments(config.env or config.graph, config.given_arguments())
        if generator_of(arguments["graph"]) or arguments.get("resample"):
            raise ValueError(
                "--policy specialist trains on one instance, and this env draws a new one at each "
                "reset; name a fixed graph with no --resample, or use --policy gnn"
            )
        self._config = config
        self._arguments = arguments
        self.validation_envs = [IMMAEnv(**arguments)]
        instance = self.validation_envs[0].instance
        self._instance = instance
        trials = min(instance.budget / instance.cost[:, 0].mean(), len(instance.beta))
        self._size = max(SIZE, int(_ROWS_PER_TRIAL * trials))

    def usual_steps(self) -> int:
        """Shorten a default run where steps are dear, by the arcs that their features go over."""
        graph = self._instance.graph
        listed = ShortlistExtractor(self._instance, self._size).first_nodes
        arcs = int(np.diff(graph.outgoing.offsets)[listed].sum())
        if not self._instance.model.is_certain:  # reach goes over all arcs
            arcs += graph.num_arcs
        steps = int(round(_USUAL_WORK / max(arcs, 1), -5))
        return min(self._config.steps, max(steps, _FEWEST_STEPS))

    def validation_episodes(self) -> int:
        quick = self._instance.model.is_certain  # greedy then takes no simulations
        most = 1000 if quick else min(200, 100_000 // self._instance.graph.num_nodes)
        return min(most, self._config.steps // 1000)

    def start(self, record: RunRecord, state: dict[str, Tensor] | None, log: Logger) -> None:
        instance = self._instance
        self._log = log
        self._steps = record["steps"]
        groups = int(np.clip(_MOST_CELLS // (_GROUP_SIZE * len(instance.beta)), 1, _GROUPS))
        with warnings.catch_warnings(action="ignore"):  # the first env has given them
            native = gym.make_vec("IMMA-v0", groups * _GROUP_SIZE, **self._arguments)
        self._envs = VectorShortlist(native, self._size)
        nodes, names = torch.from_numpy(self._envs.nodes[0]), self._envs.names
        record["instance"] = instance.fingerprint
        record["features"] = list(names)
        self._starts = [RowScorer(len(nodes), len(names)) for _ in range(_STARTS)]
        for start in self._starts:
            start.nodes.copy_(nodes)
        self._module: Any = nn.ModuleDict({"starts": nn.ModuleList(self._starts)})
        self._module.register_buffer("updates", torch.tensor(0))
        self._module.register_buffer("standing", torch.zeros(_STARTS))
        of_biases: dict[str, Any] = {
            "params": [start.biases for start in self._starts],
            "weight_decay": _BIAS_DECAY,
        }
        self._optimizer = torch.optim.AdamW(
            [{"params": [start.weights for start in self._starts]}, of_biases],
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

    def learn_until(self, end: int, report: Callable[[int], None]) -> int:
        config, module = self._config, self._module
        returns = []
        while self._steps < end:
            # In the first half all starts learn. In the second the leader does, at a falling rate.
            rate_share = min(1, 2 * (1 - self._steps / config.steps))
            scorers = self._starts if rate_share == 1 else [self._leader]
            for group, factor in zip(self._optimizer.param_groups, (1, _BIAS_RATE), strict=True):
                group["lr"] = factor * rate_share * config.learning_rate
            seeds = episode_seeds(("training", config.seed), int(module.updates))
            world_rng, action_rng = map(np.random.default_rng, seeds)
            # Above the 48 bits of the worlds that validate a policy and those that score it.
            worlds = world_rng.integers(2**48, 2**62, self._envs.num_envs // _GROUP_SIZE)
            mean_returns = [self._update(scorer, worlds, action_rng) for scorer in scorers]
            if len(scorers) > 1:
                module.standing = _MEMORY * module.standing + torch.tensor(mean_returns)
            module.updates += 1
            returns += mean_returns
            report(self._steps)
        self._log.record("train/return", np.mean(returns))
        return int(self._steps)

    def _update(self, scorer: RowScorer, worlds: Array, rng: np.random.Generator) -> float:
        """Play a batch, follow its gradient and return its mean return."""
        rollout = self._play(scorer, worlds, rng)
        by_world = rollout.returns.reshape(-1, _GROUP_SIZE)
        advantages = (by_world - by_world.mean(axis=1, keepdims=True)).ravel()
        advantages /= (advantages.std() + 1e-6) * len(advantages)
        summed = np.einsum("e,etw->tw", advantages.astype(np.float32), rollout.gradients)
        gradient, entropy_gradient = map(torch.from_numpy, (summed, rollout.entropy_gradient))
        exploring = max(0, 1 - self._steps / self._config.steps / _EXPLORING_SHARE)
        bonus = self._config.entropy * exploring

        features = scorer.weights.shape[1]
        self._optimizer.zero_grad()
        scorer.weights.grad = gradient[:, :features].contiguous()
        scorer.biases.grad = gradient[:, features:] + bonus * entropy_gradient
        self._optimizer.step()
        return float(rollout.returns.mean())

    def _play(self, scorer: RowScorer, worlds: Array, rng: np.random.Generator) -> _Rollout:
        """Play a group of episodes in each world, to their ends."""
        envs, count = self._envs, self._envs.num_envs
        weights, biases = scorer.weights.detach().numpy(), scorer.biases.detach().numpy()
        returns = np.zeros(count)
        gradients = np.zeros((count, 2, weights.shape[1] + biases.shape[1]), np.float32)
        entropy_gradient = np.zeros_like(biases)
        is_running = np.ones(count, bool)  # an env that has ended starts again, and is ignored
        tables, _ = envs.reset(seed=worlds.repeat(_GROUP_SIZE).tolist())
        while is_running.any():
            terms = budget_terms(tables)
            draw = sample(scores(weights, biases, tables, terms), tables, rng)
            terms = terms * is_running[:, None]
            gradients += terms[:, :, None] * draw.gradients[:, None]
            entropy_gradient += terms.T @ draw.entropy_gradients / count
            tables, rewards, terminated, _, _ = envs.step(draw.rows)
            returns[is_running] += rewards[is_running]
            self._steps += int(is_running.sum())
            is_running &= ~terminated
        return _Rollout(returns, gradients, entropy_gradient)

    def agent(self) -> RowAgent:
        return RowAgent({self._instance.fingerprint: self._leader})

    def state(self) -> dict[str, Tensor]:
        best = {f"scorer.{key}": value.clone() for key, value in self._leader.state_dict().items()}
        return checkpoint.training_state(self._module, self._optimizer) | best
