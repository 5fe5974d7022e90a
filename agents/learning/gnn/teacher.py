"""The labels that `gnn` learns from."""

import numpy as np

from agents.learning.gnn.inputs import CANDIDATES, View
from agents.planning.planner import Planner
from agents.planning.situation import threshold_model
from imma_env import Instance
from imma_env.features.gains.tracker import Outlook
from imma_env.features.gains.worlds import GAIN
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array

_MOVES, _WORLDS = 3_000, 8
_TOLERANCE = 0.15  # in seed nodes' worth: a plan this much worse than the best counts 1 / e
_GREEDINESS = 60


class Teacher:
    """Follows one episode with the planner of `search`, or with greedy where `search` is greedy."""

    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self._planner = None
        if instance.model.synergy:
            outlook = Outlook(threshold_model(instance.model))
            self._planner = Planner(instance, outlook, rng, _MOVES, _WORLDS)

    def label(self, observation: Observation, view: View) -> Array:
        """Return a distribution over the view's candidates.

        Many plans are about equally good, so a node counts by the best plan that holds it, and
        then by how much hangs on it.
        """
        weights, nodes = view.gain_ratios**_GREEDINESS, view.nodes[: view.candidates]
        plan = self._planner.update(observation) if self._planner else None
        if plan and plan.beats_greedy:
            regret = (1 - plan.best_with[nodes] / plan.value) * len(plan.nodes)
            stakes = plan.returns[GAIN] * np.minimum(1, plan.table.budget / plan.table.prices)
            stakes[plan.nodes] = plan.stakes()
            weights = np.exp((regret.min() - regret) / _TOLERANCE) * (stakes[nodes] + 0.1) ** 1.5
        label = np.zeros(CANDIDATES, np.float16)
        label[: len(nodes)] = weights / weights.sum()
        return label
