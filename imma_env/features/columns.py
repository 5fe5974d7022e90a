"""What the feature tables have in common: bounded logarithms, and a batch of one."""

import numpy as np
from gymnasium import spaces

from imma_env.support.arrays import Array

FIRST_ROW = np.zeros(1, np.int64)  # the rows of a batch that has a single episode
_LOG_BOUND = 40.0
_SMALLEST, _LARGEST = np.exp(np.array([-_LOG_BOUND + 1, _LOG_BOUND - 1], np.float32))


def clipped_log(values: Array) -> Array:
    """Return logarithms that stay finite, even of 0."""
    return np.log(np.minimum(np.maximum(values, _SMALLEST), _LARGEST))


def table_space(rows: int, columns: int) -> spaces.Box:
    """Return a space with room for the difference of two clipped logarithms."""
    return spaces.Box(-2 * _LOG_BOUND, 2 * _LOG_BOUND, (rows, columns), np.float32)
