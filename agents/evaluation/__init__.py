"""Play episodes, keep the record and make the report."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.evaluation.report.summary import Leaderboard
    from agents.evaluation.run import evaluate

__all__ = ["Leaderboard", "evaluate"]


def __getattr__(name: str) -> Any:
    # On first use, so that training, which only plays episodes, loads no record or report.
    if name in __all__:
        return getattr(importlib.import_module("agents.evaluation.run"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
