"""Run episodes, store them, summarise and draw."""

from agents.evaluation.run import evaluate
from agents.evaluation.summary import Leaderboard

__all__ = ["Leaderboard", "evaluate"]
