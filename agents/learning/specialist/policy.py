"""The policy: a softmax over the rows of a shortlist.

A row's score is linear in its features, plus a bias of its own. There are two such sets of weights,
and the second is multiplied by the share of the budget that is left. The policy is so simple that
its gradients are written out here, which is much quicker than torch's.

Products of matrices, sums and `exp` are left to NumPy. Other code would round them otherwise, and
a seed would no longer give the weights that it has always given.
"""

from typing import NamedTuple

import numpy as np

from imma_env.support.arrays import Array
from imma_env.support.compiling import allocation_free_kernel, kernel

_LEGAL, _BUDGET_SHARE = range(2)
SKIPPED = 2  # those two columns have no weight
_MASKED_SCORE = -1e9


@kernel
def budget_terms(tables: Array) -> Array:
    """Return (episodes, 2): 1 and the share of the budget left. Each has a row of weights."""
    terms = np.zeros((len(tables), 2), np.float32)
    for episode, table in enumerate(tables):
        terms[episode, 0] = 1
        for row in range(len(table)):
            if table[row, _LEGAL]:  # every legal row has the share, and the others have 0
                terms[episode, 1] = table[row, _BUDGET_SHARE]
                break
    return terms


def scores(weights: Array, biases: Array, tables: Array, terms: Array | None = None) -> Array:
    """Return (episodes, size), from (2, features) weights and (2, size) biases.

    Args:
        terms: The tables' `budget_terms`, if the caller has them already.
    """
    terms = budget_terms(tables) if terms is None else terms
    linear = (tables[:, :, SKIPPED:] @ (terms @ weights)[:, :, None])[:, :, 0]
    result = linear + terms @ biases
    _mask(result, tables, _MASKED_SCORE)
    return result


@allocation_free_kernel
def _mask(values: Array, tables: Array, masked: float) -> None:
    """Write `masked` to the (episodes, size) `values`, wherever a row is not legal."""
    for episode in range(np.uint64(len(values))):
        for row in range(np.uint64(values.shape[1])):
            if not tables[episode, row, _LEGAL]:
                values[episode, row] = masked


class Draw(NamedTuple):
    """One sampled action in each episode.

    Attributes:
        rows: (episodes,), the actions.
        gradients: (episodes, features + size), of each action's log probability: by the weights,
            and then by the biases.
        entropy_gradients: (episodes, size), of the policy's entropy, by the biases.
    """

    rows: Array
    gradients: Array
    entropy_gradients: Array


def sample(logits: Array, tables: Array, rng: np.random.Generator) -> Draw:
    """Draw a row in each episode."""
    # The floor keeps clear of subnormal numbers, which are slow.
    logits = np.maximum(logits - logits.max(axis=1, keepdims=True), -60)
    odds = np.exp(logits)
    _mask(odds, tables, 0.0)
    totals = np.empty(len(odds), np.float32)
    rows = _pick(odds, 1 - rng.random(len(odds), np.float32), totals)
    chances = odds / np.maximum(totals[:, None], 1)
    by_row = -chances
    by_row[np.arange(len(rows)), rows] += 1
    by_feature = (by_row[:, None] @ tables[:, :, SKIPPED:])[:, 0]
    entropy_gradients = chances * ((chances * logits).sum(axis=1, keepdims=True) - logits)
    return Draw(rows, np.concatenate([by_feature, by_row], axis=1), entropy_gradients)


@kernel
def _pick(odds: Array, quantiles: Array, totals: Array) -> Array:
    """Return the row at each episode's quantile of its odds, and write their sums to `totals`."""
    episodes, size = odds.shape
    rows = np.zeros(episodes, np.int64)
    sums = np.empty(size, np.float32)
    for episode in range(episodes):
        total = np.float32(0)
        for row in range(np.uint64(size)):
            total += odds[episode, row]
            sums[row] = total
        point, below = quantiles[episode] * total, 0
        for row in range(np.uint64(size)):
            below += sums[row] < point
        rows[episode] = below
        totals[episode] = total
    return rows
