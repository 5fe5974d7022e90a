"""Training `mpnn` in rounds, as `train.py` asks for them."""

from collections.abc import Callable

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor, nn

from agents.learning import checkpoint
from agents.learning.checkpoint import RunRecord
from agents.learning.config import TrainConfig
from agents.learning.learner import VALIDATION_GRAPHS, Learner
from agents.learning.mpnn.agent import without_gradients
from agents.learning.mpnn.curriculum import TRAINING, VALIDATION, Curriculum
from agents.learning.mpnn.network import MessagePassing
from agents.learning.mpnn.reinforce import NUM_ENVS, reinforce
from agents.playing.episode import episode_seeds
from agents.playing.problems import env_arguments
from agents.protocol import Agent
from agents.reference.scoring import scoring_agent
from imma_env import GraphVectorEnv, IMMAEnv, Instance


class ManyGraphsLearner(Learner):
    """Each update seeds itself from the steps before it, so a checkpoint needs no generator."""

    def __init__(self, config: TrainConfig) -> None:
        self._config = config
        self._device = _checked_device(config.device)
        given = config.given_arguments()
        source: Callable[[np.random.Generator], Instance]
        if config.env or config.graph:
            env = IMMAEnv(**env_arguments(config.env or config.graph, given))
            source = _instances_of(env)
            self.validation_envs = [env]
        else:
            source = Curriculum(TRAINING, given)
            count = min(config.eval_episodes or VALIDATION_GRAPHS, VALIDATION_GRAPHS)
            draw = Curriculum(VALIDATION, given)
            seeds = (episode_seeds("validation graph", number) for number in range(count))
            instances = (draw(np.random.default_rng(each)) for each in seeds)
            self.validation_envs = list(map(IMMAEnv.from_instance, instances))
        self.envs = GraphVectorEnv(source, NUM_ENVS)

    def start(self, record: RunRecord, state: dict[str, Tensor] | None, log: Logger) -> None:
        torch.manual_seed(episode_seeds("weights", self._config.seed)[1])
        self._network = MessagePassing(self._config.hidden_units).to(self._device)
        self._module = nn.ModuleDict({"scorer": self._network})
        self._optimizer = torch.optim.Adam(self._module.parameters())
        self._log = log
        self._steps = record["steps"]
        if state:
            checkpoint.restore(self._module, self._optimizer, state)

    def learn_until(self, end: int, report: Callable[[int], None]) -> int:
        config = self._config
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
