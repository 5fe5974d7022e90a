"""Gains and credits from step to step. Under known thresholds, only what changed is redone."""

import numpy as np

from imma_env.diffusion.threshold import LinearThreshold, ThresholdArcs
from imma_env.features.gains.marginal import SMALLEST_PIVOT, hub_first, mean_returns, survey
from imma_env.features.gains.worlds import (
    GAIN,
    Boards,
    Watch,
    draw_boards,
    follow,
    new_watch,
    share_per_unit,
    worth_of,
)
from imma_env.graphs.graph import Adjacency
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel, signed
from imma_env.support.draws import ONE, Key


class Outlook:
    """Gives what `mean_returns` and `draw_boards` would, to the bit, whatever it was asked before.

    With `credits=False` it keeps only the gains right, which is less work.
    """

    def __init__(self, model: LinearThreshold, credits: bool = True) -> None:
        self.model, self._credits = model, credits
        if model.is_certain:
            nodes = model.graph.num_nodes
            self._watch, self._degrees = new_watch(model.arcs, 1), np.diff(model.arcs.offsets)
            self._shares, self._returns = (
                self._watch.boards.inverses[0].copy(),
                np.zeros((3, nodes)),
            )
            self._is_stale, self._follows = np.ones(nodes, bool), np.zeros(nodes, bool)

    def returns(
        self, active: Array, wanted: Array, key: Key, worlds: int, most_work: float = np.inf
    ) -> Array:
        """Return (3, n), right where the mask `wanted` is set. The next call may overwrite it."""
        if not self.model.is_certain:
            return mean_returns(self.model, active, np.flatnonzero(wanted), key, worlds, most_work)
        self._follow(active)
        is_due = self._is_stale & (wanted != 0)
        if self._credits:  # a large spread's credits are rounded by way of its pivot
            is_due |= (self._returns[GAIN] >= SMALLEST_PIVOT) & (wanted != 0)
        if len(nodes := np.flatnonzero(is_due)):
            if len(nodes) > 1 and is_due[np.argmax((self._degrees + 1) * (wanted != 0))]:
                nodes = hub_first(nodes, self._degrees)
            self._returns[:, nodes], self._is_stale[nodes] = 0, False
            survey(self.model.arcs, self._watch.boards, 0, nodes, self._returns, self._follows)
        return self._returns

    def boards(self, active: Array, key: Key, worlds: int) -> Boards:
        """Return boards to play on until the next call: one, if thresholds are known."""
        if not self.model.is_certain:
            return draw_boards(self.model.arcs, active, key, worlds)
        self._follow(active)
        return self._watch.boards._replace(gaps=self._watch.boards.gaps.copy())

    def _follow(self, active: Array) -> None:
        arcs, incoming = self.model.arcs, self.model.graph.incoming
        if len(turned := follow(arcs, self._watch, 0, active)):
            changed = widened(arcs.offsets, arcs.targets, turned, None)
            if self._credits:
                changed = _renew_worth(arcs, incoming, self._watch, changed, self._shares)
            stale = widened(incoming.offsets, incoming.neighbours, changed, self._follows)
            self._is_stale[stale] = True


@kernel
def _renew_worth(
    arcs: ThresholdArcs, incoming: Adjacency, watch: Watch, changed: Array, shares: Array
) -> Array:
    """Return the nodes whose gap or worth has changed."""
    for node in changed:
        shares[node] = share_per_unit(arcs, node, watch.active[0, node], watch.pressure[0, node])
    around = widened(incoming.offsets, incoming.neighbours, changed, None)
    for node in around:
        watch.boards.worth[node] = worth_of(arcs, node, shares)
    return around


@kernel
def widened(offsets: Array, others: Array, nodes: Array, onward: Array | None) -> Array:
    """List distinct nodes, their neighbours, and those of each that is met and marked `onward`.

    Against the arcs and with a survey's `follows`, that is all whose spread may touch the nodes.
    """
    is_met, met = np.zeros(len(offsets), np.bool_), np.empty(len(offsets), np.int64)
    for place, node in enumerate(nodes):
        met[place], is_met[node] = node, True
    place, size = 0, np.uint64(len(nodes))
    while place < signed(size):
        node = np.uint64(met[place])
        goes_on = place < len(nodes)
        if onward is not None:
            goes_on |= onward[node]
        if goes_on:
            for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
                met[size] = others[arc]
                size += np.uint64(not is_met[others[arc]])
                is_met[others[arc]] = True
        place += 1
    return met[:size]
