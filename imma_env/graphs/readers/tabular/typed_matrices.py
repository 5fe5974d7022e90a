"""Dense and sparse matrices in memory.

Entry (u, v), if not zero, is the arc from u to v, and its value is the column "weight".
"""

from typing import Any

import numpy as np
import scipy.sparse

from imma_env.graphs import limits
from imma_env.graphs.doubts import SourceError
from imma_env.graphs.rows import EdgeRows, matrix_direction
from imma_env.support.arrays import Array


def dense_rows(origin: str, matrix: Array) -> EdgeRows:
    if matrix.dtype.kind not in "biuf" or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"{origin}: expected a square matrix of numbers, "
            f"found {matrix.dtype} of shape {matrix.shape}"
        )
    limits.check_size(origin, len(matrix), int(np.count_nonzero(matrix)))
    sources, targets = np.nonzero(matrix)
    weights = matrix[sources, targets]
    is_missing = ~np.isfinite(weights)
    has_answered = (np.nan_to_num(matrix) != 0).any(axis=1)
    is_wrong = is_missing & (sources != targets) & has_answered[sources]
    if is_wrong.any():
        entry = int(sources[is_wrong][0]), int(targets[is_wrong][0])
        raise ValueError(f"{origin}: entry {entry} is {matrix[entry]}; write 0 for no tie")
    return _rows(origin, len(matrix), sources, targets, weights).only(~is_missing)


def sparse_rows(origin: str, matrix: Any) -> EdgeRows:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise SourceError(f"{origin}: a sparse matrix must be square, got shape {matrix.shape}")
    limits.check_size(origin, matrix.shape[0], matrix.nnz)
    entries = _summed(scipy.sparse.coo_array(matrix))
    entries.eliminate_zeros()
    return _rows(origin, matrix.shape[0], entries.row, entries.col, entries.data)


def _summed(given: Any) -> Any:
    """Sum repeated entries in linear time, and yet to the very bits that `coo_array` gives.

    Fingerprints rest on those bits. The order of a sum matters from three terms on, so the rows
    that have so many are summed again in the slower way.
    """
    merged = given.tocsr(copy=True)
    merged.sum_duplicates()
    entries = merged.tocoo()
    given_per_row = np.bincount(given.row, minlength=given.shape[0])
    is_redone = given_per_row > np.diff(merged.indptr) + 1
    again = is_redone[given.row]
    redone = scipy.sparse.coo_array(
        (given.data[again], (given.row[again], given.col[again])), given.shape
    )
    redone.sum_duplicates()
    entries.data[is_redone[entries.row]] = redone.data
    return entries


def _rows(origin: str, size: int, sources: Array, targets: Array, weights: Array) -> EdgeRows:
    directed = matrix_direction(sources, targets)
    return EdgeRows(origin, tuple(range(size)), sources, targets, directed, {"weight": weights})
