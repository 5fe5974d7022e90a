"""The instances that `mpnn` trains and is validated on."""

from typing import Any

import numpy as np

from agents.learning.mpnn.network import MOST_TRIALS
from imma_env import GeneratedInstances, Instance, Uniform

TRAINING = {"num_nodes": (60, 400), "budget": (3, MOST_TRIALS)}
VALIDATION = {"num_nodes": (200, 1000), "budget": (5, 25)}  # larger, as real graphs are
_CERTAIN = {"beta": 1, "max_trials": 1}
_MAJORITY = {"threshold": 0.5}
# How often each setting comes, and how it departs from the env's defaults.
_CASCADES: list[tuple[int, dict[str, Any]]] = [
    (6, {}),
    (1, {"edge_probability": 0.05}),
    (1, {"wave": 3}),
    (2, _CERTAIN | {"wave": "all"}),
]
_THRESHOLDS: list[tuple[int, dict[str, Any]]] = [
    (3, _MAJORITY),
    (4, _MAJORITY | _CERTAIN),
    (1, _MAJORITY | {"wave": 3}),
    (1, {"threshold": 0.4}),
    (1, {"threshold": Uniform(0.3, 0.7)}),
]


class Curriculum:
    """Draws a setting, and then an instance of it. The `given` arguments hold for all."""

    def __init__(self, sizes: dict[str, Any], given: dict[str, Any]) -> None:
        has_thresholds = given.get("diffusion") == "linear-threshold"
        self._sources = [
            source
            for count, setting in (_THRESHOLDS if has_thresholds else _CASCADES)
            for source in [GeneratedInstances(**sizes | setting | given)] * count
        ]

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self._sources[rng.integers(len(self._sources))](rng)
