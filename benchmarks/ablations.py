"""`gnn` without its training, as agents for the leaderboard."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.learning.gnn.agent import NetworkAgent
from agents.learning.gnn.inputs import FEATURES, View
from agents.learning.gnn.network import GraphScorer


class Untrained(NetworkAgent):
    """Random weights, which the leaderboard seeds."""

    def __init__(self) -> None:
        super().__init__(GraphScorer(48))


class BestDraft(NetworkAgent):
    """No network: asks the node on which most of the best draft hangs."""

    def __init__(self) -> None:
        def score(views: Sequence[View]) -> np.ndarray:
            columns = dict(zip(FEATURES, views[0].features.T, strict=True))
            return (10 * columns["best_member"] + columns["best_stake"])[None]

        rule: Any = score
        super().__init__(rule)
