"""Training `gnn` by imitation (DAgger): the planner of `search` labels the states it reaches."""

import math
from collections.abc import Callable

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor, nn

from agents.learning import checkpoint
from agents.learning.checkpoint import RunRecord
from agents.learning.config import TrainConfig
from agents.learning.gnn.agent import NetworkAgent, best_candidate
from agents.learning.gnn.curriculum import generated_arguments
from agents.learning.gnn.inputs import Subgraph, SubgraphBuilder
from agents.learning.gnn.network import GraphScorer
from agents.learning.gnn.teacher import Teacher
from agents.learning.learner import VALIDATION_GRAPHS, Learner
from agents.playing.episode import episode_seeds
from agents.playing.problems import env_arguments
from agents.protocol import agent_stream
from agents.support.pending import as_if_accepted
from imma_env import IMMAEnv
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array

_BATCH, _USES = 32, 6  # how often a state is trained on, on average


class ImitationLearner(Learner):
    """A checkpoint keeps each state's label and action. Resuming replays them for the inputs."""

    def __init__(self, config: TrainConfig) -> None:
        self._config = config
        self._given = config.given_arguments()
        self._fixed_env = None
        if config.env or config.graph:
            self._fixed_env = IMMAEnv(**env_arguments(config.env or config.graph, self._given))
        count = min(config.eval_episodes or VALIDATION_GRAPHS, VALIDATION_GRAPHS)
        self.validation_envs = [
            self._env("validation", number) for number in range(1 if self._fixed_env else count)
        ]

    def _env(self, purpose: object, episode: int) -> IMMAEnv:
        if self._fixed_env:
            return self._fixed_env
        drawn = generated_arguments(
            np.random.default_rng(episode_seeds(("graph", purpose), episode))
        )
        if "threshold" in self._given or "diffusion" in self._given:
            drawn.pop("diffusion", None)
            drawn.pop("threshold", None)
        return IMMAEnv(**drawn | self._given)

    def start(self, record: RunRecord, state: dict[str, Tensor] | None, log: Logger) -> None:
        torch.manual_seed(episode_seeds("weights", self._config.seed)[1])
        self._scorer = GraphScorer(self._config.hidden_units)
        self._log = log
        self._module = nn.ModuleDict({"scorer": self._scorer})
        self._optimizer = torch.optim.AdamW(self._module.parameters(), weight_decay=0.05)
        self._subgraphs: list[Subgraph] = []
        self._labels: list[Array] = []
        self._actions: list[int] = []
        self._episodes = 0
        if state:
            if "lessons.actions" not in state:
                raise ValueError(f"{self._config.out} holds weights alone; start a new run")
            checkpoint.restore(self._module, self._optimizer, state)
            self._labels = list(state["lessons.labels"].numpy())
            actions = iter(state["lessons.actions"].tolist())
            while len(self._actions) < len(self._labels):
                self._play(lambda *_: next(actions))

    def learn_until(self, end: int, report: Callable[[int], None]) -> int:
        first = len(self._subgraphs)

        def label_and_choose(teacher: Teacher, observation: Observation, subgraph: Subgraph) -> int:
            self._labels.append(teacher.label(observation, subgraph))
            if first == 0:  # an untrained network would reach no state worth learning from
                return int(subgraph.nodes[self._labels[-1].argmax()])
            return best_candidate(self._scorer, subgraph)

        while len(self._subgraphs) < end:
            self._play(label_and_choose)
            report(len(self._subgraphs))
        self._fit(first)
        return len(self._subgraphs)

    def _play(self, choose: Callable[[Teacher, Observation, Subgraph], int]) -> None:
        """Play one training episode, and keep its subgraphs and the actions that `choose` gives."""
        purpose = ("training", self._config.seed)
        env = self._env(purpose, self._episodes)
        world_seed, agent_seed = episode_seeds(purpose, self._episodes)
        self._episodes += 1
        observation, over = env.reset(seed=world_seed)[0], False
        # Two streams, so that the subgraphs can be made again without the teacher.
        for_subgraphs, for_teacher = agent_stream(agent_seed).spawn(2)
        build_subgraph = SubgraphBuilder(env.instance)
        teacher = Teacher(env.instance, for_teacher)
        while not over:
            observation = as_if_accepted(env.instance, observation, for_subgraphs)
            subgraph = build_subgraph(observation, for_subgraphs)
            if subgraph is None:
                break
            self._subgraphs.append(subgraph)
            self._actions.append(choose(teacher, observation, subgraph))
            observation, _, over, _, _ = env.step(self._actions[-1])

    def _fit(self, first: int) -> None:
        """Fit the network to all labels so far. Those from `first` on are new."""
        config, count = self._config, len(self._subgraphs)
        rng = np.random.default_rng(episode_seeds(("batches", config.seed), count))
        updates = math.ceil(_USES * (count - first) / _BATCH)
        losses = []
        for update in range(updates):
            done = (first + (count - first) * update / updates) / max(config.steps, count)
            warm_up_then_fall = min(0.1 + 50 * done, 1 - done)
            self._optimizer.param_groups[0]["lr"] = config.learning_rate * warm_up_then_fall
            # The root favours later states, which have had fewer rounds to be drawn in.
            batch = (np.sqrt(rng.random(_BATCH)) * count).astype(int)
            labels = torch.from_numpy(np.stack([self._labels[i] for i in batch])).float()
            loss = nn.functional.cross_entropy(
                self._scorer([self._subgraphs[i] for i in batch]), labels
            )
            self._optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(self._module.parameters(), 1.0)
            self._optimizer.step()
            losses.append(loss.item())
        self._log.record("train/loss", np.mean(losses))

    def agent(self) -> NetworkAgent:
        return NetworkAgent(self._scorer)

    def state(self) -> dict[str, Tensor]:
        return checkpoint.training_state(self._module, self._optimizer) | {
            "lessons.actions": torch.tensor(self._actions),
            "lessons.labels": torch.from_numpy(np.stack(self._labels)),
        }
