"""The compiled part of `GraphVectorEnv`: stepping episodes on many graphs, and writing their batch.

Episodes differ in size, so each has a `State` of its own. Those whose types agree share a typed
list, over which one call of a kernel loops.
"""

from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.threshold import ThresholdArcs
from imma_env.features.columns import FIRST_ROW, LARGEST, SMALLEST
from imma_env.features.graph_batch import (
    ACTIVE,
    BETA,
    GAP,
    LEGAL,
    LOG_BUDGET,
    LOG_COST,
    PENDING,
    PRESSURE,
    GraphBatch,
)
from imma_env.features.pressure import write_gaps
from imma_env.problem.state import Rules, State, Waves
from imma_env.problem.step import restart, step
from imma_env.problem.willingness import Beliefs
from imma_env.support.arrays import Array
from imma_env.support.compiling import (
    dispatched,
    implements,
    inlined,
    inner_kernel,
    jitable,
    kernel,
)

_ONLY_ROW: Any = np.int64(0)  # for a plain 0, Numba would compile the step a second time
RECORD = np.dtype(
    [
        ("nodes", np.int64),
        ("arcs", np.int64),  # among the inactive nodes
        ("over", np.bool_),
        ("reward", np.float64),
        ("total_reward", np.float64),
        ("steps", np.int64),
        # The info of the latest step:
        ("accepted", np.int64),
        ("cost", np.float64),
        ("spent", np.float64),
        ("spread", np.int64),
        ("invalid_action", np.bool_),
    ],
    align=True,
)


class Shown(NamedTuple):
    """What a batch shows of one episode, as far as that is kept from step to step.

    Attributes:
        sources, targets, weights: They start with the arcs among inactive nodes.
        beta, log_cost: (n,) float32.
        of_thresholds: (1, 2, n) float32, the pressure and the gap.
    """

    sources: Array
    targets: Array
    weights: Array
    beta: Array
    log_cost: Array
    of_thresholds: Array
    mean_cost: float


class Episode(NamedTuple):
    rules: Rules
    state: State
    shown: Shown


@kernel
def put(episodes: Any, row: int, episode: Episode) -> None:
    """Set a row of a typed list. One that is too short is filled up with this episode."""
    while len(episodes) <= row:
        episodes.append(episode)
    episodes[row] = episode


@kernel
def begin(episodes: Any, row: int, records: Array, key: np.uint64, is_resumed: bool) -> None:
    """Begin a row's episode in the world of `key`, unless it has been put at a state."""
    rules, state, shown = episodes[row]
    if not is_resumed:
        restart(rules, state, _ONLY_ROW, key)
    record = records[row]
    record.nodes, record.arcs = len(shown.beta), len(shown.weights)
    record.over, record.total_reward, record.steps = False, 0.0, 0
    _clear(record)
    record.spent, record.spread = state.status[0].spent, state.status[0].spread
    costs = state.next_cost[0]
    for node in range(record.nodes):
        is_as_before = node > 0 and costs[node] == costs[node - 1]
        shown.log_cost[node] = (
            shown.log_cost[node - 1] if is_as_before else _log_cost(shown, costs[node])
        )
    _follow_spread(rules, state, shown, record)


@kernel
def step_rows(episodes: Any, rows: Array, records: Array, nodes: Array) -> None:
    """Step these rows' episodes. One that is over idles."""
    for row in rows:
        if records[row].over:
            _clear(records[row])
        else:
            _step_episode(episodes[row], records, row, nodes[row])


@inner_kernel
def _step_episode(episode: Episode, records: Array, row: int, node: int) -> None:
    rules, state, shown = episode
    record, result = records[row], step(rules, state, _ONLY_ROW, node)
    record.reward, record.over, record.accepted, record.cost = result[:4]
    record.spent, record.spread, record.invalid_action = result[4:]
    record.total_reward += record.reward
    record.steps += 1
    shown.log_cost[node] = _log_cost(shown, state.next_cost[0, node])
    if record.reward:
        _follow_spread(rules, state, shown, record)


