"""The few nodes of an instance that are worth asking, and what a yes of each would bring."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from imma_env.diffusion.threshold import LinearThreshold, ThresholdArcs
from imma_env.features.gains.marginal import SMALLEST_PIVOT, survey
from imma_env.features.gains.tracker import widened
from imma_env.features.gains.worlds import GAIN, LINEAR, SQUARED, Watch, follow, new_watch
from imma_env.features.node_features import FIRST_ROW, LOG_BOUND, clipped_log
from imma_env.features.reach.walks import HOPS, Residual, first_reach, topology
from imma_env.graphs.graph import Adjacency
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import checked_observation
from imma_env.support.arrays import Array, top_in_turns
from imma_env.support.checks import whole_number
from imma_env.support.compiling import kernel, lean

SIZE = 256
_LOG_PIVOT = np.log(SMALLEST_PIVOT - 0.5)
_COMMON = ("legal", "budget_share", "log_beta", "log_cost", "log_degree")
_OF_THRESHOLDS = ("log_gain", "log_gain_linear", "log_gain_squared", "progress")
_OF_CHANCE = tuple(f"log_reach_{hops}" for hops in range(1, HOPS + 1))
ALL_COLUMNS = tuple(_COMMON + x for x in (_OF_THRESHOLDS, _OF_CHANCE, _OF_THRESHOLDS + _OF_CHANCE))


def column_names(instance: Instance) -> tuple[str, ...]:
    model = instance.model
    return _COMMON + _OF_THRESHOLDS * model.takes_thresholds + _OF_CHANCE * (not model.is_certain)


def shortlist_features(
    instance: Instance, observation: Observation, size: int = SIZE
) -> tuple[Array, Array]:
    """Return each row's node, and what `Shortlist` gives for this observation."""
    observation = checked_observation(check_instance(instance), observation)
    lister = Lister(instance, size)
    features = lister.one(observation)
    return lister.nodes[0], features


class _Logs(NamedTuple):
    beta: Array
    cost: Array
    degree: Array


class Lister:
    """Follows some episodes of one instance.

    Attributes:
        listed: (size,), the nodes that it starts with, best first.
        nodes: (episodes, size). They are `listed`, unless none of those may be asked.
    """

    def __init__(
        self, instance: Instance, size: int, episodes: int = 1, listed: Array | None = None
    ) -> None:
        graph, model, self.instance = instance.graph, instance.model, instance
        size, self.names = (
            min(whole_number("size", size, 1), graph.num_nodes),
            column_names(instance),
        )
        self.space = spaces.Box(-2 * LOG_BOUND, 2 * LOG_BOUND, (size, len(self.names)), np.float32)
        # A saved model keeps its space, and so can tell which columns it was trained on.
        vars(self.space)["column_names"] = self.names
        degrees, costs = np.diff(graph.outgoing.offsets), instance.cost / instance.cost[:, 0].mean()
        self._logs = _Logs(
            *(clipped_log(x).astype(np.float32) for x in (instance.beta, costs, 1.0 + degrees))
        )
        self._watch = (
            new_watch(model.arcs, episodes) if isinstance(model, LinearThreshold) else None
        )
        self._residual = None if model.is_certain else Residual(graph, episodes)
        self._totals, self._follows = np.zeros((3, len(degrees))), np.zeros(len(degrees), bool)
        self._ranking = self._rank()
        if listed is not None:
            self._ranking = np.concatenate([listed, self._ranking[~np.isin(self._ranking, listed)]])
        self.listed = self._ranking[:size]
        self.nodes = np.tile(self.listed, (episodes, 1))
        self._returns = np.zeros((episodes, size, len(_OF_THRESHOLDS)), np.float32)
        self._is_stale = np.ones((episodes, graph.num_nodes), bool)

    def _rank(self) -> Array:
        """Order all nodes by beta per cost times, in turns, their reach and their gain."""
        instance, count = self.instance, self.instance.graph.num_nodes
        merits = [first_reach(topology(instance.graph))]
        if self._watch:
            totals, hubs = np.zeros((3, count)), np.argsort(-self._logs.degree, kind="stable")
            survey(instance.model.arcs, self._watch.boards, 0, hubs, totals, None)
            merits.insert(0, totals[GAIN] + 0.01 * (1 - 1 / merits[0]))  # reach breaks its ties
        chances = instance.beta * (instance.max_trials > 0) / instance.cost[:, 0]
        return top_in_turns([merit * chances for merit in merits], count)

    def restart(self, rows: Array) -> None:
        if self._residual:
            self._residual.restart(rows)

    def choose_nodes(self, rows: Array, legal: Array) -> None:
        _choose_nodes(self._ranking, self.nodes, rows, legal, self._is_stale)

    def one(self, observation: Observation) -> Array:
        return self(FIRST_ROW, {key: x[None] for key, x in observation.items()})[0]

    def __call__(self, rows: Array, seen: Observation) -> Array:
        """Return (rows, size, columns) float32, from a batch of observations of these episodes."""
        legal, budget = seen["action_mask"], self.instance.budget
        shares = np.minimum(1, seen["budget"][:, 0] / np.float64(budget or 1)).astype(np.float32)
        self.choose_nodes(rows, legal)
        table = np.zeros((len(rows), *self.space.shape), np.float32)
        if self._watch:
            arcs = self.instance.model.arcs, self.instance.graph.incoming
            state = (self.nodes, self._is_stale, self._follows, self._totals, self._returns)
            _look(*arcs, self._watch, rows, seen["active"], *state)
        columns = self._returns[:, :, : len(_OF_THRESHOLDS) * bool(self._watch)]
        _fill(table, rows, self.nodes, legal, seen["trials"], shares, self._logs, columns)
        if self._residual:
            self._residual.update(rows, seen["active"])
            reach = self._residual.logs[rows[:, None], -HOPS:, self.nodes[rows]]
            table[:, :, -HOPS:] = reach * table[:, :, :1]
        return table


