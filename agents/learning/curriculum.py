"""What the policy trains on: the instances, and a reward with less noise."""

from functools import partial
from typing import Any, cast

import gymnasium as gym
import numpy as np

from agents.evaluation.problems import env_arguments
from agents.learning.config import TrainConfig
from agents.protocol import agent_stream
from agents.sampling.monte_carlo import added_spreads
from imma_env import IMMAEnv, TruncatedNormal
from imma_env.graphs.generators import random_graph
from imma_env.world import new_key

COPIES = 32
_NODES = 200
_SIMULATIONS = 32


def training_arguments(config: TrainConfig) -> list[dict[str, Any]]:
    """Return the arguments of each copy of the env."""
    given = config.env_arguments() | ({} if config.budget is None else {"budget": config.budget})
    if config.env and config.graph:
        given["graph"] = config.graph
    if config.env or config.graph:
        return [env_arguments(config.env or config.graph, given)] * COPIES
    return [_generated(copy) | given for copy in range(COPIES)]


def _generated(copy: int) -> dict[str, Any]:
    """The cycles have lengths with no common factor, so that the settings vary independently."""
    betas = [(0.5, 1, 0, 1), (0.4, 1, 0, 0.8), (0.6, 1, 0.2, 1), (0.5, 1, 0, 1), (0.3, 0.2, 0, 1)]
    uneven_costs = np.exp(np.linspace(-0.7, 0.7, _NODES))  # node numbers are shuffled
    return {
        "graph": partial(random_graph, nodes=_NODES),
        "resample": True,
        "budget": (6, 10, 15, 20, 25, 30, 40)[copy % 7],
        "beta": TruncatedNormal(*betas[copy % 5]),
        "cost": uneven_costs if copy % 3 == 2 else 1,
        "cost_growth": (1.2, 1.2, 1, 1.6)[copy % 4],
        "budget_rule": "hard" if copy % 11 in (3, 8) else "expected",
        "edge_probability": {4: 0.05, 9: "trivalency"}.get(copy % 13),
    }


class ExpectedReward(gym.Wrapper):
    """Pays a trial's expected reward, simulated with a stream of its own, divided by `scale`.

    Every policy's expected return stays the same, while the luck of one cascade, which is far
    larger than the gap between two good nodes, leaves the gradient.
    """

    def __init__(self, env: IMMAEnv, scale: float) -> None:
        super().__init__(env)
        self._scale = scale
        self._rng = agent_stream(0)
        self._no_seed_nodes = np.zeros(env.instance.graph.num_nodes)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        if seed is not None:
            self._rng = agent_stream(seed)
        self._observation, info = super().reset(seed=seed, options=options)
        return self._observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        instance, seen = cast(IMMAEnv, self.env).instance, self._observation
        spread = added_spreads(
            instance.graph.outgoing,
            seen["active"],
            self._no_seed_nodes,
            np.array([action]),
            _SIMULATIONS,
            new_key(self._rng),
        )[action]
        happens = min(1, seen["budget"][0] / seen["next_cost"][action]) * seen["action_mask"][action]
        self._observation, _, terminated, truncated, info = self.env.step(action)
        reward = float(happens * instance.beta[action] * spread / self._scale)
        return self._observation, reward, terminated, truncated, info
