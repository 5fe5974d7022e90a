"""The argument `group`: which people share a rate of yes under hidden betas."""

import functools
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from imma_env.graphs import Graph
from imma_env.problem.per_node import in_node_order
from imma_env.problem.willingness import KNOWN
from imma_env.support.arrays import Array, digest

COMMUNITIES = "imma:communities"  # as plain data, for specs
_SOCIAL_ARCS = "d669e72f3f0a9f86"
_SOCIAL_COMMUNITIES = Path(__file__).parents[1] / "graphs" / "data" / "social-communities.txt"


def group_of_each_node(value: Any, graph: Graph) -> list[Hashable]:
    """Return the name of each node's group. With no value, all are in one group named None."""
    if value is None:
        return [None] * graph.num_nodes
    if isinstance(value, str) and value == COMMUNITIES:
        return list(_communities(graph))
    if isinstance(value, Mapping) or hasattr(value, "iloc"):
        value = in_node_order("group", value, graph)
    if not isinstance(value, list | tuple | range | np.ndarray) or len(value) != graph.num_nodes:
        raise ValueError(
            f"group must name a group for each of the {graph.num_nodes:,} nodes, as an array in "
            f"node order, a mapping by label or a column of nodes, got {value!r:.60}"
        )
    names = [name.item() if isinstance(name, np.generic) else name for name in value]
    for label, name in zip(graph.labels, names, strict=True):
        is_fraction = isinstance(name, float) and not name.is_integer()
        if name is None or is_fraction or not isinstance(name, Hashable):
            raise ValueError(
                f"group must be a name or a whole number, got {name!r:.40} for node {label!r}"
            )
    return names


def number_groups(names: list[Hashable], is_hidden: Array) -> tuple[Array, tuple[Hashable, ...]]:
    """Return each node's group as a number, and the groups' names.

    Groups are numbered by their first node, so that their names have no bearing on a world.
    """
    numbers: dict[Hashable, int] = {}
    group = np.full(len(names), KNOWN, np.int32)
    for node in np.flatnonzero(is_hidden).tolist():
        group[node] = numbers.setdefault(names[node], len(numbers))
    return group, tuple(numbers)


@functools.lru_cache(maxsize=4)
def _communities(graph: Graph) -> tuple[int, ...]:
    """Find Louvain's communities. Those of `social` are frozen, since an id rests on them."""
    if digest(graph.num_nodes, graph.sources, graph.targets) == _SOCIAL_ARCS:
        return tuple(np.loadtxt(_SOCIAL_COMMUNITIES, int).ravel().tolist())
    import networkx

    ties = networkx.empty_graph(graph.num_nodes)
    ties.add_edges_from(zip(graph.sources.tolist(), graph.targets.tolist(), strict=True))
    communities = networkx.community.louvain_communities(ties, seed=0)
    number_of = {node: number for number, nodes in enumerate(communities) for node in nodes}
    return tuple(number_of[node] for node in range(graph.num_nodes))
