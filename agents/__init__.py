"""Reference agents for IMMA, and the leaderboard that compares them."""

from typing import TYPE_CHECKING, Any

from agents.gains import expected_gains
from agents.protocol import Agent
from agents.registry import make
from agents.unsuitable import UnsuitableInstanceError

if TYPE_CHECKING:
    from agents.evaluation import Leaderboard, evaluate

__all__ = ["Agent", "Leaderboard", "UnsuitableInstanceError", "evaluate", "expected_gains", "make"]


def __getattr__(name: str) -> Any:
    # Re-exported on first use, so that making an agent loads no reporting code.
    if name in ("Leaderboard", "evaluate"):
        import importlib

        return getattr(importlib.import_module("agents.evaluation"), name)
    raise AttributeError(f"module 'agents' has no attribute {name!r}")
