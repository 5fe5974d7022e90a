"""Rows from graphs that are already in memory."""

from typing import Any

import numpy as np
import scipy.sparse

from imma_env.graphs import limits
from imma_env.graphs.graph import Graph
from imma_env.graphs.labels import sort_labels
from imma_env.graphs.rows import EdgeRows, attribute_columns


def networkx_rows(graph: Any, origin: str = "graph") -> EdgeRows:
    labels, numbers = sort_labels(list(graph))
    number_of = dict(zip(graph, numbers.tolist(), strict=True))
    edges = list(graph.edges(data=True))
    return EdgeRows(
        origin,
        labels,
        np.array([number_of[edge[0]] for edge in edges], np.int32),
        np.array([number_of[edge[1]] for edge in edges], np.int32),
        graph.is_directed(),
        attribute_columns([edge[2] for edge in edges]),
    )


def matrix_rows(matrix: Any) -> EdgeRows:
    """Entry (u, v), if not zero, is the arc from u to v; its value is the column "weight"."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph: a sparse matrix must be square, got shape {matrix.shape}")
    limits.check_size("graph", matrix.shape[0], matrix.nnz)
    entries = scipy.sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    labels = tuple(range(matrix.shape[0]))
    return EdgeRows("graph", labels, entries.row, entries.col, True, {"weight": entries.data})


def graph_rows(graph: Graph) -> EdgeRows:
    columns = {"weight": graph.probabilities}
    return EdgeRows("graph", graph.labels, graph.sources, graph.targets, graph.directed, columns)
