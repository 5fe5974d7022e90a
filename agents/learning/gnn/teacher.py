"""The labels that `gnn` learns from."""

import numpy as np

from agents.learning.gnn.inputs import CANDIDATES, Subgraph
from agents.planning.planner import Planner
from agents.planning.settings import Settings
from agents.planning.situation import threshold_model
from imma_env import Instance
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array

_SETTINGS = Settings(moves=2_000, worlds=4)
_TOLERANCE = 0.15  # in seed nodes' worth: a plan this much worse than the best counts 1 / e
_GREEDINESS = 60


class Teacher:
    """Follows one episode with the planner of `search`, or with greedy where `search` is greedy."""

    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self._planner = None
        if instance.model.synergy:
            estimator = GainEstimator(threshold_model(instance.model))
            self._planner = Planner(instance, estimator, rng, _SETTINGS)

    def label(self, observation: Observation, subgraph: Subgraph) -> Array:
        """Return a distribution over the subgraph's candidates.

        Many plans are about equally good, so a node counts by the best plan that holds it, and
        then by how much hangs on it.
        """
        nodes = subgraph.nodes[: subgraph.candidates]
        weights = subgraph.gain_ratios**_GREEDINESS
        plan = self._planner.update(observation) if self._planner else None
        if plan and plan.beats_greedy and plan.value > 0:
            bench = plan.bench
            regret = (1 - bench.best_with[nodes] / plan.value) * len(plan.nodes)
            stakes = bench.gains[GAIN].copy()
            stakes[plan.nodes] = bench.losses(plan.nodes)
            stakes *= np.minimum(1, bench.budget / bench.prices)
            weights = np.exp((regret.min() - regret) / _TOLERANCE) * (stakes[nodes] + 0.1) ** 1.5
        label = np.zeros(CANDIDATES, np.float16)
        label[: len(nodes)] = weights / weights.sum()
        return label
