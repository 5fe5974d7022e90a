"""The shortlist: the few nodes that are worth asking, and a table of features for them.

An instance's nodes are ranked once, by what a yes would bring for its cost while no one is active.
The best of them are the list, and each has a *slot*, which is its row in the table. The list moves
down the ranking only in an episode in which none of its nodes may be asked.

`Shortlist` says what each column means. Under thresholds a `GainTracker` finds the listed nodes
whose gain a step may have changed, and only their columns are computed again. Every episode
starts from a copy of one further row, in which no node is ever active.
"""

from typing import NamedTuple

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.columns import FIRST_ROW, clipped_log, table_space, write_in_threads
from imma_env.features.gains.marginal import GAIN, LINEAR, SQUARED, add_gains, new_workspace
from imma_env.features.gains.tracker import (
    GainTracker,
    copy_episode,
    new_tracker,
    recompute_gains,
    update_tracker,
)
from imma_env.features.gains.worlds import inverse_thresholds_of
from imma_env.features.reach.sums import prepare
from imma_env.features.reach.walks import HOPS, REACH_FEATURES, ResidualReach, first_reach
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation, as_batch, checked_observation
from imma_env.support.arrays import Array, top_in_turns
from imma_env.support.checks import whole_number
from imma_env.support.compiling import allocation_free_kernel, kernel

SIZE = 256
_BASIC_FEATURES = ("legal", "budget_share", "log_beta", "log_cost", "log_degree")
_GAIN_FEATURES = ("log_gain", "log_gain_linear", "log_gain_squared", "progress")
_GAIN_COLUMNS = len(_GAIN_FEATURES)
_LOG_BETA = _BASIC_FEATURES.index("log_beta")
COLUMNS_BY_SETTING = {
    "known-thresholds": _BASIC_FEATURES + _GAIN_FEATURES,
    "cascade": _BASIC_FEATURES + REACH_FEATURES,
    "hidden-thresholds": _BASIC_FEATURES + _GAIN_FEATURES + REACH_FEATURES,
}


def shortlist_features(
    instance: Instance, observation: Observation, size: int = SIZE
) -> tuple[Array, Array]:
    """Compute what the wrapper `Shortlist` shows, as an agent needs it.

    Args:
        instance: The episode's instance.
        observation: The env's own observation, from below any wrapper.
        size: The most nodes to list.

    Returns:
        The node in each row, and the (size, columns) float32 table that `Shortlist` describes.

    Raises:
        ValueError: If the observation is not of this instance.
    """
    observation = checked_observation(check_instance(instance), observation)
    extractor = ShortlistExtractor(instance, size)
    table = extractor.table(observation)
    return extractor.nodes[0], table


def column_names(instance: Instance) -> tuple[str, ...]:
    """Return the names of the columns, which depend on the diffusion model."""
    if not instance.model.takes_thresholds:
        return COLUMNS_BY_SETTING["cascade"]
    setting = "known-thresholds" if instance.model.is_certain else "hidden-thresholds"
    return COLUMNS_BY_SETTING[setting]


def rank_nodes(instance: Instance) -> Array:
    """Order all nodes by beta per cost times their reach, or in turns times their gain."""
    model, num_nodes = instance.model, instance.graph.num_nodes
    reach = first_reach(prepare(instance.graph))
    merits = [reach]
    if isinstance(model, LinearThreshold):
        hubs_first = np.argsort(-_log_degrees(instance), kind="stable")
        gains = np.zeros((3, num_nodes))
        worlds = new_tracker(model, 1).worlds
        add_gains(model.arcs, worlds, 0, hubs_first, new_workspace(gains), None)
        merits.insert(0, gains[GAIN] + 0.01 * (1 - 1 / reach))  # reach breaks the gain's many ties
    chances_per_cost = np.where(instance.max_trials > 0, instance.beta, 0) / instance.cost[:, 0]
    return top_in_turns([merit * chances_per_cost for merit in merits], num_nodes)


def _log_degrees(instance: Instance) -> Array:
    return clipped_log(1.0 + np.diff(instance.graph.outgoing.offsets)).astype(np.float32)


