"""The leaderboard: its command and suites, the record of a run, and the reports."""

from agents.evaluation.function import evaluate
from agents.evaluation.report.summary import Leaderboard

__all__ = ["Leaderboard", "evaluate"]
