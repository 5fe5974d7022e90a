"""The learned policy as an agent."""

import os
from pathlib import Path

import numpy as np
import torch

from agents.learning import checkpoint
from agents.learning.ppo.network import NodeScorer
from agents.protocol import BaseAgent, WeightsFingerprint
from imma_env.features.node_features import NodeFeatureExtractor
from imma_env.problem.observation import Observation

SHIPPED = Path(__file__).parent / "shipped"


class ScorerAgent(BaseAgent):
    """Asks the legal node with the highest score."""

    def __init__(self, scorer: NodeScorer) -> None:
        self._scorer = scorer

    def _start(self) -> None:
        self._extractor = NodeFeatureExtractor(self.instance)

    def _choose(self, observation: Observation) -> int:
        with torch.inference_mode():
            scores = self._scorer(torch.from_numpy(self._extractor.table(observation))).numpy()
        return int(np.where(observation["action_mask"], scores, -np.inf).argmax())


class LearnedPolicy(ScorerAgent):
    """The shipped policy, or with `path` a run of train.py."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        loaded = checkpoint.load(SHIPPED if path is None else Path(path).expanduser(), "ppo")
        assert isinstance(loaded.scorer, NodeScorer)
        super().__init__(loaded.scorer)
        self.fingerprint = WeightsFingerprint(loaded.record["sha256"])
        self.training = loaded.training
