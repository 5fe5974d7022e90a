"""From a source's rows to a graph: direction, self-loops, repeats and probabilities."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.graph import Graph
from imma_env.graphs.labels import heading
from imma_env.graphs.probabilities import (
    MODELS,
    EdgeProbability,
    by_pair,
    column_values,
    merge_repeats,
    model_probabilities,
    warn_of_unused_probabilities,
)
from imma_env.graphs.rows import EdgeRows
from imma_env.graphs.sorting import distinct_arcs
from imma_env.support.arrays import Array
from imma_env.support.checks import RANGES

_QUANTITIES = {heading(name): name for name in RANGES}


def build_graph(
    rows: EdgeRows,
    directed: bool | None = None,
    edge_probability: EdgeProbability = None,
    rng: np.random.Generator | None = None,
    normalize: bool = False,
) -> Graph:
    """Build the graph. `rng` is needed for trivalency alone."""
    num_nodes = len(rows.labels)
    if num_nodes == 0:
        raise ValueError(f"{rows.origin}: the graph is empty; it needs at least one node")
    declared = rows.directed if directed is None else directed
    one_way = np.broadcast_to(True if declared is None else declared, len(rows.sources))
    kept = rows.sources != rows.targets
    mirrored = kept & ~one_way
    limits.check_size(rows.origin, num_nodes, int(kept.sum() + mirrored.sum()))
    sources = np.concatenate([rows.sources[kept], rows.targets[mirrored]])
    targets = np.concatenate([rows.targets[kept], rows.sources[mirrored]])
    listed = len(sources)
    if isinstance(edge_probability, str) and edge_probability not in MODELS:
        values = column_values(rows, edge_probability, normalize)
        codes = sources.astype(np.int64) * num_nodes + targets
        values = np.concatenate([values[kept], values[mirrored]])
        codes, probabilities = merge_repeats(rows, codes, values, normalize)
        sources, targets = np.divmod(codes, num_nodes)
    elif isinstance(edge_probability, Mapping) or callable(edge_probability):
        sources, targets = distinct_arcs(sources, targets, num_nodes)
        probabilities = by_pair(rows, sources, targets, mirrored, edge_probability, normalize)
    elif normalize:
        raise ValueError(
            "normalize divides counts by each target's total; name their column with "
            f"edge_probability, such as {next(iter(rows.columns), 'calls')!r}"
        )
    else:
        sources, targets = distinct_arcs(sources, targets, num_nodes)
        probabilities = model_probabilities(targets, edge_probability, rng)
        if edge_probability is None:
            warn_of_unused_probabilities(rows)
    if normalize:
        totals = np.bincount(targets, probabilities, num_nodes)[targets]
        probabilities = probabilities / np.where(totals > 0, totals, 1)

    if declared is None and not _is_symmetric(sources, targets, num_nodes):
        warnings.warn(
            f"{rows.origin} declares no direction and is not symmetric, so each row is read as "
            "one arc; pass directed=True to confirm, or directed=False for arcs both ways",
            stacklevel=3,
        )
    if directed is None and rows.is_triangular:
        warnings.warn(
            f"{rows.origin}: only one triangle of the matrix is filled, so every tie runs one way; "
            "pass directed=False for arcs both ways, or directed=True to confirm",
            stacklevel=3,
        )
    is_directed = declared is None or bool(np.any(declared))
    repeats = (listed - len(sources)) // (1 if is_directed else 2)
    loops = len(kept) - int(kept.sum())
    attributes = tuple(
        (_QUANTITIES[heading(name)], tuple(column))
        for name, column in rows.node_columns.items()
        if heading(name) in _QUANTITIES
    )
    return Graph(
        rows.labels, sources, targets, probabilities, is_directed, loops, repeats, attributes
    )


def redraw_trivalency(graph: Graph, rng: np.random.Generator) -> Graph:
    return replace(graph, probabilities=model_probabilities(graph.targets, "trivalency", rng))


def _is_symmetric(sources: Array, targets: Array, num_nodes: int) -> bool:
    turned = distinct_arcs(targets, sources, num_nodes)
    return np.array_equal(sources, turned[0]) and np.array_equal(targets, turned[1])
