"""A fixed number of features per node, whatever the graph and the unit of cost."""

import numpy as np
from gymnasium import spaces

from imma_env.features.changes import differences
from imma_env.features.reach.walks import HOPS, LANES, Residual
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import checked_observation
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel, lean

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
FIRST_ROW = np.zeros(1, np.int64)
LOG_BOUND = 40.0
SMALLEST, LARGEST = np.exp(np.array([-LOG_BOUND + 1, LOG_BOUND - 1], np.float32))


def feature_names(instance: Instance) -> tuple[str, ...]:
    return FEATURES + instance.model.feature_names


def feature_shape(instance: Instance) -> tuple[int, int]:
    return instance.graph.num_nodes, len(feature_names(instance))


def feature_space(instance: Instance) -> spaces.Box:
    return spaces.Box(-2 * LOG_BOUND, 2 * LOG_BOUND, feature_shape(instance), np.float32)


def node_features(instance: Instance, observation: Observation) -> Array:
    """Return what `NodeFeatures` gives for this observation: (n, features) float32."""
    observation = checked_observation(check_instance(instance), observation)
    return FeatureExtractor(instance)(observation)


def clipped_log(values: Array) -> Array:
    return np.log(np.minimum(np.maximum(values, SMALLEST), LARGEST))


class FeatureExtractor:
    """Computes `feature_names` for some episodes, and redoes only what changed."""

    def __init__(self, instance: Instance, episodes: int = 1) -> None:
        nodes, extra = instance.graph.num_nodes, len(instance.model.feature_names)
        self._first, self._own = instance, dict[int, Instance]()
        self._residual = Residual(instance.graph, episodes)
        self._cost_units = np.full(episodes, instance.cost[:, 0].mean())
        self._costs = np.full((episodes, nodes), np.nan, np.float32)
        self._logs = np.empty((episodes, 2, nodes), np.float32)  # of beta and of those costs
        self._logs[:, 0] = clipped_log(instance.beta.astype(np.float32))
        self._of_model = np.zeros((episodes, extra, nodes), np.float32)

    def adopt(self, row: int, instance: Instance) -> None:
        """Give one episode another instance of the same size and budget."""
        self._own[row], self._cost_units[row] = instance, instance.cost[:, 0].mean()
        self._logs[row, 0], self._costs[row] = clipped_log(instance.beta.astype(np.float32)), np.nan
        self._residual.set_graph(row, instance.graph)

    def restart(self, rows: Array) -> None:
        self._residual.restart(rows)

    def __call__(self, observation: Observation) -> Array:
        """Return (n, features) float32."""
        return self.batch(FIRST_ROW, {key: x[None] for key, x in observation.items()})[0]

    def batch(self, rows: Array, seen: Observation) -> Array:
        """Return (rows, n, features) float32, from a batch of observations of these episodes."""
        at, nodes, ratios = _new_costs(self._costs, self._cost_units, rows, seen["next_cost"])
        self._logs[at, 1, nodes] = clipped_log(ratios)
        changed = self._residual.update(rows, seen["active"])
        if self._of_model.shape[1] and len(changed):
            for places in np.split(changed, range(0, len(changed), 1 if self._own else LANES)[1:]):
                model = self._own.get(rows[places[0]], self._first).model
                self._of_model[rows[places]] = model.features(seen, places)
        left = seen["budget"][:, 0].astype(float)
        scalars = (left / (self._first.budget or 1), clipped_log(left / self._cost_units[rows]))
        columns = (self._logs, self._residual.logs, self._of_model)
        table = np.empty((len(rows), *feature_shape(self._first)), np.float32)
        _fill(table, rows, seen["action_mask"], *scalars, *columns)
        return table


@kernel
def _new_costs(known: Array, units: Array, rows: Array, costs: Array) -> tuple[Array, Array, Array]:
    """Note the costs that have changed, and return their rows, nodes and sizes in their units."""
    found = [differences(known[row], costs[place]) for place, row in enumerate(rows)]
    count, done = sum([len(each) for each in found]), 0
    at, nodes, ratios = (
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.float32),
    )
    for place, row in enumerate(rows):
        for node in found[place]:
            known[row, node] = costs[place, node]
            at[done], nodes[done], ratios[done] = (
                row,
                node,
                costs[place, node] / np.float32(units[row]),
            )
            done += 1
    return at, nodes, ratios


@lean
def _fill(
    table: Array,
    rows: Array,
    legal: Array,
    shares: Array,
    log_left: Array,
    logs: Array,
    of_graph: Array,
    of_model: Array,
) -> None:
    for place, row in enumerate(rows):
        out, mask, log_beta, log_cost = table[place], legal[place], logs[row, 0], logs[row, 1]
        share, left = np.float32(min(shares[place], 1)), np.float32(log_left[place])
        own, more = of_graph[row], of_model[row]
        for node in range(np.uint64(len(out))):
            out[node, 0], out[node, 1], out[node, 2] = mask[node], share, log_beta[node]
            out[node, 3], out[node, 4] = log_cost[node], left - log_cost[node]
            out[node, 5], out[node, 6], out[node, 7] = own[0, node], own[1, node], own[2, node]
            out[node, 8], out[node, 9], out[node, 10] = own[3, node], own[4, node], own[5, node]
        for column in range(np.uint64(len(more))):
            for node in range(np.uint64(len(out))):
                out[node, np.uint64(11) + column] = more[column, node]
