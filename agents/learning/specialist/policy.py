"""The policy: a softmax over the rows of a shortlist."""

import numpy as np

from imma_env.arrays import Array

SKIPPED = 2  # the columns `legal` and `budget_share` come first, and have no weight


def budget_terms(tables: Array) -> Array:
    """Return (episodes, 2): 1 and the share of the budget left. Each has a row of weights."""
    shares = tables[:, :, 1].max(axis=1)
    return np.stack([np.ones_like(shares), shares], axis=1)


def scores(weights: Array, biases: Array, tables: Array) -> Array:
    """Return (episodes, size), from (2, features) weights and (2, size) biases."""
    terms = budget_terms(tables)
    linear = (tables[:, :, SKIPPED:] @ (terms @ weights)[:, :, None])[:, :, 0]
    return np.where(tables[:, :, 0] > 0, linear + terms @ biases, np.float32(-1e9))


def sample(logits: Array, tables: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw a row in each episode. Also return its log chance's slope by features and by rows."""
    # The floor keeps clear of subnormal numbers, which are slow.
    odds = np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -60)) * tables[:, :, 0]
    sums = odds.cumsum(axis=1)
    points = (1 - rng.random((len(odds), 1), np.float32)) * sums[:, -1:]
    rows = (sums < points).sum(axis=1)
    by_row = -odds / np.maximum(sums[:, -1:], 1)
    by_row[np.arange(len(rows)), rows] += 1
    by_feature = (by_row[:, None] @ tables[:, :, SKIPPED:])[:, 0]
    return rows, np.concatenate([by_feature, by_row], axis=1)
