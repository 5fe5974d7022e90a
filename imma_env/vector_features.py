"""`NodeFeatures` for the native vector env, equal to it to the bit."""

from typing import NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv

from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.features import FEATURES, LARGEST, SMALLEST, feature_names, feature_space
from imma_env.observation import Observation
from imma_env.residual.batch import ResidualBatch
from imma_env.vector_wrapper import FeatureWrapper


class VectorNodeFeatures(FeatureWrapper):
    """Observe (num_envs, n, features) float32, with the columns `names` of `NodeFeatures`."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        first = self._instances[0]
        self._observes(feature_space(first), feature_names(first))
        self._residual = ResidualBatch(first.graph, self.num_envs)
        self._cost_units = np.full(self.num_envs, first.cost[:, 0].mean())
        extra = len(self.names) - len(FEATURES)
        self._of_model = np.zeros((self.num_envs, extra, first.graph.num_nodes), np.float32)

    def _adopt(self, row: int) -> None:
        self._cost_units[row] = self._instances[row].cost[:, 0].mean()
        self._residual.set_graph(row, self._instances[row].graph)

    def _restart(self, rows: Array) -> None:
        self._residual.restart(rows)

    def _features(self, rows: Array, seen: Observation) -> Array:
        """Follow `FeatureExtractor`, for all rows at once."""
        units, left = self._cost_units[rows, None], seen["budget"].astype(float)
        budget = self._instances[0].budget
        logs = np.empty((2, *seen["beta"].shape), np.float32)
        np.clip(seen["beta"], SMALLEST, LARGEST, out=logs[0])
        np.divide(seen["next_cost"], units.astype(np.float32), out=logs[1])
        np.clip(logs[1], SMALLEST, LARGEST, out=logs[1])
        np.log(logs, out=logs)
        ratio = left / units
        is_clipped = (ratio < SMALLEST) | (ratio > LARGEST)
        clipped = np.clip(ratio, SMALLEST, LARGEST)
        log_left = np.where(is_clipped, np.log(clipped.astype(np.float32)), np.log(clipped))
        share = np.minimum(1, left / budget) if budget else left
        changed = self._residual.update(rows, seen["active"])
        table = np.empty((len(rows), seen["active"].shape[1], len(self.names)), np.float32)
        columns = _Columns(seen["action_mask"], share, logs, log_left.astype(np.float32))
        _fill(table, columns, self._residual.logs, rows)
        if extra := len(self.names) - len(FEATURES):
            self._add_model_features(table, rows, seen, changed, extra)
        return table

    def _add_model_features(
        self, table: Array, rows: Array, seen: Observation, changed: Array, extra: int
    ) -> None:
        for place in np.flatnonzero(changed).tolist():
            one = {key: values[place] for key, values in seen.items()}
            self._instances[rows[place]].model.features(one, self._of_model[rows[place]])
        table[:, :, -extra:] = self._of_model[rows].transpose(0, 2, 1)


class _Columns(NamedTuple):
    legal: Array
    budget_share: Array
    logs: Array  # of beta and of cost
    log_left: Array


@kernel
def _fill(table: Array, columns: _Columns, of_graph: Array, rows: Array) -> None:
    legal, budget_share, logs, log_left = columns
    for place, row in enumerate(rows):
        out, mask, log_beta, log_cost = table[place], legal[place], logs[0, place], logs[1, place]
        share, left, own = np.float32(budget_share[place, 0]), log_left[place, 0], of_graph[row]
        for node in range(np.uint64(len(out))):
            out[node, 0], out[node, 1], out[node, 2] = mask[node], share, log_beta[node]
            out[node, 3], out[node, 4] = log_cost[node], left - log_cost[node]
            out[node, 5], out[node, 6], out[node, 7] = own[0, node], own[1, node], own[2, node]
            out[node, 8], out[node, 9], out[node, 10] = own[3, node], own[4, node], own[5, node]
