"""The linear threshold model: a node turns active once its pressure reaches its threshold.

A node's *pressure* is the summed weight of its arcs from active nodes, and its *gap* is what that
still lacks of its threshold. A spread subtracts each new node's weights from its neighbours' gaps.

Weights and thresholds are whole multiples of a tiny unit. Sums of integers are exact, so no order
of seed nodes changes a result, and a spread can be taken back without a trace.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.frontier import keep_new_nodes
from imma_env.diffusion.model import Diffusion, condition, draw_world, spread, undo, update_observed
from imma_env.graphs import Graph
from imma_env.support.arrays import Array, frozen
from imma_env.support.compiling import implements, inlined, inlined_loop, signed
from imma_env.support.draws import ONE, Key, node_draw

GAP, THRESHOLD = 0, 1  # the two rows of the model's memory
_ROUNDING = 1e-12  # pressure this close below a threshold, relative to it, has reached it
_EXCESS = 1e-5  # weights that sum to 1 may pass it by this much, once stored with six digits


class ThresholdArcs(NamedTuple):
    """The model as kernels take it.

    Attributes:
        offsets, targets: The outgoing arcs, as in `Adjacency`.
        weights: (arcs,) int64, in units.
        low, high: (n,) int64, the range of each node's threshold, in units.
        unit: The weight of one unit.
    """

    offsets: Array
    targets: Array
    weights: Array
    low: Array
    high: Array
    unit: float


class LinearThreshold(Diffusion):
    """Thresholds that are known, or hidden and uniform within each node's range."""

    name = "linear-threshold"
    takes_thresholds = True
    observed = ("pressure",)
    memory_rows = 2

    arcs: ThresholdArcs

    def __init__(self, graph: Graph, threshold: Array | None) -> None:
        super().__init__(graph, threshold)
        assert threshold is not None
        self._threshold = threshold
        self._most_pressure = np.bincount(graph.targets, graph.probabilities, minlength=1).max()
        # The finest unit at which every sum still fits in 63 bits.
        unit = 2.0 ** -min(52, 61 - int(np.ceil(np.log2(self._most_pressure + 1))))
        # At least one unit, since a node that no one presses stays inactive at threshold 0 too.
        low, high = np.maximum(1, np.floor(threshold.T * (1 - _ROUNDING) / unit))
        self.arcs = ThresholdArcs(
            offsets=graph.outgoing.offsets,
            targets=graph.outgoing.neighbours,
            weights=frozen(np.ceil(graph.probabilities / unit), np.int64),
            low=frozen(low, np.int64),
            high=frozen(high, np.int64),
            unit=unit,
        )
        self.is_certain = bool((low == high).all())

    @cached_property
    def is_classical(self) -> bool:
        """Whether it is as if each node picked at most one in-arc, with its weight as chance."""
        return bool((self._threshold == (0, 1)).all() and self._most_pressure <= 1 + _EXCESS)

    @cached_property
    def synergy(self) -> float:  # type: ignore[override]
        """The mean over nodes of the lowest possible threshold over the expected one."""
        low, high = self.arcs.low - 1, self.arcs.high
        return float(np.mean(2 * low / (low + high)))

    def highest_observed(self) -> float:
        return max(1.0, float(self._most_pressure))

    def chance_to_stay_inactive(self, active: Array) -> Array:
        memory = self.new_memory()
        condition(self.arcs, active, memory)
        low, high, pressure = self.arcs.low, self.arcs.high, -memory[GAP]
        share_above = np.clip((high - pressure) / np.maximum(high - low, 1), 0, 1)
        return np.where(pressure < low, 1.0, share_above)

    def carrying_arcs(
        self, key: Key, memory: Array, active: Array, latest: Array
    ) -> tuple[Array, Array]:
        """Return all arcs from active nodes into those whose threshold they now reach."""
        incoming = self.graph.incoming
        arcs_out, _ = self.graph.outgoing.arcs_of(latest)
        pressed = np.unique(self.graph.targets[arcs_out])
        pressed = pressed[active[pressed] == 0]
        arcs_in, targets = incoming.arcs_of(pressed)
        sources = incoming.neighbours[arcs_in]
        weights = np.ceil(incoming.probabilities[arcs_in] / self.arcs.unit).astype(np.int64)
        weights[active[sources] == 0] = 0
        target_index = np.searchsorted(pressed, targets)
        pressure = np.zeros(len(pressed), np.int64)
        np.add.at(pressure, target_index, weights)
        carries = (weights > 0) & (pressure[target_index] >= memory[THRESHOLD, targets])
        return sources[carries], targets[carries]


class Credit(NamedTuple):
    """What `propagate` needs to add up the credits that `features.gains.worlds` defines.

    Attributes:
        inverse_thresholds, node_weights: (n,) each, as in `Worlds`.
        linear, squared: The two sums so far.
    """

    inverse_thresholds: Array
    node_weights: Array
    linear: float
    squared: float


