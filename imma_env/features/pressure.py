"""The three node features that thresholds add. `NodeFeatures` says what each means."""

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold, ThresholdArcs
from imma_env.features.reach.walks import LANES
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel

PRESSURE_FEATURES = ("pressure", "threshold_gap", "log_push")
_PRESSURE, _GAP, _PUSH = range(3)


def update_pressure_features(
    model: LinearThreshold, batch: Observation, chosen: Array, columns: Array, rows: Array
) -> None:
    """Compute the features for some of a batch of observations.

    Args:
        chosen: Their indices in the batch.
        columns: (episodes, 3, n) float32, of which `rows` get the results.
    """
    active, pressure = batch["active"][chosen], batch["pressure"][chosen]
    write_gaps(model.arcs, active, pressure, columns, rows)
    push = _push(model.arcs, model.graph.sources, active, columns, rows)
    columns[rows, _PUSH] = np.log(push, out=push)


@kernel
def write_gaps(
    arcs: ThresholdArcs, active: Array, pressure: Array, columns: Array, rows: Array
) -> None:
    """Write the pressure, and the gap to the expected threshold."""
    low, high, unit = arcs.low, arcs.high, arcs.unit
    for index, row in enumerate(rows):
        is_active, felt = active[index], pressure[index]
        shown, gap = columns[row, _PRESSURE], columns[row, _GAP]
        for node in range(np.uint64(len(gap))):
            shown[node] = min(felt[node], 1)
            expected_threshold = (max(low[node] * unit, felt[node]) + high[node] * unit) / 2
            gap[node] = 0 if is_active[node] else max(expected_threshold - felt[node], unit)


@kernel
def _push(arcs: ThresholdArcs, sources: Array, active: Array, columns: Array, rows: Array) -> Array:
    """Return (rows, n) float32: 1 plus the shares of its neighbours' gaps that a node would close.

    Each episode has a *lane*. The pass over the arcs serves all lanes side by side, in the
    processor's vectors.
    """
    num_nodes, lanes = active.shape[1], min(len(rows), LANES)
    one = np.float32(1)
    least_gap = np.float32(arcs.unit)
    push = np.empty((len(rows), num_nodes), np.float32)
    inverse_gaps = np.zeros((num_nodes, lanes), np.float32)  # 0 where active
    sums = np.empty((num_nodes, lanes), np.float32)
    for start in range(0, len(rows), lanes):
        group = rows[start : start + lanes]
        for lane, row in enumerate(group):
            is_active, gap = active[start + lane], columns[row, _GAP]
            for node in range(np.uint64(num_nodes)):
                is_open = np.float32(not is_active[node])
                inverse_gaps[node, lane] = is_open / max(gap[node], least_gap)
        _sum_shares(arcs, sources, inverse_gaps, sums)
        for lane in range(len(group)):
            is_active, out = active[start + lane], push[start + lane]
            for node in range(np.uint64(num_nodes)):
                out[node] = one if is_active[node] else sums[node, lane]
    return push


@inlined
def _sum_shares(arcs: ThresholdArcs, sources: Array, inverse_gaps: Array, sums: Array) -> None:
    one = np.float32(1)
    sums[:] = one
    for arc in range(np.uint64(len(sources))):
        source, target = np.uint64(sources[arc]), arcs.targets[arc]
        weight = np.float32(arcs.weights[arc] * arcs.unit)
        for lane in range(np.uint64(sums.shape[1])):
            sums[source, lane] += min(one, weight * inverse_gaps[target, lane])
