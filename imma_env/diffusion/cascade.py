"""The independent cascade: each arc is live with its probability."""

import numpy as np

from imma_env.diffusion.frontier import admit
from imma_env.diffusion.model import Diffusion, spread
from imma_env.graphs.graph import Adjacency, Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import implements, kernel, signed
from imma_env.support.draws import ONE, Key, uniform


class IndependentCascade(Diffusion):
    name = "independent-cascade"
    is_memoryless = True

    def __init__(self, graph: Graph, threshold: Array | None) -> None:
        super().__init__(graph, threshold)
        self.arcs = graph.outgoing

    def resistance(self, active: Array) -> Array:
        graph, chances = self.graph, np.ones(self.graph.num_nodes)
        tried = active[graph.sources] != 0
        np.multiply.at(chances, graph.targets[tried], 1 - graph.probabilities[tried])
        return chances

    def carriers(
        self, key: Key, memory: Array, active: Array, latest: Array
    ) -> tuple[Array, Array]:
        """One live arc for each node: the spread tries no other once the first has convinced it."""
        arcs, sources = self.arcs.arcs_of(latest)
        targets = self.graph.targets[arcs]
        carries = (_draws(key, arcs) < self.graph.probabilities[arcs]) & (active[targets] == 0)
        targets, firsts = np.unique(targets[carries], return_index=True)
        return sources[carries][firsts], targets


@implements(spread, Adjacency)
def _spread(
    arcs: Adjacency, key: Key, active: Array, memory: Array, queue: Array, seed_nodes: int
) -> int:
    offsets, targets, probabilities = arcs
    head, size = np.uint64(0), np.uint64(seed_nodes)
    for place in range(size):
        active[queue[place]] = 1
    while head < size:
        node = np.uint64(queue[head])
        head += ONE
        end = size
        # Write always and advance only if live: a branch here would be mispredicted often.
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + ONE])):
            queue[end] = targets[arc]
            end += np.uint64(uniform(key, arc) < probabilities[arc])
        size = admit(queue, size, end, active)
    return signed(size)


@kernel
def _draws(key: Key, arcs: Array) -> Array:
    return np.array([uniform(key, arc) for arc in arcs])
