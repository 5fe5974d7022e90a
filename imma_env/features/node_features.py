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
from imma_env.features.pressure import PRESSURE_FEATURES, pressure_features
from imma_env.features.reach.walks import LANES, REACH_FEATURES, ResidualReach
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
_FIRST_PRESSURE_COLUMN = np.uint64(len(FEATURES))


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
        pressure_width = len(PRESSURE_FEATURES) if instance.model.takes_thresholds else 0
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
        self._update_pressure(rows, batch, changed)
        left = batch["budget"][:, 0].astype(float)
        budget_shares = left / (self._shared_instance.budget or 1)
        log_budgets = clipped_log(left / self._mean_costs[rows])
        _fill(tables, rows, batch["action_mask"], budget_shares, log_budgets, self._kept)
        if self._shared_instance.wave > 1:
            tables[:, :, -1] = batch["pending"]

    def _update_costs(self, rows: Array, costs: Array) -> None:
        changed_rows, nodes = _note_changes(self._last_costs, rows, costs)
        units = self._mean_costs[changed_rows].astype(np.float32)
        relative_costs = self._last_costs[changed_rows, nodes] / units
        self._kept.log_cost[changed_rows, nodes] = clipped_log(relative_costs)

    def _update_pressure(self, rows: Array, batch: Observation, changed: Array) -> None:
        group_size = 1 if self._own_instances else LANES  # a group must share one graph
        for start in range(0, len(changed), group_size):
            group = changed[start : start + group_size]
            model = self._own_instances.get(rows[group[0]], self._shared_instance).model
            if isinstance(model, LinearThreshold):
                self._kept.of_pressure[rows[group]] = pressure_features(model, batch, group)


@kernel
def _note_changes(known: Array, rows: Array, values: Array) -> tuple[Array, Array]:
    """Copy `values` to some rows of `known`, and return the row and the node of each change."""
    changes = [differences(known[row], values[index]) for index, row in enumerate(rows)]
    count = sum([len(nodes) for nodes in changes])
    changed_rows, changed_nodes = np.empty(count, np.int64), np.empty(count, np.int64)
    done = 0
    for index, row in enumerate(rows):
        for node in changes[index]:
            known[row, node] = values[index, node]
            changed_rows[done] = row
            changed_nodes[done] = node
            done += 1
    return changed_rows, changed_nodes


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
            for column in range(6):
                table[node, 5 + column] = of_graph[column, node]
        for column in range(np.uint64(len(of_pressure))):
            for node in range(np.uint64(len(table))):
                table[node, _FIRST_PRESSURE_COLUMN + column] = of_pressure[column, node]
