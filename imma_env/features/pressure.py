"""The three node features that thresholds add. `NodeFeatures` says what each means."""

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold, ThresholdArcs
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel

PRESSURE_FEATURES = ("pressure", "threshold_gap", "log_push")
_PRESSURE, _GAP, _PUSH = range(3)


def pressure_features(model: LinearThreshold, batch: Observation, chosen: Array) -> Array:
    """Return (chosen, 3, n) float32, for some of a batch of observations."""
    columns = _columns(model.arcs, model.graph.sources, batch["active"], batch["pressure"], chosen)
    np.log(columns[:, _PUSH], out=columns[:, _PUSH])
    return columns


@kernel
def _columns(
    arcs: ThresholdArcs, sources: Array, active: Array, pressure: Array, chosen: Array
) -> Array:
    """Compute the columns, but for the logarithm of the last.

    Each episode has a *lane*. The pass over the arcs serves all lanes side by side, in the
    processor's vectors.
    """
    _, targets, weights, low, high, unit = arcs
    num_nodes, lanes = active.shape[1], len(chosen)
    columns = np.empty((lanes, 3, num_nodes), np.float32)
    inverse_gaps = np.empty((num_nodes, lanes), np.float32)  # 0 where active
    for lane, index in enumerate(chosen):
        is_active, felt = active[index], pressure[index]
        shown, gap = columns[lane, _PRESSURE], columns[lane, _GAP]
        for node in range(np.uint64(num_nodes)):
            shown[node] = min(felt[node], 1)
            expected_threshold = (max(low[node] * unit, felt[node]) + high[node] * unit) / 2
            gap[node] = 0 if is_active[node] else max(expected_threshold - felt[node], unit)
        for node in range(np.uint64(num_nodes)):
            is_open = np.float32(not is_active[node])
            inverse_gaps[node, lane] = is_open / max(gap[node], np.float32(unit))

    one = np.float32(1)
    push = np.ones((num_nodes, lanes), np.float32)
    for arc in range(np.uint64(len(targets))):
        source, target = np.uint64(sources[arc]), targets[arc]
        weight = np.float32(weights[arc] * unit)
        for lane in range(np.uint64(lanes)):
            push[source, lane] += min(one, weight * inverse_gaps[target, lane])
    for lane, index in enumerate(chosen):
        for node in range(np.uint64(num_nodes)):
            columns[lane, _PUSH, node] = one if active[index, node] else push[node, lane]
    return columns
