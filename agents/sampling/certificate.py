"""Choices that are proved to be within 1 - epsilon of the best. docs/methods.md has the proof.

One pool names a candidate, and grows by its own counts alone. The other only checks it. So the
checking pool shapes an episode only through its vetoes, which are rare, and the union bound pays
for those.
"""

from math import ceil, log

import numpy as np

from agents.sampling.evidence import evidence_share, leader
from agents.sampling.pool import Pool, new_pool
from agents.sampling.regrown_pool import RegrownPool
from agents.sampling.reverse import Sampler, count_sets, residual_graph_of
from imma_env.diffusion import Diffusion
from imma_env.support.arrays import Array
from imma_env.support.draws import new_key

FAILURE_CHANCE = 0.01  # of any choice in an episode being wrongly certified
MOST_MEMBERS = 2**26  # in each pool
_MOST_SETS = 2**24
_FIRST_SIZE = 128
_GROWTH = 1.2

# These two bear on speed and on how good a typical choice is, but not on the guarantee.
_NAMING_EVIDENCE = 2.75  # a pool flatters its own leader, so it must show this many times as much
_PATIENCE = 6  # the checking pool may be this many times as large before it vetoes


class Certifier:
    """Keeps two pools for all episodes of an instance. An episode has at most `most_choices`."""

    def __init__(
        self,
        model: Diffusion,
        sampler: Sampler,
        rng: np.random.Generator,
        epsilon: float,
        most_choices: int,
    ) -> None:
        self._sampler = sampler
        self._epsilon = epsilon
        self._choices = most_choices
        size = min(_FIRST_SIZE, ceil(MOST_MEMBERS / model.graph.num_nodes))
        self._naming = new_pool(model, sampler, new_key(rng), size)
        self._checking = new_pool(model, sampler, new_key(rng), size)
        self._needed = log(2 * most_choices / FAILURE_CHANCE)

    def start(self) -> None:
        """Begin an episode."""
        self._naming.restore()
        self._checking.restore()
        self._vetoes = 0
        self._is_full = False  # the naming pool may grow no more

    def choose(self, active: Array, weights: Array, rng: np.random.Generator) -> int:
        """Pick a node for weight times spread. Weights are 0 for illegal nodes, and 1 at most."""
        pool = self._naming
        if not self._is_full:
            pool.update(active)
            self._checking.update(active)
        while not self._is_full:
            node = leader(weights, pool.counts)
            needed = _NAMING_EVIDENCE * self._needed
            share = evidence_share(node, weights, pool.counts, self._epsilon, needed)
            if share < 1:
                self._is_full = not _grow(pool, 2 if share < 0.5 else _GROWTH)
            elif self._passes_check(node, weights):
                return node
            else:
                self._vetoes += 1
                self._is_full = not _grow(pool, 2)
        return self._choose_afresh(active, weights, rng)

    def _passes_check(self, node: int, weights: Array) -> bool:
        pool = self._checking
        needed = self._needed + self._vetoes * log(4 * self._choices)
        while evidence_share(node, weights, pool.counts, self._epsilon, needed) < 1:
            lag = self._naming.num_sets / pool.num_sets
            if lag * _PATIENCE <= 1 or not _grow(pool, min(max(lag / 2, _GROWTH), 8)):
                return False
        return True

    def _choose_afresh(self, active: Array, weights: Array, rng: np.random.Generator) -> int:
        """Make the same check on sets that are counted and not stored."""
        residual = residual_graph_of(active)
        naming, checking = np.zeros((2, len(active)), np.int64)
        needed = log(3 * self._choices / FAILURE_CHANCE)
        size = 0
        while True:
            more = size or _FIRST_SIZE
            for counts in (naming, checking):
                count_sets(self._sampler, new_key(rng), more, residual, counts)
            size += more
            needed += log(2)
            node = leader(weights, naming)
            if evidence_share(node, weights, checking, self._epsilon, needed) >= 1:
                return node


def _grow(pool: Pool | RegrownPool, factor: float) -> bool:
    size = ceil(factor * pool.num_sets)
    return size <= _MOST_SETS and pool.extend(size, MOST_MEMBERS)
