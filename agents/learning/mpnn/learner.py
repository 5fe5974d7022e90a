"""Training `mpnn` in rounds, as `train.py` asks for them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor, nn

from agents.learning import checkpoint
from agents.learning.checkpoint import RunRecord
from agents.learning.config import TrainConfig
from agents.learning.mpnn.agent import without_gradients
from agents.learning.mpnn.curriculum import TRAINING, VALIDATION, Curriculum
from agents.learning.mpnn.network import MessagePassing
from agents.learning.mpnn.reinforce import NUM_ENVS, reinforce
from agents.playing.episode import episode_seeds
from agents.playing.problems import env_arguments
from agents.protocol import Agent
from agents.reference.scoring import scoring_agent
from agents.support.statistics import Estimate, geometric_percent, mean_interval, percent_terms
from imma_env import GraphVectorEnv, IMMAEnv, Instance

_VALIDATION_GRAPHS = 200


class ManyGraphsLearner:
    """Each update seeds itself from the steps before it, so a checkpoint needs no generator."""

    rules: tuple[str, ...] = ("credit-greedy", "max-reach")

    def __init__(self, config: TrainConfig) -> None:
        self._config = config
        self._device = _checked_device(config.device)
        given = config.given_arguments()
        self._is_fixed = bool(config.env or config.graph)
        source: Callable[[np.random.Generator], Instance]
        if self._is_fixed:
            env = IMMAEnv(**env_arguments(config.env or config.graph, given))
            source = _instances_of(env)
            self.validation_envs = [env]
        else:
            source = Curriculum(TRAINING, given)
            count = min(config.eval_episodes or _VALIDATION_GRAPHS, _VALIDATION_GRAPHS)
            self.validation_envs = validation_envs(given, count)
        self.envs = GraphVectorEnv(source, NUM_ENVS)

    def validation_episodes(self) -> int:
        return _VALIDATION_GRAPHS

    def percent(self, spreads: Any, baseline: Any) -> Estimate:
        if self._is_fixed:
            return mean_interval(percent_terms(spreads, baseline))
        return geometric_percent(spreads, baseline)

    def start(self, record: RunRecord, state: dict[str, Tensor] | None, log: Logger) -> None:
        torch.manual_seed(episode_seeds("weights", self._config.seed)[1])
        self._network = MessagePassing(self._config.hidden_units).to(self._device)
        self._module = nn.ModuleDict({"scorer": self._network})
        self._optimizer = torch.optim.Adam(self._module.parameters())
        self._log = log
        self._steps = record["steps"]
        if state:
            checkpoint.restore(self._module, self._optimizer, state)

    def learn_round(self, report: Callable[[int], None]) -> int:
        config = self._config
        end = min(self._steps + math.ceil(config.steps / config.checkpoints), config.steps)
        while self._steps < end:
            rate = config.learning_rate * (1 - self._steps / config.steps)
            self._optimizer.param_groups[0]["lr"] = rate
            rng = np.random.default_rng(episode_seeds(("training", config.seed), self._steps))
            steps, spread = reinforce(
                self._network,
                self._optimizer,
                self.envs,
                rng,
                gamma=config.gamma,
                entropy=config.entropy,
            )
            self._steps += steps
            self._log.record_mean("rollout/ep_rew_mean", spread)
            report(self._steps)
        return self._steps

    def agent(self) -> Agent:
        return scoring_agent(without_gradients(self._network))

    def state(self) -> dict[str, Tensor]:
        state = checkpoint.training_state(self._module, self._optimizer)
        return {name: tensor.cpu() for name, tensor in state.items()}


def validation_envs(given: dict[str, Any], count: int) -> list[IMMAEnv]:
    draw = Curriculum(VALIDATION, given)
    rngs = (np.random.default_rng(episode_seeds("validation graph", x)) for x in range(count))
    return [IMMAEnv.from_instance(draw(rng)) for rng in rngs]


def _instances_of(env: IMMAEnv) -> Callable[[np.random.Generator], Instance]:
    def draw(rng: np.random.Generator) -> Instance:
        env.reset(seed=int(rng.integers(2**63)))  # some envs have a new instance each time
        return env.instance

    return draw


def _checked_device(name: str) -> torch.device:
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).splitlines()[0][:120]
        raise ValueError(f"device {name!r} cannot be used ({reason}); give cpu") from None
    return torch.device(name)