class Propagation(NamedTuple):
    """What a call of `propagate` did.

    Attributes:
        pressed: How many nodes at the front of the queue have passed their weights on.
        size: How many nodes are in the queue. It is more than `pressed` only after an early stop.
        arcs: How many arcs it went over, as a measure of work.
        linear, squared: The two credits, if they were asked for.
    """

    pressed: Any
    size: Any
    arcs: int
    linear: float
    squared: float


@inlined_loop
def propagate(
    arcs: ThresholdArcs,
    gap: Array,
    queue: Array,
    seed_nodes: Any,
    active: Array | None = None,
    stops: Array | None = None,
    credit: Credit | None = None,
) -> Propagation:
    """Spread from queue[:seed_nodes], and append each node whose gap closes.

    Args:
        active: Marks the nodes that turn active. Without it, active nodes must have a gap of 0 or
            less already.
        stops: Ends the spread early, just before a node that is marked here would press.
        credit: Asks for the credits.
    """
    offsets, targets, weights = arcs.offsets, arcs.targets, arcs.weights
    head, size = np.uint64(0), np.uint64(seed_nodes)
    work, linear, squared = 0, 0.0, 0.0
    if credit is not None:
        inverse_thresholds, node_weights, linear, squared = credit
    while head < size:
        source = np.uint64(queue[head])
        if stops is not None and stops[source]:
            break
        head += ONE
        if credit is not None:  # its progress has reached 1, but an active node earns no credit
            linear -= 1
            squared -= node_weights[source]
        first, last = np.uint64(offsets[source]), np.uint64(offsets[source + ONE])
        end = size
        for arc in range(first, last):
            target, weight = targets[arc], weights[arc]
            before = gap[target]
            gap[target] = before - weight
            # Write always, and advance if 0 < before <= weight: a branch would be mispredicted.
            queue[end] = target
            end += np.uint64(np.uint64(before - 1) < np.uint64(weight))
            if credit is not None:
                lacked = max(before, 0) * inverse_thresholds[target]
                lacks = max(before - weight, 0) * inverse_thresholds[target]
                linear += lacked - lacks
                squared += (lacked - lacks) * (2 - lacked - lacks) * node_weights[target]
        size = end if active is None else keep_new_nodes(queue, size, end, active)
        work += signed(last - first)
    return Propagation(head, size, work, linear, squared)


@inlined
def withdraw_pressure(arcs: ThresholdArcs, gap: Array, queue: Array, pressed: Any) -> None:
    """Take back what queue[:pressed] have passed on."""
    offsets, targets, weights = arcs.offsets, arcs.targets, arcs.weights
    for index in range(pressed):
        node = np.uint64(queue[index])
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
            gap[targets[arc]] += weights[arc]


@implements(condition, ThresholdArcs)
def _condition(arcs: ThresholdArcs, active: Array, memory: Array) -> None:
    """With every threshold at 0, a gap is minus the pressure."""
    memory[:] = 0
    gap = memory[GAP]
    for node in range(len(active)):
        if active[node]:
            for arc in range(arcs.offsets[node], arcs.offsets[node + 1]):
                gap[arcs.targets[arc]] -= arcs.weights[arc]


@implements(draw_world, ThresholdArcs)
def _draw_world(arcs: ThresholdArcs, key: Key, memory: Array) -> None:
    """Draw each threshold from the part of its range that lies above the node's pressure."""
    gap, threshold = memory[GAP], memory[THRESHOLD]
    low, high = arcs.low, arcs.high
    for node in range(len(gap)):
        pressure = threshold[node] - gap[node]
        lowest = max(low[node], pressure + 1)
        drawn = lowest + signed(node_draw(key, node) * max(high[node] - lowest, 0))
        threshold[node] = drawn
        gap[node] = drawn - pressure


@implements(spread, ThresholdArcs)
def _spread(
    arcs: ThresholdArcs, key: Key, active: Array, memory: Array, queue: Array, seed_nodes: int
) -> int:
    for index in range(np.uint64(seed_nodes)):
        active[queue[index]] = 1
    return signed(propagate(arcs, memory[GAP], queue, seed_nodes, active, None, None).size)


@implements(undo, ThresholdArcs)
def _undo(arcs: ThresholdArcs, active: Array, memory: Array, queue: Array, size: int) -> None:
    for index in range(size):
        active[queue[index]] = 0
    withdraw_pressure(arcs, memory[GAP], queue, size)


@implements(update_observed, ThresholdArcs)
def _update_observed(
    arcs: ThresholdArcs, memory: Array, queue: Array, size: int, observed: Array
) -> None:
    offsets, targets = arcs.offsets, arcs.targets
    gap, threshold = memory[GAP], memory[THRESHOLD]
    for index in range(size):
        node = np.uint64(queue[index])
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
            target = targets[arc]
            observed[0, target] = (threshold[target] - gap[target]) * arcs.unit