class _Lists(NamedTuple):
    """Each episode's list, and what its columns are made of. The features are float32.

    Attributes:
        ranking: (n,), all nodes, best first.
        nodes: (episodes, size), the node in each slot.
        log_beta, log_degree: (n,).
        log_cost: (n, most trials), by the number of earlier trials.
        gain_columns: (episodes, size, 4) under thresholds, and otherwise (episodes, size, 0).
    """

    ranking: Array
    nodes: Array
    log_beta: Array
    log_degree: Array
    log_cost: Array
    gain_columns: Array


class ShortlistExtractor:
    """Computes the shortlist's table for a batch of episodes of one instance.

    Args:
        size: The most nodes to list.
        first_nodes: A list to start with, in place of the best of the ranking.

    Attributes:
        names: The names of the columns.
        space: The space of one table.
        first_nodes: (size,), the list with which every episode starts.
        nodes: (episodes, size), each episode's list in the state that was last seen.
    """

    def __init__(
        self, instance: Instance, size: int, episodes: int = 1, first_nodes: Array | None = None
    ) -> None:
        graph, model = instance.graph, instance.model
        size = min(whole_number("size", size, 1), graph.num_nodes)
        self.instance = instance
        self.names = column_names(instance)
        self.space = table_space(size, len(self.names))
        # A saved model keeps its space, and so can tell which columns it was trained on.
        vars(self.space)["column_names"] = self.names

        ranking = rank_nodes(instance)
        if first_nodes is not None:
            ranking = np.concatenate([first_nodes, ranking[~np.isin(ranking, first_nodes)]])
        self.first_nodes = ranking[:size]
        self._first_state = episodes  # the row that episodes start from
        self._tracker = None
        if isinstance(model, LinearThreshold):
            self._tracker = new_tracker(model, episodes + 1)
        self._reach = None if model.is_certain else ResidualReach(graph, episodes)
        gain_width = _GAIN_COLUMNS if self._tracker else 0
        self._lists = _Lists(
            ranking=ranking,
            nodes=np.tile(self.first_nodes, (episodes + 1, 1)),
            log_beta=clipped_log(instance.beta).astype(np.float32),
            log_degree=_log_degrees(instance),
            log_cost=clipped_log(instance.cost / instance.cost[:, 0].mean()).astype(np.float32),
            gain_columns=np.zeros((episodes + 1, size, gain_width), np.float32),
        )

    @property
    def nodes(self) -> Array:
        return self._lists.nodes[: self._first_state]

    def restart(self, rows: Array) -> None:
        """Take note that these episodes begin anew."""
        if self._reach:
            self._reach.restart(rows)
        if self._tracker:
            first, lists, tracker = self._first_state, self._lists, self._tracker
            # After the first time nothing is stale there, and this costs next to nothing.
            _update_gain_columns(tracker, lists, np.array([first]), tracker.active[first:])
            copy_episode(tracker, first, rows)
            lists.nodes[rows] = lists.nodes[first]
            lists.gain_columns[rows] = lists.gain_columns[first]

    def update_lists(self, rows: Array, legal: Array) -> None:
        """Make sure that each of these episodes' lists holds a legal node, if there is one."""
        moved_rows = _move_lists(self._lists, rows, legal)
        if self._tracker and len(moved_rows):
            self._tracker.is_stale[moved_rows] = True  # since the columns go by slot

    def table(self, observation: Observation) -> Array:
        """Return (size, columns) float32 for the first episode."""
        return self.tables(FIRST_ROW, as_batch(observation))[0]

    def tables(self, rows: Array, batch: Observation) -> Array:
        """Return (rows, size, columns) float32, from a batch of these episodes' observations."""
        tables = np.empty((len(rows), *self.space.shape), np.float32)
        write_in_threads(self._write, tables, rows, batch, self.instance.graph)
        return tables

    def _write(self, tables: Array, rows: Array, batch: Observation) -> None:
        legal, active = batch["action_mask"], batch["active"]
        self.update_lists(rows, legal)
        if self._tracker:
            _update_gain_columns(self._tracker, self._lists, rows, active)
        budget = np.float64(self.instance.budget or 1)
        budget_shares = np.minimum(1, batch["budget"][:, 0] / budget).astype(np.float32)
        _fill(tables, self._lists, rows, legal, batch["trials"], budget_shares)
        is_legal = tables[:, :, :1]
        if not self.instance.has_known_betas:
            chances = np.take_along_axis(batch["beta"], self.nodes[rows], axis=1)
            tables[:, :, _LOG_BETA] = clipped_log(chances) * is_legal[:, :, 0]
        if self._reach:
            self._reach.update(rows, active)
            log_reach = self._reach.logs[rows[:, None], -HOPS:, self.nodes[rows]]
            tables[:, :, -HOPS:] = log_reach * is_legal


