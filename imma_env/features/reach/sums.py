"""What each node's residual arcs add up to. Its reach follows from these sums alone.

For an arc from u to v, `p` is its probability and `loop` is p(u, v) p(v, u), the chance of going
there and straight back. The sums are kept up as nodes leave the residual graph.
"""

from typing import NamedTuple

import numpy as np

from imma_env.graphs.graph import Adjacency, Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined, kernel

# The rows of a (5, n) array of sums. Each is a sum over a node u's inactive neighbours v.
P, LOOP, P_LOOP, LOOP_LOOP, INFLOW = range(5)  # the last is of p(v, u)
NUM_SUMS = 5


class ReachGraph(NamedTuple):
    """A graph, prepared for counting walks.

    The arcs stand a second time in one flat list, in the order of `incoming`. A pass over that has
    no inner loop whose end could be mispredicted.

    Attributes:
        loops: (arcs,) float64, in the order of `incoming`.
        sources, targets: (arcs,) uint32, the flat list.
        p, p_loop: (arcs,) float32, each arc's p, and p times its loop.
        first_sums: (5, n), the sums while no node is active.
    """

    outgoing: Adjacency
    incoming: Adjacency
    loops: Array
    sources: Array
    targets: Array
    p: Array
    p_loop: Array
    first_sums: Array


def prepare(graph: Graph) -> ReachGraph:
    outgoing, incoming = graph.outgoing, graph.incoming
    loops = loops_of(incoming, outgoing)
    prepared = ReachGraph(
        outgoing=outgoing,
        incoming=incoming,
        loops=loops,
        sources=incoming.neighbours,
        targets=np.arange(graph.num_nodes, dtype=np.uint32).repeat(np.diff(incoming.offsets)),
        p=incoming.probabilities.astype(np.float32),
        p_loop=(incoming.probabilities * loops).astype(np.float32),
        first_sums=np.zeros((NUM_SUMS, graph.num_nodes)),
    )
    _count_all_nodes(prepared)
    return prepared


@kernel
def _count_all_nodes(graph: ReachGraph) -> None:
    for node in range(graph.first_sums.shape[1]):
        count_node(graph, graph.first_sums, node, 1)


@kernel
def loops_of(arcs: Adjacency, reversed_arcs: Adjacency) -> Array:
    """Return the loop of each of `arcs`, by merging each node's two sorted lists of neighbours."""
    loops = np.zeros(len(arcs.neighbours))
    for node in range(len(arcs.offsets) - 1):
        back = np.int64(reversed_arcs.offsets[node])
        end = reversed_arcs.offsets[node + 1]
        for arc in range(arcs.offsets[node], arcs.offsets[node + 1]):
            while back < end and reversed_arcs.neighbours[back] < arcs.neighbours[arc]:
                back += 1
            if back < end and reversed_arcs.neighbours[back] == arcs.neighbours[arc]:
                loops[arc] = arcs.probabilities[arc] * reversed_arcs.probabilities[back]
    return loops


@inlined
def count_node(graph: ReachGraph, sums: Array, node: int, sign: int) -> None:
    """Add a node's arcs to its neighbours' sums, or with a sign of -1 take them off."""
    outgoing, incoming = graph.outgoing, graph.incoming
    for arc in range(incoming.offsets[node], incoming.offsets[node + 1]):
        source, p, loop = incoming.neighbours[arc], incoming.probabilities[arc], graph.loops[arc]
        sums[P, source] += sign * p
        sums[LOOP, source] += sign * loop
        sums[P_LOOP, source] += sign * p * loop
        sums[LOOP_LOOP, source] += sign * loop * loop
    for arc in range(outgoing.offsets[node], outgoing.offsets[node + 1]):
        sums[INFLOW, outgoing.neighbours[arc]] += sign * outgoing.probabilities[arc]
