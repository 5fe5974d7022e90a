"""What each node's residual arcs add up to, from which its reach follows."""

from typing import NamedTuple

import numpy as np

from imma_env.graphs.graph import Adjacency
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel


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
