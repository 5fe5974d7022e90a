"""Where the training time of `mpnn` goes, and what hand-made features add to it."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch

import agents
from agents.learning.config import DEFAULTS
from agents.learning.mpnn.agent import without_gradients
from agents.learning.mpnn.curriculum import TRAINING, Curriculum
from agents.learning.mpnn.learner import validation_envs
from agents.learning.mpnn.network import MessagePassing
from agents.learning.mpnn.reinforce import NUM_ENVS, reinforce
from agents.playing.episode import Player, episode_seeds
from agents.support.statistics import geometric_percent
from benchmarks.measure import Row
from imma_env import GraphVectorEnv

_MODELS = ("independent-cascade", "linear-threshold")
_DEFAULTS = DEFAULTS["mpnn"]
_SHORT_RUN = 50_000


class _TimedEnvs(GraphVectorEnv):
    seconds = 0.0

    def reset(self, **arguments: Any) -> Any:
        return self._timed(super().reset, **arguments)

    def step(self, actions: Any) -> Any:
        return self._timed(super().step, actions=actions)

    def _timed(self, method: Callable[..., Any], **arguments: Any) -> Any:
        start = time.perf_counter()
        result = method(**arguments)
        self.seconds += time.perf_counter() - start
        return result


def _trained(envs: GraphVectorEnv, steps: int) -> MessagePassing:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    network = MessagePassing(_DEFAULTS["hidden_units"], envs.names)
    optimizer = torch.optim.Adam(network.parameters())
    rng, done = np.random.default_rng(0), 0
    while done < steps:
        optimizer.param_groups[0]["lr"] = _DEFAULTS["learning_rate"] * (1 - done / steps)
        steps_made, _ = reinforce(
            network, optimizer, envs, rng, gamma=_DEFAULTS["gamma"], entropy=_DEFAULTS["entropy"]
        )
        done += steps_made
    return network


def env_share() -> Iterator[Row]:
    """The env's part is drawing graphs, stepping and batching."""
    for diffusion in _MODELS:
        envs = _TimedEnvs(Curriculum(TRAINING, {"diffusion": diffusion}), NUM_ENVS)
        _trained(envs, 3_000)  # which loads the kernels of each setting
        envs.seconds, start = 0, time.perf_counter()
        _trained(envs, 10_000)
        whole = time.perf_counter() - start
        measure = f"the env's seconds in 10,000 steps of mpnn, {diffusion}"
        yield Row(measure, f"{envs.seconds:.2f}", f"in all {whole:.2f}", envs.seconds / whole)


def features() -> Iterator[Row]:
    """There are no waves here, since they would change the columns."""
    for diffusion in _MODELS:
        given = {"diffusion": diffusion, "wave": 1}
        tests, spreads = validation_envs(given, 200), []
        for has_features in (True, False):
            envs = GraphVectorEnv(Curriculum(TRAINING, given), NUM_ENVS, features=has_features)
            agent = agents.scoring_agent(
                without_gradients(_trained(envs, _SHORT_RUN)), has_features
            )
            plays = (Player(x, agent).play(*episode_seeds("test", i)) for i, x in enumerate(tests))
            spreads.append(np.array([play.spread for play in plays]))
        percent, low, high = geometric_percent(*spreads)
        measure = f"spread with features, in % of that without, {diffusion}"
        yield Row(measure, f"{percent:.1f}", f"{low:.1f} to {high:.1f}")
