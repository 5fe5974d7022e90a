"""Sorting arcs. SciPy's counting sort is linear, but slow to start, so few arcs go without it."""

import numpy as np
import scipy.sparse

from imma_env.support.arrays import Array

_FEW_ARCS = 2**12


def distinct_arcs(sources: Array, targets: Array, num_nodes: int) -> tuple[Array, Array]:
    """Return each arc once, in order of source and then target."""
    if len(sources) <= _FEW_ARCS:
        codes = np.sort(sources.astype(np.int64) * num_nodes + targets)
        is_new = np.ones(len(codes), bool)
        is_new[1:] = codes[1:] != codes[:-1]
        return np.divmod(codes[is_new], num_nodes)
    entries = np.ones(len(sources), bool), (sources, targets)
    matrix = scipy.sparse.coo_array(entries, shape=(num_nodes, num_nodes)).tocsr()
    matrix.sort_indices()
    return np.arange(num_nodes, dtype=np.int32).repeat(np.diff(matrix.indptr)), matrix.indices


def by_target(sources: Array, targets: Array, values: Array, num_nodes: int) -> tuple[Array, Array]:
    """Return the sources and values of sorted, distinct arcs in order of target and then source."""
    if len(sources) <= _FEW_ARCS:
        order = np.sort(targets.astype(np.int64) << 32 | np.arange(len(targets))) & 2**32 - 1
        return sources[order], values[order]
    shape = num_nodes, num_nodes
    matrix = scipy.sparse.coo_array((values, (sources, targets)), shape=shape).tocsc()
    return matrix.indices, matrix.data
