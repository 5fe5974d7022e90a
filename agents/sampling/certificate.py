"""Choices that are proved to be within 1 - epsilon of the best. docs/agents.md has the proof.

One pool names a candidate, and grows by its own counts alone. The other only checks it. So the
checking pool shapes an episode only through its vetoes, which are rare, and the union bound pays
for those.
"""

from math import ceil, log

import numpy as np

from agents.sampling.pool import Pool, RegrownPool, new_pool
from agents.sampling.reverse import count_sets, reverse_sampler
from imma_env.arrays import Array
from imma_env.compiling import inlined, kernel
from imma_env.diffusion import Diffusion
from imma_env.diffusion.frontier import new_queue
from imma_env.draws import new_key

FAILURE_CHANCE = 0.01  # of any choice in an episode being wrongly certified
MOST_MEMBERS = 2**27  # in each pool, at 8 bytes each
_FIRST_SIZE, _GROWTH, _LEVELS = 1024, 2**0.25, 57  # the last level is 2**24 sets

_PATIENCE = 6  # the checking pool may be this many times as large before it vetoes


@inlined
def lower_bound(hits: float, confidence: float) -> float:
    """A binomial's mean lies below this with a chance of at most exp(-confidence)."""
    root = max(np.sqrt(hits + 2 * confidence / 9) - np.sqrt(confidence / 2), 0.0)
    return root**2 - confidence / 18


@inlined
def upper_bound(hits: float, confidence: float) -> float:
    return (np.sqrt(hits + confidence / 2) + np.sqrt(confidence / 2)) ** 2


@kernel
def certified_share(node: int, weights: Array, counts: Array, confidence: float) -> float:
    """Return the share of the best weighted gain that the counts prove for a node."""
    highest = weights[node] * upper_bound(counts[node], confidence)
    for other in range(len(counts)):
        if weights[other] * 2 * (counts[other] + confidence) > highest:  # spares most roots
            highest = max(highest, weights[other] * upper_bound(counts[other], confidence))
    return weights[node] * lower_bound(counts[node], confidence) / highest


@kernel
def _best(weights: Array, counts: Array) -> int:
    best, highest = 0, 0.0
    for node in range(len(counts)):
        if weights[node] * (counts[node] + 0.5) > highest:  # so that a node of no weight loses
            best, highest = node, weights[node] * (counts[node] + 0.5)
    return best


class Certifier:
    """Keeps two pools for all episodes of an instance. An episode has at most `most_choices`."""

    def __init__(
        self, model: Diffusion, rng: np.random.Generator, epsilon: float, most_choices: int
    ) -> None:
        self._sampler, self._wanted, self._choices = (
            reverse_sampler(model),
            1 - epsilon,
            most_choices,
        )
        self._naming, self._checking = (new_pool(model, new_key(rng), _FIRST_SIZE) for _ in "12")
        self._confidence = log(8 * most_choices * _LEVELS / FAILURE_CHANCE)

    def start(self) -> None:
        self._naming.restore()
        self._checking.restore()
        self._vetoes, self._is_full = 0, False

    def choose(self, active: Array, weights: Array, rng: np.random.Generator) -> int:
        """Pick a node for weight times spread. Weights are 0 for illegal nodes, and not all 0."""
        if not self._is_full:
            self._naming.update(active)
            self._checking.update(active)
        while not self._is_full:
            node = _best(weights, self._naming.counts)
            share = certified_share(node, weights, self._naming.counts, self._confidence)
            if share < self._wanted:
                self._is_full = not self._grow(self._naming, share)
            elif self._passes_check(node, weights):
                return node
            else:
                self._vetoes += 1
                self._is_full = not self._grow(self._naming, 0)
        return self._choose_afresh(active, weights, rng)

    def _passes_check(self, node: int, weights: Array) -> bool:
        confidence, pool = self._confidence + self._vetoes * log(2 * self._choices), self._checking
        while (share := certified_share(node, weights, pool.counts, confidence)) < self._wanted:
            if pool.num_sets >= _PATIENCE * self._naming.num_sets or not self._grow(pool, share):
                return False
        return True

    def _grow(self, pool: Pool | RegrownPool, share: float) -> bool:
        """Go up a level, or double where the counts are far from enough."""
        level = round(log(pool.num_sets / _FIRST_SIZE, _GROWTH))
        level += 4 if share < self._wanted**1.5 else 1
        return level < _LEVELS and pool.extend(ceil(_FIRST_SIZE * _GROWTH**level), MOST_MEMBERS)

    def _choose_afresh(self, active: Array, weights: Array, rng: np.random.Generator) -> int:
        """Make the same check on sets that are counted and not stored."""
        roots = np.flatnonzero(active == 0).astype(np.uint32)
        visited, queue = active.astype(np.int8), new_queue(len(active))
        naming, checking = np.zeros((2, len(active)), np.int64)
        number = 0
        while True:
            number += 1
            for counts in (naming, checking):
                more = _FIRST_SIZE << max(number - 2, 0)
                count_sets(self._sampler, new_key(rng), more, roots, visited, queue, counts)
            node, confidence = (
                _best(weights, naming),
                log(4 * self._choices * 2**number / FAILURE_CHANCE),
            )
            if certified_share(node, weights, checking, confidence) >= self._wanted:
                return node
