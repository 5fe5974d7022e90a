"""The learned policies without their training, as agents for the leaderboard."""

from agents.learning.gnn.agent import NetworkAgent
from agents.learning.gnn.network import GraphScorer
from agents.protocol import BaseAgent
from imma_env import shortlist_features
from imma_env.problem.observation import Observation


class Untrained(NetworkAgent):
    """`gnn` with random weights, which the leaderboard seeds."""

    def __init__(self) -> None:
        super().__init__(GraphScorer(48))


class UntrainedSpecialist(BaseAgent):
    """With its first weights, all zero, it draws any legal row of its shortlist."""

    def _choose(self, observation: Observation) -> int:
        nodes, table = shortlist_features(self.instance, observation)
        return int(self.rng.choice(nodes[table[:, 0] > 0]))
