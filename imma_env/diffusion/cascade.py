"""The independent cascade: each arc is live with its probability.

An arc's coin is a hash of the world's key and the arc's number. So a spread is a breadth-first
search over live arcs, and nothing is stored for an arc or drawn at a reset.
"""

import numpy as np

from imma_env.diffusion.frontier import keep_new_nodes
from imma_env.diffusion.model import Diffusion, spread
from imma_env.graphs.graph import Adjacency, Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import implements, kernel, signed
from imma_env.support.draws import ONE, Key, uniform


class IndependentCascade(Diffusion):
    """The paper's model."""

    name = "independent-cascade"
    is_memoryless = True

    def __init__(self, graph: Graph, threshold: Array | None) -> None:
        super().__init__(graph, threshold)
        self.arcs = graph.outgoing

    def chance_to_stay_inactive(self, active: Array) -> Array:
        graph = self.graph
        chances = np.ones(graph.num_nodes)
        tried = active[graph.sources] != 0
        np.multiply.at(chances, graph.targets[tried], 1 - graph.probabilities[tried])
        return chances

    def carrying_arcs(
        self, key: Key, memory: Array, active: Array, latest: Array
    ) -> tuple[Array, Array]:
        """One live arc for each node: the spread tries no other once the first has convinced it."""
        arcs, sources = self.arcs.arcs_of(latest)
        targets = self.graph.targets[arcs]
        is_live = _draws(key, arcs) < self.graph.probabilities[arcs]
        carries = is_live & (active[targets] == 0)
        targets, firsts = np.unique(targets[carries], return_index=True)
        return sources[carries][firsts], targets


@implements(spread, Adjacency)
def _spread(
    arcs: Adjacency, key: Key, active: Array, memory: Array, queue: Array, seed_nodes: int
) -> int:
    offsets, targets, probabilities = arcs
    head, size = np.uint64(0), np.uint64(seed_nodes)
    for index in range(size):
        active[queue[index]] = 1
    while head < size:
        node = np.uint64(queue[head])
        head += ONE
        end = size
        # Write always and advance only if live: a branch here would be mispredicted often.
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
            queue[end] = targets[arc]
            end += np.uint64(uniform(key, arc) < probabilities[arc])
        size = keep_new_nodes(queue, size, end, active)
    return signed(size)


@kernel
def _draws(key: Key, arcs: Array) -> Array:
    return np.array([uniform(key, arc) for arc in arcs])
