"""The instances that the policy trains on."""

from functools import partial
from typing import Any

import numpy as np

from agents.learning.config import TrainConfig
from agents.playing.problems import env_arguments
from imma_env import TruncatedNormal
from imma_env.graphs.generators import random_graph

COPIES = 32


def training_arguments(config: TrainConfig) -> list[dict[str, Any]]:
    """Return the arguments of each copy of the env."""
    given = config.given_arguments()
    if config.env or config.graph:
        return [env_arguments(config.env or config.graph, given)] * COPIES
    return [_generated(copy) | given for copy in range(COPIES)]


def _generated(copy: int) -> dict[str, Any]:
    """The cycles have lengths with no common factor, so that the settings vary independently."""
    betas = [(0.5, 1, 0, 1), (0.4, 1, 0, 0.8), (0.6, 1, 0.2, 1), (0.5, 1, 0, 1), (0.3, 0.2, 0, 1)]
    nodes = (200, 500, 1500)[copy // 11]
    uneven_costs = np.exp(np.linspace(-0.7, 0.7, nodes))  # node numbers are shuffled
    return {
        "graph": partial(random_graph, nodes=nodes),
        "resample": True,
        "budget": (8, 15, 20, 25, 30, 40, 50)[copy % 7],
        "beta": TruncatedNormal(*betas[copy % 5]),
        "cost": uneven_costs if copy % 3 == 2 else 1,
        "cost_growth": (1.2, 1.2, 1, 1.6)[copy % 4],
        "budget_rule": "hard" if copy % 11 in (3, 8) else "expected",
        "edge_probability": {4: 0.05, 9: "trivalency"}.get(copy % 13),
    }
