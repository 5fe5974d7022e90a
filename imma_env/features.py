"""A fixed number of features per node, whatever the graph and the unit of cost."""

import numpy as np
from gymnasium import spaces

from imma_env.arrays import Array
from imma_env.observation import Observation
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.start import check_observation
from imma_env.residual.degree import ResidualDegree
from imma_env.residual.reach import HOPS, ResidualReach

FEATURES = (
    "legal",
    "budget_share",
    "log_beta",
    "log_cost",
    "log_affordable_trials",
    "log_degree",
    "log_inflow",
    *(f"log_reach_{hops}" for hops in range(1, HOPS + 1)),
)
LOG_BOUND = 40.0
SMALLEST, LARGEST = np.exp(np.array([-LOG_BOUND + 1, LOG_BOUND - 1], np.float32))


def feature_names(instance: Instance) -> tuple[str, ...]:
    return FEATURES + instance.model.feature_names


def feature_space(instance: Instance) -> spaces.Box:
    shape = (instance.graph.num_nodes, len(feature_names(instance)))
    return spaces.Box(-2 * LOG_BOUND, 2 * LOG_BOUND, shape, np.float32)


def node_features(instance: Instance, observation: Observation) -> Array:
    """Return what `NodeFeatures` gives for this observation: (n, features) float32."""
    check_observation(check_instance(instance), observation)
    return FeatureExtractor(instance)(observation).T.copy()


class FeatureExtractor:
    """Computes `feature_names` from the observations of one instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._degree = ResidualDegree(instance.graph)
        self._reach = ResidualReach(instance.graph)
        self._cost_unit = float(instance.cost[:, 0].mean())
        self._table = np.empty((len(feature_names(instance)), instance.graph.num_nodes), np.float32)
        self._stale = True

    def __call__(self, observation: Observation) -> Array:
        """Return (features, n) float32. The next call overwrites it."""
        table, left = self._table, float(observation["budget"][0])
        table[0] = observation["action_mask"]
        table[1] = min(1.0, left / self.instance.budget) if left else 0.0
        table[2] = observation["beta"]
        np.divide(observation["next_cost"], self._cost_unit, out=table[3])
        logs = table[2:4]
        np.log(np.minimum(np.maximum(logs, SMALLEST, out=logs), LARGEST, out=logs), out=logs)
        log_left = np.log(min(max(left / self._cost_unit, SMALLEST), LARGEST))
        np.subtract(np.float32(log_left), table[3], out=table[4])
        if self._reach.update(observation["active"]) or self._stale:
            self._stale = False
            np.add(self._degree.update(observation["active"]), 1, out=table[5])
            np.add(self._reach.inflow, 1, out=table[6])
            table[7:11] = self._reach.reach
            np.log(table[5:11], out=table[5:11])
            self.instance.model.features(observation, table[11:])
        return table
