"""Reference agents for IMMA, and the leaderboard that compares them."""

import importlib
from typing import TYPE_CHECKING, Any

from agents.protocol import Agent, UnsuitableInstanceError
from agents.registry import make, require_train_extra
from agents.sampling.gains import expected_gains

if TYPE_CHECKING:
    from agents.advice.advise import advise
    from agents.advice.log import read_log
    from agents.advice.spread import expected_spread
    from agents.evaluation import Leaderboard, evaluate
    from agents.evaluation.replay import replay
    from agents.playing.check import check_agent
    from agents.playing.fewest import fewest_seeds
    from agents.playing.seeds import choose_seeds
    from agents.reference.scoring import scoring_agent
    from agents.reference.seed_set import seed_set_agent

__all__ = [
    "Agent",
    "Leaderboard",
    "UnsuitableInstanceError",
    "advise",
    "check_agent",
    "choose_seeds",
    "evaluate",
    "expected_gains",
    "expected_spread",
    "fewest_seeds",
    "make",
    "make_vec_env",
    "read_log",
    "replay",
    "scoring_agent",
    "seed_set_agent",
]
_LAZY = {
    "Leaderboard": "evaluation",
    "evaluate": "evaluation",
    "replay": "evaluation.replay",
    "check_agent": "playing.check",
    "fewest_seeds": "playing.fewest",
    "advise": "advice.advise",
    "expected_spread": "advice.spread",
    "read_log": "advice.log",
    "choose_seeds": "playing.seeds",
    "scoring_agent": "reference.scoring",
    "seed_set_agent": "reference.seed_set",
}


def make_vec_env(
    env_id: str,
    num_envs: int,
    *,
    node_features: bool = False,
    shortlist: int | None = None,
    **arguments: Any,
) -> Any:
    """Make the native vector env as a Stable-Baselines3 `VecEnv`, with action masks.

    Args:
        env_id: An IMMA id.
        num_envs: The number of episodes that step together.
        node_features: Whether to observe as `NodeFeatures` does.
        shortlist: The size of a `Shortlist` to observe and act on instead.
        arguments: As for `gym.make`.

    Returns:
        The `VecEnv`.

    Raises:
        ValueError: If both observations are asked for, or an argument is faulty.
        ModuleNotFoundError: If the `train` extra is not installed.
    """
    require_train_extra("make_vec_env")
    module = importlib.import_module("agents.learning.sb3.vec_env")
    return module.NativeVecEnv(env_id, num_envs, node_features, shortlist, **arguments)


def __getattr__(name: str) -> Any:
    # Re-exported on first use, so that making an agent loads no reporting code.
    if name in _LAZY:
        return getattr(importlib.import_module(f"agents.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'agents' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
