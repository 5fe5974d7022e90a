"""From a source's rows to a graph.

Readers only read. Direction, self-loops, repeats and probabilities are settled here, once, so that
the same edges give the same graph in every format.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.graph import Graph
from imma_env.graphs.labels import heading
from imma_env.graphs.probabilities import (
    EdgeProbability,
    are_rounded,
    by_pair,
    merge_repeats,
    model_probabilities,
    own_column,
    unrounded,
    values_by_row,
)
from imma_env.graphs.rows import EdgeRows
from imma_env.graphs.sorting import distinct_arcs
from imma_env.support.arrays import Array
from imma_env.support.checks import RANGES
from imma_env.support.hints import argument

_QUANTITIES = {heading(name): name for name in RANGES}


class _Listing(NamedTuple):
    """The arcs that a source's rows stand for, with repeats.

    Attributes:
        is_kept: For each row, whether it is no self-loop.
        is_mirrored: For each row, whether it also gives the reverse arc.
        sources, targets: The kept rows' arcs, and then the mirrored ones.
    """

    is_kept: Array
    is_mirrored: Array
    sources: Array
    targets: Array

    def values(self, by_row: Array) -> Array:
        return np.concatenate([by_row[self.is_kept], by_row[self.is_mirrored]])


def build_graph(
    rows: EdgeRows,
    directed: bool | None = None,
    edge_probability: EdgeProbability = None,
    rng: np.random.Generator | None = None,
    normalize: bool = False,
) -> Graph:
    """Build the graph. The arguments are those of `load_graph`, and `rng` is for trivalency."""
    num_nodes = len(rows.labels)
    if num_nodes == 0:
        raise ValueError(f"{rows.origin}: the graph is empty; it needs at least one node")
    declared = rows.directed if directed is None else directed
    listing = _list_arcs(rows, True if declared is None else declared)
    sources, targets, probabilities = _weigh_arcs(rows, listing, edge_probability, rng, normalize)
    if normalize:
        totals = np.bincount(targets, probabilities, num_nodes)[targets]
        probabilities = probabilities / np.where(totals > 0, totals, 1)

    is_directed = declared is None or bool(np.any(declared))
    repeated_arcs = len(listing.sources) - len(sources)
    return Graph(
        rows.labels,
        sources,
        targets,
        probabilities,
        directed=is_directed,
        dropped_self_loops=int(np.count_nonzero(~listing.is_kept)),
        merged_repeats=repeated_arcs if is_directed else repeated_arcs // 2,
        node_attributes=_node_attributes(rows),
    )


def _list_arcs(rows: EdgeRows, is_one_way: bool | Array) -> _Listing:
    is_kept = rows.sources != rows.targets
    is_mirrored = is_kept & ~np.broadcast_to(is_one_way, len(is_kept))
    limits.check_size(rows.origin, len(rows.labels), int(is_kept.sum() + is_mirrored.sum()))
    sources = np.concatenate([rows.sources[is_kept], rows.targets[is_mirrored]])
    targets = np.concatenate([rows.targets[is_kept], rows.sources[is_mirrored]])
    return _Listing(is_kept, is_mirrored, sources, targets)


def _weigh_arcs(
    rows: EdgeRows,
    listing: _Listing,
    edge_probability: EdgeProbability,
    rng: np.random.Generator | None,
    are_counts: bool,
) -> tuple[Array, Array, Array]:
    """Return the sources and targets of the distinct arcs in order, and each one's value."""
    num_nodes = len(rows.labels)
    if edge_probability is None and not are_counts:
        edge_probability = own_column(rows, partial(_is_default, rows, listing))
    if (by_row := values_by_row(rows, edge_probability, are_counts)) is not None:
        values = listing.values(by_row)
        codes = listing.sources.astype(np.int64) * num_nodes + listing.targets
        codes, values = merge_repeats(rows, codes, values, are_counts)
        sources, targets = np.divmod(codes, num_nodes)
        return sources, targets, values if are_counts else unrounded(targets, values)

    sources, targets = distinct_arcs(listing.sources, listing.targets, num_nodes)
    if isinstance(edge_probability, Mapping) or callable(edge_probability):
        values = by_pair(rows, sources, targets, listing.is_mirrored, edge_probability, are_counts)
        return sources, targets, values
    if are_counts:
        advice = f"name their column with {argument('edge_probability')}, or none"
        raise ValueError(f"normalize is for counts; {advice}")
    return sources, targets, model_probabilities(targets, edge_probability, rng)


def _is_default(rows: EdgeRows, listing: _Listing, by_row: Array) -> bool:
    """Tell whether a value for each row is the weighted cascade's."""
    targets = distinct_arcs(listing.sources, listing.targets, len(rows.labels))[1]
    return are_rounded(listing.values(by_row), 1 / np.bincount(targets)[listing.targets])


def _node_attributes(rows: EdgeRows) -> tuple[tuple[str, tuple[Any, ...]], ...]:
    return tuple(
        (_QUANTITIES[heading(name)], tuple(column))
        for name, column in rows.node_columns.items()
        if heading(name) in _QUANTITIES
    )


def redraw_trivalency(graph: Graph, rng: np.random.Generator) -> Graph:
    return replace(graph, probabilities=model_probabilities(graph.targets, "trivalency", rng))
