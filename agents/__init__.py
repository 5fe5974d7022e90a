"""Reference agents for IMMA, and the leaderboard that compares them."""

import importlib
from typing import TYPE_CHECKING, Any

from agents.gains import expected_gains
from agents.protocol import Agent
from agents.registry import make, require_train_extra
from agents.unsuitable import UnsuitableInstanceError

if TYPE_CHECKING:
    from agents.evaluation import Leaderboard, evaluate

__all__ = [
    "Agent",
    "Leaderboard",
    "UnsuitableInstanceError",
    "evaluate",
    "expected_gains",
    "make",
    "make_vec_env",
]


def make_vec_env(
    env_id: str,
    num_envs: int,
    *,
    node_features: bool = False,
    shortlist: int | None = None,
    **arguments: Any,
) -> Any:
    """Return the native vector env as a Stable-Baselines3 `VecEnv`, with action masks.

    It observes as `NodeFeatures` does, or as a `Shortlist` of so many nodes, if either is asked for.
    """
    require_train_extra("make_vec_env")
    module = importlib.import_module("agents.learning.vec_env")
    return module.NativeVecEnv(env_id, num_envs, node_features, shortlist, **arguments)


def __getattr__(name: str) -> Any:
    # Re-exported on first use, so that making an agent loads no reporting code.
    if name in ("Leaderboard", "evaluate"):
        return getattr(importlib.import_module("agents.evaluation"), name)
    raise AttributeError(f"module 'agents' has no attribute {name!r}")
