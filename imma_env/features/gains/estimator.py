"""Marginal gains for an agent that plays one episode at a time."""

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.gains.marginal import hub_first, mean_gains
from imma_env.features.gains.tracker import (
    new_tracker,
    recompute_gains,
    update_node_weights,
    update_tracker,
)
from imma_env.features.gains.worlds import Worlds, draw_worlds
from imma_env.support.arrays import Array
from imma_env.support.draws import Key


class GainEstimator:
    """Gives what `mean_gains` and `draw_worlds` would, to the bit, whatever it was asked before.

    Hidden thresholds are drawn anew at each call. Under known thresholds, a `GainTracker` spares
    most of the work.

    Args:
        credits: With False only the gains are kept right, which is less work.
        tracks: With False there is no tracker, and so no time goes to compiling its kernels.
    """

    def __init__(self, model: LinearThreshold, credits: bool = True, tracks: bool = True) -> None:
        self._model = model
        self._tracks = tracks and model.is_certain
        if self._tracks:
            self._tracker = new_tracker(model, 1, credits)
            self._degrees = np.diff(model.arcs.offsets)
            self._inverse_gaps = self._tracker.worlds.inverse_thresholds[0].copy()
            self._gains = np.zeros((3, model.graph.num_nodes))

    def gains(
        self, active: Array, wanted: Array, key: Key, worlds: int, most_work: float = np.inf
    ) -> Array:
        """Return (3, n) gains and credits, which are right where the mask `wanted` is set.

        The next call may overwrite the array.
        """
        if not self._tracks:
            return mean_gains(self._model, active, np.flatnonzero(wanted), key, worlds, most_work)
        self._update(active)
        tracker = self._tracker
        is_due = tracker.is_stale[0]
        if tracker.tracks_credits:  # other wanted nodes may give another pivot
            is_due = is_due | tracker.is_large[0]
        is_due = is_due & (wanted != 0)
        nodes = np.flatnonzero(is_due)
        if len(nodes) > 1 and is_due[self._hub_among(wanted)]:
            nodes = hub_first(nodes, self._degrees)  # as `mean_gains` has it
        if len(nodes):
            recompute_gains(tracker, 0, nodes, self._gains)
        return self._gains

    def worlds(self, active: Array, key: Key, count: int) -> Worlds:
        """Return worlds to play in. Under known thresholds there is one."""
        if not self._tracks:
            return draw_worlds(
                self._model.arcs, active, key, 1 if self._model.is_certain else count
            )
        self._update(active)
        worlds = self._tracker.worlds
        return worlds._replace(gaps=worlds.gaps.copy(), node_weights=worlds.node_weights.copy())

    def _hub_among(self, wanted: Array) -> int:
        return int(np.argmax((self._degrees + 1) * (wanted != 0)))

    def _update(self, active: Array) -> None:
        if np.array_equal(self._tracker.active[0], active):  # quicker than calling the kernel
            return
        changed = update_tracker(self._tracker, 0, active)
        if self._tracker.tracks_credits:
            update_node_weights(self._tracker, changed, self._inverse_gaps)
