"""Where the training time of `mpnn` goes."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch

from agents.learning.config import DEFAULTS
from agents.learning.mpnn.curriculum import TRAINING, Curriculum
from agents.learning.mpnn.network import MessagePassing
from agents.learning.mpnn.reinforce import NUM_ENVS, reinforce
from benchmarks.measure import Row
from imma_env import GraphVectorEnv

_MODELS = ("independent-cascade", "linear-threshold")
_DEFAULTS = DEFAULTS["mpnn"]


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


def _train(envs: GraphVectorEnv, steps: int) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    network = MessagePassing(_DEFAULTS["hidden_units"])
    optimizer = torch.optim.Adam(network.parameters())
    rng, done = np.random.default_rng(0), 0
    while done < steps:
        optimizer.param_groups[0]["lr"] = _DEFAULTS["learning_rate"] * (1 - done / steps)
        steps_made, _ = reinforce(
            network, optimizer, envs, rng, gamma=_DEFAULTS["gamma"], entropy=_DEFAULTS["entropy"]
        )
        done += steps_made


def env_share() -> Iterator[Row]:
    """The env's part is drawing graphs, stepping and batching."""
    for diffusion in _MODELS:
        envs = _TimedEnvs(Curriculum(TRAINING, {"diffusion": diffusion}), NUM_ENVS)
        _train(envs, 3_000)  # which loads the kernels of each setting
        envs.seconds, start = 0, time.perf_counter()
        _train(envs, 10_000)
        whole = time.perf_counter() - start
        measure = f"the env's seconds in 10,000 steps of mpnn, {diffusion}"
        yield Row(measure, f"{envs.seconds:.2f}", f"in all {whole:.2f}", envs.seconds / whole)
