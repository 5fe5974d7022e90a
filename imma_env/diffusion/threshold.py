"""The linear threshold model: a node turns active once its pressure reaches its threshold.

Weights and thresholds are whole multiples of a tiny unit. Sums of integers are exact, so no order
of seed nodes changes a result, and a spread can be taken back without a trace.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from imma_env.diffusion.frontier import admit
from imma_env.diffusion.model import Diffusion, condition, draw_world, reveal, spread, undo
from imma_env.graphs import Graph
from imma_env.support.arrays import Array, frozen
from imma_env.support.compiling import implements, inlined, kernel, signed, template
from imma_env.support.draws import ONE, Key, node_draw

# The rows of the memory: what a node's pressure lacks of its threshold, and that threshold.
GAP, NEED = 0, 1
_ROUNDING = 1e-12  # pressure this close below a threshold, relative to it, has reached it
_EXCESS = 1e-5  # weights that sum to 1 may pass it by this much, once stored with six digits


class ThresholdArcs(NamedTuple):
    offsets: Array
    targets: Array
    weights: Array  # these three in units
    low: Array
    high: Array
    unit: float


class LinearThreshold(Diffusion):
    name = "linear-threshold"
    takes_thresholds = True
    observed = ("pressure",)
    feature_names = ("pressure", "threshold_gap", "log_push")
    memory_rows = 2

    arcs: ThresholdArcs

    def __init__(self, graph: Graph, threshold: Array | None) -> None:
        super().__init__(graph, threshold)
        assert threshold is not None
        self._threshold = threshold
        self._most_pressure = np.bincount(graph.targets, graph.probabilities, minlength=1).max()
        unit = 2.0 ** -min(52, 61 - int(np.ceil(np.log2(self._most_pressure + 1))))
        # At least one unit, since a node that no one presses stays inactive at threshold 0 too.
        low, high = np.maximum(1, np.floor(threshold.T * (1 - _ROUNDING) / unit))
        in_units = (np.ceil(graph.probabilities / unit), low, high)
        weights, low, high = (frozen(values, np.int64) for values in in_units)
        offsets, targets, _ = graph.outgoing
        self.arcs = ThresholdArcs(offsets, targets, weights, low, high, unit)
        self.is_certain = bool((low == high).all())

    @cached_property
    def is_classical(self) -> bool:
        """Whether it is as if each node picked at most one in-arc, with its weight as chance."""
        return bool((self._threshold == (0, 1)).all() and self._most_pressure <= 1 + _EXCESS)

    @cached_property
    def synergy(self) -> float:  # type: ignore[override]
        low, high = self.arcs.low - 1, self.arcs.high
        return float(np.mean(2 * low / (low + high)))

    def highest_observed(self) -> float:
        return max(1.0, float(self._most_pressure))

    def pressure(self, active: Array) -> Array:
        """Return each node's pressure in units."""
        memory = self.new_memory()
        condition(self.arcs, active, memory)
        return -memory[GAP]

    def resistance(self, active: Array) -> Array:
        low, high, pressure = self.arcs.low, self.arcs.high, self.pressure(active)
        within = np.clip((high - pressure) / np.maximum(high - low, 1), 0, 1)
        return np.where(pressure < low, 1.0, within)

    def carriers(
        self, key: Key, memory: Array, active: Array, latest: Array
    ) -> tuple[Array, Array]:
        pressed = np.unique(self.graph.targets[self.graph.outgoing.arcs_of(latest)[0]])
        arcs, targets = self.graph.incoming.arcs_of(pressed := pressed[active[pressed] == 0])
        sources, places = self.graph.incoming.neighbours[arcs], np.searchsorted(pressed, targets)
        weights = np.ceil(self.graph.incoming.probabilities[arcs] / self.arcs.unit).astype(np.int64)
        weights, pressure = weights * active[sources], np.zeros(len(pressed), np.int64)
        np.add.at(pressure, places, weights)
        carries = (weights > 0) & (pressure[places] >= memory[NEED, targets])
        return sources[carries], targets[carries]

    def features(self, observation: dict[str, Array], places: Array) -> Array:
        columns = _features(
            self.arcs, self.graph.sources, observation["active"], observation["pressure"], places
        )
        np.log(columns[:, 2], out=columns[:, 2])
        return columns


@implements(condition, ThresholdArcs)
def _condition(arcs: ThresholdArcs, active: Array, memory: Array) -> None:
    memory[:] = 0
    gap = memory[GAP]
    for node in range(len(active)):
        if active[node]:
            for arc in range(arcs.offsets[node], arcs.offsets[node + 1]):
                gap[arcs.targets[arc]] -= arcs.weights[arc]


@implements(draw_world, ThresholdArcs)
def _draw_world(arcs: ThresholdArcs, key: Key, memory: Array) -> None:
    gap, need, low, high = memory[GAP], memory[NEED], arcs.low, arcs.high
    for node in range(len(gap)):
        pressure = need[node] - gap[node]
        lowest = max(low[node], pressure + 1)
        drawn = lowest + signed(node_draw(key, node) * max(high[node] - lowest, 0))
        need[node], gap[node] = drawn, drawn - pressure


