"""Every node's expected reach within a few hops of the residual graph."""

from typing import NamedTuple

import numpy as np

from imma_env.arrays import Array
from imma_env.compiling import kernel
from imma_env.draws import ONE
from imma_env.graphs.graph import Adjacency, Graph

HOPS = 4


class Sums(NamedTuple):
    """Sums over a node u's inactive neighbours v, with p = p(u, v) and loop = p(u, v) p(v, u)."""

    p: Array
    loop: Array
    p_loop: Array
    loop_loop: Array
    inflow: Array  # of p(v, u)


class Arcs(NamedTuple):
    """A flat list of arcs: walking it has no inner loop whose end could be mispredicted."""

    sources: Array
    targets: Array
    p: Array
    p_loop: Array


class ResidualReach:
    """Sums the probabilities of walks in the residual graph that never step straight back.

    Attributes:
        reach: (HOPS, n) float32; row h is 1 plus the walks of up to h + 1 arcs. It is the
            expected spread within that many hops on a tree, and more than that elsewhere.
    """

    def __init__(self, graph: Graph) -> None:
        self._outgoing, self._incoming = graph.outgoing, graph.incoming
        self._inactive = np.ones(graph.num_nodes, np.int8)
        self._sums = Sums(*np.zeros((len(Sums._fields), graph.num_nodes)))
        self._loops = np.zeros(graph.num_arcs)
        self._all_arcs = prepare(self._outgoing, self._incoming, self._loops, self._sums)
        self._arcs = Arcs(*(array.copy() for array in self._all_arcs))
        self._num_arcs = graph.num_arcs
        self._walks = np.zeros((HOPS, graph.num_nodes), np.float32)
        self.reach = np.ones((HOPS, graph.num_nodes), np.float32)
        self._recount()

    @property
    def inflow(self) -> Array:
        """The summed probability of the arcs from inactive nodes into each node."""
        return self._sums.inflow

    def parts(self) -> tuple[Sums, Array]:
        """Return the sums, and each arc's `loop` in the order of `incoming`."""
        return self._sums, self._loops

    def update(self, active: Array) -> bool:
        """Take note of the active nodes, and tell whether they changed."""
        changed = np.flatnonzero(self._inactive == active)
        if len(changed):
            if not active[changed].all():  # a new episode: the dropped arcs are needed again
                self._arcs = Arcs(*(array.copy() for array in self._all_arcs))
                self._num_arcs = len(self._loops)
            toggle(self._outgoing, self._incoming, self._loops, self._sums, self._inactive, changed)
            self._recount()
        return bool(len(changed))

    def _recount(self) -> None:
        self._num_arcs = count_walks(
            self._arcs,
            self._num_arcs,
            self._sums,
            self._inactive,
            self._walks,
            self.reach,
        )


@kernel
def prepare(outgoing: Adjacency, incoming: Adjacency, loops: Array, sums: Sums) -> Arcs:
    """Fill `loops` in the order of `incoming`, add up all sums and list the arcs."""
    targets = np.empty(len(loops), np.uint32)
    for node in range(len(sums.p)):
        back, end = np.int64(outgoing.offsets[node]), outgoing.offsets[node + 1]
        for arc in range(incoming.offsets[node], incoming.offsets[node + 1]):
            targets[arc] = node
            while back < end and outgoing.neighbours[back] < incoming.neighbours[arc]:
                back += 1
            if back < end and outgoing.neighbours[back] == incoming.neighbours[arc]:
                loops[arc] = incoming.probabilities[arc] * outgoing.probabilities[back]
    inactive = np.zeros(len(sums.p), np.int8)
    toggle(outgoing, incoming, loops, sums, inactive, np.arange(len(inactive)))
    p = incoming.probabilities
    return Arcs(
        incoming.neighbours.copy(), targets, p.astype(np.float32), (p * loops).astype(np.float32)
    )


@kernel
def toggle(
    outgoing: Adjacency,
    incoming: Adjacency,
    loops: Array,
    sums: Sums,
    inactive: Array,
    nodes: Array,
) -> None:
    """Move nodes out of the residual graph, or back in."""
    for node in nodes:
        sign = 1 - 2 * inactive[node]
        inactive[node] += sign
        for arc in range(incoming.offsets[node], incoming.offsets[node + 1]):
            source, p, loop = incoming.neighbours[arc], incoming.probabilities[arc], loops[arc]
            sums.p[source] += sign * p
            sums.loop[source] += sign * loop
            sums.p_loop[source] += sign * p * loop
            sums.loop_loop[source] += sign * loop * loop
        for arc in range(outgoing.offsets[node], outgoing.offsets[node + 1]):
            sums.inflow[outgoing.neighbours[arc]] += sign * outgoing.probabilities[arc]


@kernel
def count_walks(
    arcs: Arcs,
    num_arcs: int,
    sums: Sums,
    inactive: Array,
    walks: Array,
    reach: Array,
) -> int:
    """Fill `reach`, drop the arcs that touch an active node and return how many remain.

    A walk of h arcs from u is an arc u -> v and a walk of h - 1 arcs from v, less those that
    return to u at once. Unrolling that exclusion gives terms in the node's own sums, so no
    value per arc has to be carried from hop to hop.
    """
    sources, targets, p, p_loop = arcs
    one, two, three, four = walks[0], walks[1], walks[2], walks[3]
    for u in range(len(inactive)):
        one[u] = sums.p[u]
        two[u] = -sums.loop[u]
        three[u] = sums.p_loop[u] - sums.loop[u] * sums.p[u]
        four[u] = -sums.loop_loop[u]
    kept = np.uint64(0)
    for arc in range(np.uint64(num_arcs)):
        source, target = sources[arc], targets[arc]
        sources[kept], targets[kept] = source, target
        p[kept], p_loop[kept] = p[arc], p_loop[arc]
        kept += np.uint64(inactive[source] & inactive[target]) & ONE
    for arc in range(kept):
        two[sources[arc]] += p[arc] * one[targets[arc]]
    for arc in range(kept):
        three[sources[arc]] += p[arc] * two[targets[arc]]
    for arc in range(kept):
        four[sources[arc]] += p[arc] * three[targets[arc]] + p_loop[arc] * one[targets[arc]]
    for u in range(len(inactive)):
        four[u] -= sums.loop[u] * two[u]
    for hop in range(HOPS):
        for u in range(len(inactive)):
            so_far = reach[hop - 1, u] if hop else np.float32(1)
            reach[hop, u] = so_far + max(walks[hop, u], np.float32(0)) * np.float32(inactive[u])
    return np.int64(kept)  # type: ignore[return-value]
