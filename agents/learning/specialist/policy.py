"""The policy: a softmax over the rows of a shortlist.

A row's score is linear in its features, plus a bias of its own. There are two such sets of weights,
and the second is multiplied by the share of the budget that is left. The policy is so simple that
its gradients are written out here, which is much quicker than torch's.
"""

from typing import NamedTuple

import numpy as np

from imma_env.support.arrays import Array

SKIPPED = 2  # the columns `legal` and `budget_share` come first, and have no weight


def budget_terms(tables: Array) -> Array:
    """Return (episodes, 2): 1 and the share of the budget left. Each has a row of weights."""
    shares = tables[:, :, 1].max(axis=1)
    return np.stack([np.ones_like(shares), shares], axis=1)


def scores(weights: Array, biases: Array, tables: Array, terms: Array | None = None) -> Array:
    """Return (episodes, size), from (2, features) weights and (2, size) biases.

    Args:
        terms: The tables' `budget_terms`, if the caller has them already.
    """
    terms = budget_terms(tables) if terms is None else terms
    linear = (tables[:, :, SKIPPED:] @ (terms @ weights)[:, :, None])[:, :, 0]
    return np.where(tables[:, :, 0] > 0, linear + terms @ biases, np.float32(-1e9))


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
    odds = np.exp(logits) * tables[:, :, 0]
    sums = odds.cumsum(axis=1)
    points = (1 - rng.random((len(odds), 1), np.float32)) * sums[:, -1:]
    rows = np.count_nonzero(sums < points, axis=1)
    chances = odds / np.maximum(sums[:, -1:], 1)
    by_row = -chances
    by_row[np.arange(len(rows)), rows] += 1
    by_feature = (by_row[:, None] @ tables[:, :, SKIPPED:])[:, 0]
    entropy_gradients = chances * ((chances * logits).sum(axis=1, keepdims=True) - logits)
    return Draw(rows, np.concatenate([by_feature, by_row], axis=1), entropy_gradients)
