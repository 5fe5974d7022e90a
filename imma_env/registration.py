"""The env ids. Their dynamics never change: a change of results needs a new version."""

from typing import Any

import gymnasium as gym

from imma_env.graphs.datasets import TINY
from imma_env.graphs.generators import RANDOM
from imma_env.problem.distributions import HiddenBeta
from imma_env.problem.groups import COMMUNITIES

_RANDOM = {"graph": RANDOM, "budget": 10, "resample": True}
_MAJORITY = {"diffusion": "linear-threshold", "threshold": 0.5}
IDS: dict[str, dict[str, Any]] = {
    "IMMA-v0": {},
    "IMMA-NetScience-v0": {"graph": "netscience"},
    "IMMA-Wiki-v0": {"graph": "wiki"},
    "IMMA-HepPh-v0": {"graph": "hepph"},
    "IMMA-Epinions-v0": {"graph": "epinions"},
    "IMMA-Random-v0": _RANDOM,
    "IMMA-Threshold-v0": {"diffusion": "linear-threshold"},
    "IMMA-Majority-v0": _MAJORITY | {"budget": 25},
    "IMMA-Majority-Random-v0": _RANDOM | _MAJORITY,
    "IMMA-Hidden-v0": {"beta": HiddenBeta(0.3, 0.15, 0.3).to_dict(), "group": COMMUNITIES},
    "IMMA-Waves-v0": _MAJORITY | {"budget": 25, "wave": 5},
    "IMMA-Classic-v0": {"beta": 1, "max_trials": 1, "wave": "all"},
    # The best gain per cost is node 0's, but paying for it leaves too little for two hubs.
    "IMMA-Tiny-v0": {
        "graph": TINY,
        "edge_probability": "probability",
        "budget": 4,
        "budget_rule": "hard",
        "beta": [0.9, 0.8, 0.7, 0.5, 0.4, 0.6, 0.5, 0.3, 0.4],
        "cost": [0.7, 2, 2, 1.5, 1.2, 1.8, 1.4, 1, 1.6],
        "max_trials": 2,
    },
}


def register_envs() -> None:
    """Tell Gymnasium of every id. Importing `imma_env` does this."""
    for env_id, arguments in IDS.items():
        gym.register(
            env_id,
            entry_point="imma_env.env:IMMAEnv",
            vector_entry_point="imma_env.vector:make_vector_env",
            kwargs=arguments,
        )
