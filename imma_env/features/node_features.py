"""A fixed number of features for each node, whatever the graph and the unit of cost.

`NodeFeatures` says what each column means. The dear columns are kept from step to step, for each
episode: a logarithm is taken again only where a cost has changed, and the columns that depend on
the graph only after a yes. A last pass copies them into the table, a node to a row.
"""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.changes import differences
from imma_env.features.columns import FIRST_ROW, clipped_log, table_space, write_in_threads
from imma_env.features.pressure import PRESSURE_FEATURES, update_pressure_features
from imma_env.features.reach.walks import REACH_FEATURES, ResidualReach
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation, as_batch, checked_observation
from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, kernel

FEATURES = (
    "legal",
    "budget_share",
    "log_beta",
    "log_cost",
    "log_affordable_trials",
    "log_degree",
    "log_inflow",
    *REACH_FEATURES,
)
_FIRST_OF_GRAPH = FEATURES.index("log_degree")
_FIRST_OF_PRESSURE = len(FEATURES)
_GRAPH_COLUMNS = _FIRST_OF_PRESSURE - _FIRST_OF_GRAPH
_PRESSURE_COLUMNS = len(PRESSURE_FEATURES)


def node_features(instance: Instance, observation: Observation) -> Array:
    """Compute what the wrapper `NodeFeatures` shows, as an agent needs it.

    Args:
        instance: The episode's instance.
        observation: The env's own observation, from below any wrapper.

    Returns:
        (n, features) float32, with the columns that `NodeFeatures` lists.

    Raises:
        ValueError: If the observation is not of this instance.
    """
    observation = checked_observation(check_instance(instance), observation)
    return NodeFeatureExtractor(instance).table(observation)


def feature_names(instance: Instance) -> tuple[str, ...]:
    """Return the names of the columns, which depend on the diffusion model and on waves."""
    names = FEATURES
    if instance.model.takes_thresholds:
        names += PRESSURE_FEATURES
    if instance.wave > 1:
        names += ("pending",)
    return names


def feature_space(instance: Instance) -> spaces.Box:
    return table_space(instance.graph.num_nodes, len(feature_names(instance)))


class _KeptColumns(NamedTuple):
    """The columns that last from step to step, all float32.

    Attributes:
        log_beta, log_cost: (episodes, n).
        of_graph: (episodes, 6, n), the logarithms of degree, inflow and the four reaches.
        of_pressure: (episodes, 3, n) under thresholds, and otherwise (episodes, 0, n).
    """

    log_beta: Array
    log_cost: Array
    of_graph: Array
    of_pressure: Array


