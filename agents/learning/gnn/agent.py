"""The graph network as an agent."""

import os
from pathlib import Path

import torch

from agents.learning import checkpoint
from agents.learning.gnn.inputs import Subgraph, SubgraphBuilder
from agents.learning.gnn.network import GraphScorer
from agents.protocol import BaseAgent, WeightsFingerprint
from agents.support.pending import as_if_accepted
from imma_env.problem.observation import Observation

SHIPPED = Path(__file__).parent / "shipped"


def best_candidate(scorer: torch.nn.Module, subgraph: Subgraph) -> int:
    with torch.inference_mode():
        return int(subgraph.nodes[int(scorer([subgraph])[0, : subgraph.candidates].argmax())])


class NetworkAgent(BaseAgent):
    """Asks the candidate with the highest score."""

    def __init__(self, scorer: GraphScorer) -> None:
        self._scorer = scorer

    def _prepare(self) -> None:
        self._build_subgraph = SubgraphBuilder(self.instance)

    def _start(self) -> None:
        self._build_subgraph.start()

    def _choose(self, observation: Observation) -> int:
        observation = as_if_accepted(self.instance, observation, self.rng)
        subgraph = self._build_subgraph(observation, self.rng)
        if subgraph is None:
            return int(observation["action_mask"].argmax())
        return best_candidate(self._scorer, subgraph)


class GraphPolicy(NetworkAgent):
    """The shipped graph network, or with `path` a run of train.py --policy gnn."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        loaded = checkpoint.load(SHIPPED if path is None else Path(path).expanduser(), "gnn")
        assert isinstance(loaded.scorer, GraphScorer)
        super().__init__(loaded.scorer)
        self.fingerprint = WeightsFingerprint(loaded.record["sha256"])
        self.training = loaded.training
