"""A pool's counts, less what the trials would cover whose answers have not come."""

import numpy as np

from agents.sampling.pool import Pool
from agents.sampling.regrown_pool import RegrownPool
from agents.sampling.stored import Discount
from imma_env.support.arrays import Array


class _Layer:
    """A discount for some nodes, kept so that one more node costs only its own sets."""

    def __init__(self, discount: Discount, chances: Array) -> None:
        self.discount = discount
        self.chances = chances

    def can_reach(self, chances: Array) -> bool:
        """Tell whether these chances only add nodes to those that the layer has."""
        return not ((self.chances > 0) & (self.chances != chances)).any()

    def reach(self, pool: Pool | RegrownPool, chances: Array) -> None:
        for node in np.flatnonzero(self.chances != chances).tolist():
            pool.discount(node, chances[node], self.discount)
        self.chances = chances

    def copy(self) -> "_Layer":
        return _Layer(Discount(*map(np.copy, self.discount)), self.chances)


class PendingCounts:
    """Counts each set by the chance that no pending node in it says yes. It lasts one episode.

    The sure yeses have a layer of their own, which outlives a wave in a campaign that cannot see
    how its yeses spread.
    """

    _sure: _Layer
    _all: _Layer

    def __init__(self, pool: Pool | RegrownPool) -> None:
        self._pool = pool
        self._active: Array | None = None

    def __call__(self, active: Array, chances: Array) -> Array:
        """Return (n,) counts. The pool must have been brought to these active nodes."""
        pool, sure = self._pool, np.where(chances == 1, 1.0, 0.0)
        is_same_pool = self._active is not None and np.array_equal(self._active, active)
        if not is_same_pool or not self._sure.can_reach(sure):
            self._active = active.copy()
            whole = Discount(np.ones(pool.num_sets), pool.counts.astype(float))
            self._sure = _Layer(whole, np.zeros(len(active)))
            self._all = self._sure.copy()
        self._sure.reach(pool, sure)
        if not self._all.can_reach(chances):
            self._all = self._sure.copy()
        self._all.reach(pool, chances)
        return self._all.discount.counts
