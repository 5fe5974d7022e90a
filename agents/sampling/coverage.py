"""The spread of a seeding vector that is fixed in advance, from RR sets.

A node that is asked x times is a seed node with probability 1 - (1 - beta)^x. So a set stays
*uncovered* with the product of (1 - beta)^x over its members, and the expected spread is n times
the mean chance that a set is covered.
"""

import numpy as np

from agents.sampling.reverse import reverse_sampler
from agents.sampling.stored import IndexedSets, draw_sets
from imma_env.diffusion import Diffusion
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel
from imma_env.support.draws import Key


class Coverage:
    """Holds one sample of sets, and follows a seeding vector as greedy adds to it."""

    def __init__(self, model: Diffusion, key: Key, size: int | None) -> None:
        graph = model.graph
        self._sets = draw_sets(reverse_sampler(model, "nonadaptive-mc-greedy"), graph, key, size)
        self.num_sets = len(self._sets.starts) - 1
        self.num_members = len(self._sets.members)
        self._trials = np.zeros(graph.num_nodes, np.int32)
        self._start()

    def _start(self) -> None:
        self._uncovered = np.ones(self.num_sets)
        self._uncovered_by_node = np.diff(self._sets.holder_starts).astype(float)
        self._trials[:] = 0

    def gains(self, beta: Array, trials: Array) -> Array:
        """Return the gain of one more trial on each node. `trials` may grow, or start anew."""
        if not trials.any():
            self._start()
        for node in np.flatnonzero(trials != self._trials).tolist():
            refusal_chance = (1 - beta[node]) ** (trials[node] - self._trials[node])
            _cover(self._sets, node, refusal_chance, self._uncovered, self._uncovered_by_node)
        self._trials[:] = trials
        return beta * self._uncovered_by_node * (len(beta) / self.num_sets)

    def spread(self, beta: Array, trials: Array) -> tuple[float, float]:
        """Return the spread of a seeding vector and its standard error, and change nothing."""
        _, _, holder_starts, holders = self._sets
        uncovered = np.ones(self.num_sets)
        for node in np.flatnonzero(trials).tolist():
            numbers = holders[holder_starts[node] : holder_starts[node + 1]]
            uncovered[numbers] *= (1 - beta[node]) ** trials[node]
        spread = len(beta) * float(1 - uncovered.mean())
        standard_error = len(beta) * float(uncovered.std()) / self.num_sets**0.5
        return spread, standard_error


@kernel
def _cover(
    sets: IndexedSets, node: int, refusal_chance: float, uncovered: Array, by_node: Array
) -> None:
    for number in sets.holders[sets.holder_starts[node] : sets.holder_starts[node + 1]]:
        covered = uncovered[number] * (1 - refusal_chance)
        uncovered[number] -= covered
        for position in range(sets.starts[number], sets.starts[number + 1]):
            by_node[sets.members[position]] -= covered
