"""The leaderboard: its command and suites, the record of a run, and the reports."""

from agents.evaluation.report.summary import Leaderboard
from agents.evaluation.run import evaluate

__all__ = ["Leaderboard", "evaluate"]
