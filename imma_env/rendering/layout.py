"""Where the nodes of a graph stand in a picture. Of a large graph, only a part is drawn."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import networkx
import numpy as np

from imma_env.graphs import Graph
from imma_env.support.arrays import Array

MOST_NODES = 500
MOST_EDGES = 3_000
MOST_NAMED_NODES = 100  # in a larger graph, names would hide the nodes


class Layout(NamedTuple):
    """The drawn part of a graph.

    Attributes:
        nodes: (k,), the numbers of the nodes that are drawn, in rising order.
        points: (k, 2), their positions.
        segments: (edges, 2, 2), the two ends of each drawn edge.
        caption: Says what is left out, if anything is.
    """

    graph: Graph
    nodes: Array
    points: Array
    segments: Array
    caption: str


def lay_out(graph: Graph, wanted: Sequence[int] = ()) -> Layout:
    """Place the nodes `wanted` and those of highest out-degree, with their likeliest edges."""
    degrees = np.diff(graph.outgoing.offsets).astype(np.int64)
    degrees[list(wanted)] += graph.num_nodes
    nodes = np.sort(np.argsort(-degrees, kind="stable")[:MOST_NODES])
    all_edges = edges_among(graph, nodes)
    edges = all_edges[:MOST_EDGES]
    points = _positions(len(nodes), tuple(map(tuple, edges.tolist())))
    parts = []
    if len(nodes) < graph.num_nodes:
        parts.append(f"the {len(nodes)} nodes of highest out-degree")
    if len(edges) < len(all_edges):
        parts.append(f"the {len(edges):,} likeliest edges")
    caption = f"Drawn: {' and '.join(parts)}. Counts cover the whole graph." if parts else ""
    return Layout(graph, nodes, points, points[edges], caption)


def edges_among(graph: Graph, nodes: Array) -> Array:
    """Return (edges, 2) as indices into `nodes`, each pair once and the likeliest first."""
    index = np.full(graph.num_nodes, -1)
    index[nodes] = np.arange(len(nodes))
    ends = np.stack([index[graph.sources], index[graph.targets]], axis=1)
    is_inside = (ends >= 0).all(axis=1)
    by_probability = np.argsort(-graph.probabilities[is_inside], kind="stable")
    pairs = np.sort(ends[is_inside][by_probability], axis=1)
    _, first_occurrences = np.unique(pairs, axis=0, return_index=True)
    return pairs[np.sort(first_occurrences)]


@functools.lru_cache(maxsize=4)  # since several envs often show one graph
def _positions(count: int, edges: tuple[tuple[int, int], ...]) -> Array:
    drawn = networkx.empty_graph(count)
    drawn.add_edges_from(edges)
    positions = networkx.spring_layout(drawn, seed=0, method="energy", iterations=30)
    points = np.array([positions[node] for node in range(count)])
    if count > MOST_NAMED_NODES:  # fill the disc evenly, or a few strays squeeze all the rest
        points -= np.median(points, axis=0)
        radii = np.hypot(*points.T) + 1e-12
        ranks = radii.argsort().argsort() + 1
        points *= (np.sqrt(ranks / count) / radii)[:, None]
    return points