@template
def press(
    arcs: ThresholdArcs,
    gap: Array,
    queue: Array,
    seed_nodes: Any,
    active: Array | None,
    stops: Array | None,
    credit: tuple[Array, Array, float, float] | None,
) -> tuple[Any, Any, int, float, float]:
    """Spread from queue[:seed_nodes], to the end or until a node of `stops` is to press.

    Return how many nodes have pressed, how many are in the queue, the arcs gone over and the two
    credits of `outlook.board`. `credit` holds its inverses and worth, and both sums so far.
    Without `active` to mark them in, active nodes must have a gap of 0 or less.
    """
    offsets, targets, weights = arcs.offsets, arcs.targets, arcs.weights
    head, size, work, linear, squared = np.uint64(0), np.uint64(seed_nodes), 0, 0.0, 0.0
    if credit is not None:
        inverses, worth, linear, squared = credit
    while head < size:
        source = np.uint64(queue[head])
        if stops is not None and stops[source]:
            break
        head += ONE
        if credit is not None:  # an active node has progress 1, and no credit
            linear, squared = linear - 1, squared - worth[source]
        first, last, end = np.uint64(offsets[source]), np.uint64(offsets[source + ONE]), size
        for arc in range(first, last):
            target, weight = targets[arc], weights[arc]
            before = gap[target]
            gap[target] = before - weight
            queue[end] = target
            end += np.uint64(np.uint64(before - 1) < np.uint64(weight))  # 0 < before <= weight
            if credit is not None:
                old = max(before, 0) * inverses[target]
                new = max(before - weight, 0) * inverses[target]
                linear += old - new
                squared += (old - new) * (2 - old - new) * worth[target]
        size = end if active is None else admit(queue, size, end, active)
        work += signed(last - first)
    return head, size, work, linear, squared


@inlined
def release(arcs: ThresholdArcs, gap: Array, queue: Array, pressed: Any) -> None:
    """Take back the pressure of queue[:pressed]."""
    offsets, targets, weights = arcs.offsets, arcs.targets, arcs.weights
    for place in range(pressed):
        node = np.uint64(queue[place])
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
            gap[targets[arc]] += weights[arc]


@implements(spread, ThresholdArcs)
def _spread(
    arcs: ThresholdArcs, key: Key, active: Array, memory: Array, queue: Array, seed_nodes: int
) -> int:
    for place in range(np.uint64(seed_nodes)):
        active[queue[place]] = 1
    return signed(press(arcs, memory[GAP], queue, seed_nodes, active, None, None)[1])


@implements(undo, ThresholdArcs)
def _undo(arcs: ThresholdArcs, active: Array, memory: Array, queue: Array, size: int) -> None:
    for place in range(size):
        active[queue[place]] = 0
    release(arcs, memory[GAP], queue, size)


@implements(reveal, ThresholdArcs)
def _reveal(arcs: ThresholdArcs, memory: Array, queue: Array, size: int, observed: Array) -> None:
    offsets, targets, gap, need = arcs.offsets, arcs.targets, memory[GAP], memory[NEED]
    for place in range(size):
        node = np.uint64(queue[place])
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
            target = targets[arc]
            observed[0, target] = (need[target] - gap[target]) * arcs.unit


@kernel
def _features(
    arcs: ThresholdArcs, sources: Array, active: Array, pressure: Array, places: Array
) -> Array:
    """The last column is yet to have its logarithm taken."""
    _, targets, weights, low, high, unit = arcs
    count = active.shape[1]
    out, shares = (
        np.empty((len(places), 3, count), np.float32),
        np.empty((count, len(places)), np.float32),
    )
    for lane, place in enumerate(places):
        is_active, felt, shown, gap = active[place], pressure[place], out[lane, 0], out[lane, 1]
        for node in range(np.uint64(count)):
            shown[node] = min(felt[node], 1)
            expected = (max(low[node] * unit, felt[node]) + high[node] * unit) / 2
            gap[node] = 0 if is_active[node] else max(expected - felt[node], unit)
        for node in range(np.uint64(count)):
            shares[node, lane] = np.float32(not is_active[node]) / max(gap[node], np.float32(unit))
    push, one = np.ones((count, len(places)), np.float32), np.float32(1)
    for arc in range(
        np.uint64(len(targets))
    ):  # all episodes side by side, in the processor's vectors
        source, target, weight = (
            np.uint64(sources[arc]),
            targets[arc],
            np.float32(weights[arc] * unit),
        )
        for lane in range(np.uint64(len(places))):
            push[source, lane] += min(one, weight * shares[target, lane])
    for lane, place in enumerate(places):
        for node in range(np.uint64(count)):
            out[lane, 2, node] = one if active[place, node] else push[node, lane]
    return out
