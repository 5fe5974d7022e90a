"""The spread of a seeding vector that is fixed in advance, from RR sets."""

import numpy as np

from agents.sampling.reverse import reverse_sampler
from agents.sampling.stored import Sets, draw_sets
from imma_env.diffusion import Diffusion
from imma_env.support.arrays import Array
from imma_env.support.compiling import kernel
from imma_env.support.draws import Key


class Coverage:
    """Estimates the non-adaptive spread: n times the mean of 1 - product of (1 - beta)^x."""

    def __init__(self, model: Diffusion, key: Key, size: int | None) -> None:
        graph = model.graph
        self._sets = draw_sets(reverse_sampler(model, "nonadaptive-mc-greedy"), graph, key, size)
        self.num_sets, self.num_members = len(self._sets.starts) - 1, len(self._sets.members)
        self._missed = np.ones(self.num_sets)  # the product, for each set
        self._open = np.diff(self._sets.holder_starts).astype(float)  # its sum over a node's sets
        self._trials = np.zeros(graph.num_nodes, np.int32)

    def gains(self, beta: Array, trials: Array) -> Array:
        """Return the gain of one more trial on each node. `trials` may only grow."""
        for node in np.flatnonzero(trials != self._trials).tolist():
            refuses = (1 - beta[node]) ** (trials[node] - self._trials[node])
            _cover(self._sets, node, refuses, self._missed, self._open)
        self._trials[:] = trials
        return beta * self._open * (len(beta) / len(self._missed))

    def spread(self, beta: Array, trials: Array) -> tuple[float, float]:
        """Return the spread of a seeding vector and its standard error, and change nothing."""
        missed = np.ones(len(self._missed))
        _, _, holder_starts, holders = self._sets
        for node in np.flatnonzero(trials).tolist():
            missed[holders[holder_starts[node] : holder_starts[node + 1]]] *= (
                1 - beta[node]
            ) ** trials[node]
        return len(beta) * float(1 - missed.mean()), len(beta) * float(missed.std()) / len(
            missed
        ) ** 0.5


@kernel
def _cover(sets: Sets, node: int, refuses: float, missed: Array, still_open: Array) -> None:
    for number in sets.holders[sets.holder_starts[node] : sets.holder_starts[node + 1]]:
        covered = missed[number] * (1 - refuses)
        missed[number] -= covered
        for place in range(sets.starts[number], sets.starts[number + 1]):
            still_open[sets.members[place]] -= covered
