"""Random graphs, quick enough to draw at every reset.

They call only `Generator.random`: NumPy and NetworkX may change their other samplers
between versions, and an id's dynamics must not change.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from imma_env.graphs.build import build_graph
from imma_env.graphs.graph import Graph
from imma_env.graphs.rows import EdgeRows
from imma_env.support.arrays import Array

Edges = tuple[Array, Array]
RANDOM = "imma:random"  # `random_graph` as plain data, for specs


def _below(rng: np.random.Generator, bound: int | Array, count: int) -> Array:
    return (rng.random(count) * bound).astype(np.int64)


def _popular(rng: np.random.Generator, bound: int | Array, count: int, skew: float) -> Array:
    """Draw low numbers more often, which gives a power-law tail of degrees."""
    return (rng.random(count) ** skew * bound).astype(np.int64)


def uniform(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    """Erdős and Rényi's graph."""
    return _below(rng, nodes, edges), _below(rng, nodes, edges)


def scale_free(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    """Power-law degrees, with one skew for sources and one for targets."""
    source_skew, target_skew = 1.2 + 1.8 * rng.random(2)
    return _popular(rng, nodes, edges, source_skew), _popular(rng, nodes, edges, target_skew)


def small_world(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    """A ring with some edges rewired."""
    sources = np.arange(edges) % nodes
    along_ring = (sources + 1 + np.arange(edges) // nodes) % nodes
    rewired = rng.random(edges) < 0.3 * rng.random()
    return sources, np.where(rewired, _below(rng, nodes, edges), along_ring)


def _members(rng: np.random.Generator, nodes: int, places: Array, strays: float) -> Array:
    """Pick a member of the community around each place; a few come from anywhere."""
    cuts = _below(rng, nodes, 2 + int(rng.random() * nodes / 15))
    borders = np.unique(np.concatenate([[0, nodes], cuts]))
    places = np.where(rng.random(len(places)) < strays, _below(rng, nodes, len(places)), places)
    community = np.searchsorted(borders, places, side="right") - 1
    sizes = np.diff(borders)[community]
    return borders[community] + _popular(rng, sizes, len(places), 1.3 + 1.2 * rng.random())


def communities(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    """Dense groups of uneven sizes, with a few ties between them."""
    places = np.tile(_below(rng, nodes, edges), 2)
    ends = _members(rng, nodes, places, strays=0.15 * rng.random())
    return ends[:edges], ends[edges:]


def collaboration(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    """Overlapping cliques, mostly small, as co-authors form."""
    sizes = np.minimum(2 * (1 - rng.random(edges)) ** -0.5, 2 + nodes**0.5).astype(np.int64)
    sizes = sizes[: 1 + np.searchsorted(np.cumsum(sizes * (sizes - 1) // 2), edges)]
    places = np.repeat(_below(rng, nodes, len(sizes)), sizes)
    authors = _members(rng, nodes, places, strays=0.2 * rng.random())
    seats = np.arange(len(authors))
    later_seats = np.repeat(np.cumsum(sizes), sizes) - seats - 1
    first = np.repeat(seats, later_seats)
    gaps = np.arange(len(first)) - np.repeat(np.cumsum(later_seats) - later_seats, later_seats)
    return authors[first], authors[first + 1 + gaps]


FAMILIES = (uniform, scale_free, small_world, communities, collaboration)


def random_graph(rng: np.random.Generator, nodes: int = 100) -> Graph:
    """Draw a family, a density (1.5 to 12 edges a node) and a direction, then a graph."""
    family, density, direction, reciprocity = rng.random(4)
    edges = int(nodes * 1.5 * 8**density)
    sources, targets = FAMILIES[int(family * len(FAMILIES))](rng, nodes, edges)
    one_way = rng.random(len(sources)) > reciprocity**2 if direction < 0.5 else False
    shuffled = np.argsort(rng.random(nodes))  # so that a node's number says nothing
    labels = tuple(range(nodes))
    return build_graph(EdgeRows("graph", labels, shuffled[sources], shuffled[targets], one_way))


def generator_of(graph: Any) -> Callable[[np.random.Generator], Any] | None:
    """Return the function that draws a graph at each reset, if `graph` is one or names one."""
    if isinstance(graph, str) and graph == RANDOM:
        return random_graph
    # A PyG graph and NetworkX's edge views can be called too.
    is_graph = hasattr(graph, "edge_index") or hasattr(graph, "__iter__")
    return graph if callable(graph) and not is_graph else None