@kernel
def _move_lists(lists: _Lists, rows: Array, legal: Array) -> Array:
    """Start each list at the top of the ranking, or else at the first legal node.

    Returns:
        The rows whose list has changed.
    """
    ranking, nodes = lists.ranking, lists.nodes
    size = nodes.shape[1]
    moved_rows, count = np.empty(len(rows), np.int64), 0
    for index, row in enumerate(rows):
        first_legal = 0
        while first_legal < len(ranking) and not legal[index, ranking[first_legal]]:
            first_legal += 1
        start = 0
        if size <= first_legal < len(ranking):
            start = min(first_legal, len(ranking) - size)
        if nodes[row, 0] != ranking[start]:
            for slot in range(size):
                nodes[row, slot] = ranking[start + slot]
            moved_rows[count] = row
            count += 1
    return moved_rows[:count]


@kernel
def _update_gain_columns(tracker: GainTracker, lists: _Lists, rows: Array, active: Array) -> None:
    """Recompute the columns of the listed nodes that are stale."""
    gains = np.empty((3, active.shape[1]))
    size = lists.nodes.shape[1]
    stale_slots = np.empty(size, np.int64)
    stale_nodes = np.empty(size, np.int64)
    for index, row in enumerate(rows):
        update_tracker(tracker, row, active[index])
        count = 0
        for slot, node in enumerate(lists.nodes[row]):
            if tracker.is_stale[row, node] and not active[index, node]:
                stale_slots[count] = slot
                stale_nodes[count] = node
                count += 1
        if count == 0:
            continue
        recompute_gains(tracker, row, stale_nodes[:count], gains)

        gaps = tracker.worlds.gaps[row]
        inverse_thresholds = inverse_thresholds_of(tracker.worlds, row)
        for done in range(count):
            node, columns = stale_nodes[done], lists.gain_columns[row, stale_slots[done]]
            gain = max(gains[GAIN, node], 1.0)
            columns[0] = np.log(np.float32(gain))
            columns[1] = np.log(np.float32(max(gain + gains[LINEAR, node], 0.1)))
            columns[2] = np.log(np.float32(gain + max(gains[SQUARED, node], 0)))
            columns[3] = 1 - gaps[node] * inverse_thresholds[node]


@allocation_free_kernel
def _fill(
    tables: Array, lists: _Lists, rows: Array, legal: Array, trials: Array, budget_shares: Array
) -> None:
    """Write all columns but those of reach. A masked node's row is all zeros."""
    for index, row in enumerate(rows):
        table, nodes, gain_columns = tables[index], lists.nodes[row], lists.gain_columns[row]
        is_legal, earlier, budget_share = legal[index], trials[index], budget_shares[index]
        for slot in range(np.uint64(len(nodes))):
            node = np.uint64(nodes[slot])
            if is_legal[node]:
                table[slot, 0] = 1
                table[slot, 1] = budget_share
                table[slot, 2] = lists.log_beta[node]
                table[slot, 3] = lists.log_cost[node, np.uint64(earlier[node])]
                table[slot, 4] = lists.log_degree[node]
                if gain_columns.shape[1]:
                    for column in range(_GAIN_COLUMNS):  # a constant bound, so it is unrolled
                        table[slot, 5 + column] = gain_columns[slot, column]
            else:
                for column in range(table.shape[1]):
                    table[slot, column] = 0