@kernel
def _choose_nodes(ranking: Array, nodes: Array, rows: Array, legal: Array, is_stale: Array) -> None:
    """Move a row's list down the ranking, to the first legal node, if it would hold none."""
    size = nodes.shape[1]
    for place, row in enumerate(rows):
        first = 0
        while first < len(ranking) and not legal[place, ranking[first]]:
            first += 1
        first = min(first, len(ranking) - size) if size <= first < len(ranking) else 0
        if nodes[row, 0] != ranking[first]:
            for slot in range(size):
                nodes[row, slot] = ranking[first + slot]
                is_stale[row, nodes[row, slot]] = True


@kernel
def _look(
    arcs: ThresholdArcs,
    incoming: Adjacency,
    watch: Watch,
    rows: Array,
    active: Array,
    nodes: Array,
    is_stale: Array,
    follows: Array,
    totals: Array,
    returns: Array,
) -> None:
    """Renew the columns of the listed nodes whose spread may have changed, as `Outlook` does."""
    (gaps, inverses, _), slots = watch.boards, np.empty(nodes.shape[1], np.int64)
    for place, row in enumerate(rows):
        stale, out, due = is_stale[row], returns[row], 0
        turned = follow(arcs, watch, row, active[place])
        if len(turned):
            changed = widened(arcs.offsets, arcs.targets, turned, None)
            stale[widened(incoming.offsets, incoming.neighbours, changed, follows)] = True
        for slot, node in enumerate(nodes[row]):
            slots[due] = slot
            due += stale[node] | (len(turned) > 0) & (out[slot, 0] > _LOG_PIVOT)
        if due:
            survey(arcs, watch.boards, row, nodes[row][slots[:due]], totals, follows)
        for slot in slots[:due]:
            node = nodes[row, slot]
            gain, stale[node] = max(totals[GAIN, node], 1.0), False
            out[slot, 0] = np.log(np.float32(gain))
            out[slot, 1] = np.log(np.float32(max(gain + totals[LINEAR, node], 0.1)))
            out[slot, 2] = np.log(np.float32(gain + max(totals[SQUARED, node], 0)))
            out[slot, 3] = 1 - gaps[row, node] * inverses[row % len(inverses), node]
            totals[GAIN, node] = totals[LINEAR, node] = totals[SQUARED, node] = 0


@lean
def _fill(
    table: Array,
    rows: Array,
    nodes: Array,
    legal: Array,
    trials: Array,
    shares: Array,
    logs: _Logs,
    returns: Array,
) -> None:
    for place, row in enumerate(rows):
        out = table[place]
        for slot, node in enumerate(nodes[row]):
            if legal[place, node]:
                out[slot, 0], out[slot, 1], out[slot, 2] = 1, shares[place], logs.beta[node]
                out[slot, 3], out[slot, 4] = logs.cost[node, trials[place, node]], logs.degree[node]
                for column in range(returns.shape[2]):
                    out[slot, 5 + column] = returns[row, slot, column]