@kernel
def write_rows(
    episodes: Any, rows: Array, places: Array, first_arcs: Array, out: GraphBatch
) -> None:
    """Write the episode of rows[i] as graph places[i] of a batch, whose `ptr` is filled in."""
    for index, row in enumerate(rows):
        place = places[index]
        _write_episode(episodes[row], place, first_arcs[place], first_arcs[place + 1], out)


@inner_kernel
def _write_episode(
    episode: Episode, place: int, first_arc: int, end_arc: int, out: GraphBatch
) -> None:
    _, state, shown = episode
    first, end = out.ptr[place], out.ptr[place + 1]
    for row in range(first, end):
        out.batch[row] = place
    _write_nodes(state, shown, out.x[first:end], out.mask[first:end])
    _shift_into(out.edge_index[0, first_arc:end_arc], shown.sources, first)
    _shift_into(out.edge_index[1, first_arc:end_arc], shown.targets, first)
    _shift_into(out.edge_weight[first_arc:end_arc], shown.weights, np.float32(0))


@inlined
def _shift_into(target: Array, values: Array, shift: Any) -> None:
    """One array at a time, so that the processor's vectors can serve the loop."""
    for index in range(np.uint64(len(target))):
        target[index] = values[index] + shift


@inlined
def _clear(record: Any) -> None:
    record.reward, record.accepted, record.cost, record.invalid_action = 0.0, 0, 0.0, False


@inlined
def _log_cost(shown: Shown, cost: float) -> float:
    return np.log(min(max(cost / shown.mean_cost, SMALLEST), LARGEST))


@inlined
def _follow_spread(rules: Rules, state: State, shown: Shown, record: Any) -> None:
    """Drop the arcs of the nodes that have turned active."""
    _write_pressure(rules.arcs, state, shown.of_thresholds)
    if record.spread:
        active, sources, targets, weights = state.active[0], *shown[:3]
        kept = np.uint64(0)
        # Write always and advance only if kept: a branch here would be mispredicted often.
        for arc in range(np.uint64(record.arcs)):
            source, target = sources[arc], targets[arc]
            sources[kept], targets[kept], weights[kept] = source, target, weights[arc]
            kept += np.uint64((active[source] | active[target]) == 0)
        record.arcs = kept


@dispatched
def _write_pressure(arcs: Any, state: State, columns: Array) -> None:
    """Most models have none."""


@implements(_write_pressure, ThresholdArcs)
def _write_thresholds(arcs: ThresholdArcs, state: State, columns: Array) -> None:
    write_gaps(arcs, state.active, state.observed[0], columns, FIRST_ROW)


@inlined
def _write_nodes(state: State, shown: Shown, x: Array, mask: Array) -> None:
    legal, active, log_cost = state.legal[0], state.active[0], shown.log_cost
    pressure, gap = shown.of_thresholds[0, 0], shown.of_thresholds[0, 1]
    log_budget = np.log1p(state.budget_left[0, 0] / shown.mean_cost)
    has_no_action = state.status[0].legal_actions == 0
    for node in range(np.uint64(len(mask))):
        mask[node] = legal[node] | has_no_action
        x[node, LEGAL] = legal[node]
        x[node, ACTIVE] = active[node]
        x[node, PENDING] = _is_pending(state.waves, node)
        x[node, BETA] = _chance(state.beliefs, shown.beta, node)
        x[node, LOG_COST] = log_cost[node]
        x[node, LOG_BUDGET] = log_budget
        x[node, PRESSURE] = pressure[node]
        x[node, GAP] = gap[node]


@jitable
def _chance(beliefs: Beliefs | None, known: Array, node: Any) -> float:
    return known[node] if beliefs is None else beliefs.chances[0, node]


@jitable
def _is_pending(waves: Waves | None, node: Any) -> int:
    return 0 if waves is None else waves.pending[0, node]