class NodeFeatureExtractor:
    """Computes the node features of a batch of episodes, and recomputes only what has changed."""

    def __init__(self, instance: Instance, episodes: int = 1) -> None:
        num_nodes = instance.graph.num_nodes
        self._shared_instance = instance
        self._own_instances: dict[int, Instance] = {}  # by row, where instances vary
        self._shape = num_nodes, len(feature_names(instance))
        self._reach = ResidualReach(instance.graph, episodes)
        self._mean_costs = np.full(episodes, instance.cost[:, 0].mean())
        self._last_costs = np.full((episodes, num_nodes), np.nan, np.float32)
        pressure_width = _PRESSURE_COLUMNS if instance.model.takes_thresholds else 0
        self._kept = _KeptColumns(
            log_beta=np.tile(clipped_log(instance.beta.astype(np.float32)), (episodes, 1)),
            log_cost=np.empty((episodes, num_nodes), np.float32),
            of_graph=self._reach.logs,
            of_pressure=np.zeros((episodes, pressure_width, num_nodes), np.float32),
        )

    def set_instance(self, row: int, instance: Instance) -> None:
        """Give one episode another instance of the same size and budget."""
        self._own_instances[row] = instance
        self._mean_costs[row] = instance.cost[:, 0].mean()
        self._last_costs[row] = np.nan
        self._kept.log_beta[row] = clipped_log(instance.beta.astype(np.float32))
        self._reach.set_graph(row, instance.graph)

    def restart(self, rows: Array) -> None:
        """Take note that these episodes begin anew."""
        self._reach.restart(rows)

    def table(self, observation: Observation) -> Array:
        """Return (n, features) float32 for the first episode."""
        return self.tables(FIRST_ROW, as_batch(observation))[0]

    def tables(self, rows: Array, batch: Observation) -> Array:
        """Return (rows, n, features) float32, from a batch of these episodes' observations."""
        tables = np.empty((len(rows), *self._shape), np.float32)
        write_in_threads(self._write, tables, rows, batch, self._shared_instance.graph)
        return tables

    def _write(self, tables: Array, rows: Array, batch: Observation) -> None:
        self._update_costs(rows, batch["next_cost"])
        if not self._shared_instance.has_known_betas:
            self._kept.log_beta[rows] = clipped_log(batch["beta"])
        changed = self._reach.update(rows, batch["active"])
        if len(changed) and self._shared_instance.model.takes_thresholds:
            self._update_pressure(rows, batch, changed)
        left = batch["budget"][:, 0].astype(float)
        budget_shares = left / (self._shared_instance.budget or 1)
        log_budgets = clipped_log(left / self._mean_costs[rows])
        _fill(tables, rows, batch["action_mask"], budget_shares, log_budgets, self._kept)
        if self._shared_instance.wave > 1:
            tables[:, :, -1] = batch["pending"]

    def _update_costs(self, rows: Array, costs: Array) -> None:
        relative_costs = np.empty(costs.size, np.float32)
        cells = _changed_costs(self._last_costs, self._mean_costs, rows, costs, relative_costs)
        self._kept.log_cost.reshape(-1)[cells] = clipped_log(relative_costs[: len(cells)])

    def _update_pressure(self, rows: Array, batch: Observation, changed: Array) -> None:
        groups = changed[:, None] if self._own_instances else [changed]  # each shares one graph
        for group in groups:
            model = self._own_instances.get(rows[group[0]], self._shared_instance).model
            assert isinstance(model, LinearThreshold)
            update_pressure_features(model, batch, group, self._kept.of_pressure, rows[group])


@kernel
def _changed_costs(
    last_costs: Array, mean_costs: Array, rows: Array, costs: Array, relative_costs: Array
) -> Array:
    """Copy `costs` to some rows of `last_costs`, and return the flat index of each change.

    Args:
        relative_costs: Gets each changed cost, as a multiple of the episode's mean.
    """
    cells = np.empty(costs.size, np.int64)
    count = 0
    for index, row in enumerate(rows):
        for node in differences(last_costs[row], costs[index]):
            last_costs[row, node] = costs[index, node]
            cells[count] = row * costs.shape[1] + node
            relative_costs[count] = last_costs[row, node] / np.float32(mean_costs[row])
            count += 1
    return cells[:count]


@allocation_free_kernel
def _fill(
    tables: Array,
    rows: Array,
    legal: Array,
    budget_shares: Array,
    log_budgets: Array,
    kept: _KeptColumns,
) -> None:
    for index, row in enumerate(rows):
        table, is_legal = tables[index], legal[index]
        budget_share = np.float32(min(budget_shares[index], 1))
        log_budget = np.float32(log_budgets[index])
        log_beta, log_cost = kept.log_beta[row], kept.log_cost[row]
        of_graph, of_pressure = kept.of_graph[row], kept.of_pressure[row]
        for node in range(np.uint64(len(table))):
            table[node, 0] = is_legal[node]
            table[node, 1] = budget_share
            table[node, 2] = log_beta[node]
            table[node, 3] = log_cost[node]
            table[node, 4] = log_budget - log_cost[node]
            # With constant bounds, the compiler unrolls these loops.
            for column in range(_GRAPH_COLUMNS):
                table[node, _FIRST_OF_GRAPH + column] = of_graph[column, node]
            if len(of_pressure):
                for column in range(_PRESSURE_COLUMNS):
                    table[node, _FIRST_OF_PRESSURE + column] = of_pressure[column, node]
