"""Generated graphs to train on, closer to real networks than `random_graph` alone.

Real networks have many nodes with one or two ties, hubs, and tight groups. Those decide what a
threshold campaign can do. Checkpoints of `gnn` resume from these draws, so keep their order.
"""

from collections.abc import Callable, Sequence

import numpy as np

from imma_env.graphs.build import build_graph
from imma_env.graphs.generators import FAMILIES, Edges
from imma_env.graphs.graph import Graph
from imma_env.graphs.rows import EdgeRows
from imma_env.support.arrays import Array

Family = Callable[[np.random.Generator, int, int], Edges]  # of the numbers of nodes and edges
FEWEST_NODES = 10


def _grouped_hubs(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    """Power-law degrees inside groups of power-law sizes, with some ties between the groups."""
    sizes = (rng.uniform(6, 30) * (1 + rng.pareto(1.5, nodes))).astype(int)
    borders = np.unique(np.minimum(np.concatenate([[0], sizes.cumsum()]), nodes))
    weights = np.minimum(1 + rng.pareto(rng.uniform(1.1, 2.5), nodes), nodes / 8)
    mass = np.concatenate([[0], weights.cumsum()])

    def pick(low: Array | float, high: Array | float) -> Array:
        return np.searchsorted(mass, rng.uniform(low, high, edges), side="right") - 1

    sources = pick(0, mass[-1])
    sources[:nodes] = np.arange(nodes)
    group = np.searchsorted(borders, sources, side="right") - 1
    inside = pick(mass[borders[group]], mass[borders[group + 1]])
    return sources, np.where(rng.random(edges) < rng.uniform(0.03, 0.6), pick(0, mass[-1]), inside)


def _teams(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    """Cliques that a veteran forms with newcomers and earlier partners."""
    teams = [[0, 1]]
    seats = [(0, 0), (1, 0)]  # each membership, as a node and its team
    known = 2  # nodes so far
    newcomers = rng.uniform(0.2, 0.6)
    tail = rng.uniform(1.8, 4)
    while known < nodes:
        leader, old_team = seats[int(rng.random() * len(seats))]
        team = {leader if rng.random() < 0.9 else int(rng.random() * known)}
        for _ in range(min(1 + int(3 * rng.pareto(tail)), 40)):
            chance = rng.random()
            if chance < newcomers and known < nodes:
                team.add(known)
                known += 1
            elif chance < 0.95:
                team.add(teams[old_team][int(rng.random() * len(teams[old_team]))])
            else:
                team.add(seats[int(rng.random() * len(seats))][0])
        seats += [(member, len(teams)) for member in sorted(team)]
        teams.append(sorted(team))
    pairs = np.array([(u, v) for team in teams for u in team for v in team if u < v])
    return pairs[:, 0], pairs[:, 1]


def _clustered(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    import networkx as nx  # slow to load

    ties = min(edges // nodes, 6)
    seed = int(rng.integers(2**31))
    pairs = np.array(nx.powerlaw_cluster_graph(nodes, ties + 1, rng.random(), seed).edges)
    pairs = pairs[rng.random(len(pairs)) < rng.uniform(0.6, 1)]
    return pairs[:, 0], pairs[:, 1]


def _consortia(rng: np.random.Generator, nodes: int, edges: int) -> Edges:
    """Teams, and a few large cliques that overlap, as the authors of a large experiment form."""
    parts = [_teams(rng, nodes, edges)]
    size = int(min(nodes / 3, 120) * rng.uniform(0.3, 1))
    pool = rng.permutation(nodes)[: size + size // 2]
    for _ in range(rng.integers(1, 4)):
        members = rng.permutation(pool)[:size]
        first, second = np.triu_indices(size, 1)
        parts.append((members[first], members[second]))
    sources, targets = np.concatenate(parts, axis=1)
    return sources, targets


GNN_FAMILIES = (*FAMILIES, _clustered, *[_grouped_hubs] * 3, *[_teams] * 3)
ALL_FAMILIES = (*GNN_FAMILIES, *[_consortia] * 2)
NUMPY_FAMILIES = tuple(family for family in ALL_FAMILIES if family is not _clustered)


def generated_graph(
    rng: np.random.Generator,
    nodes: int,
    families: Sequence[Family],
    *,
    shuffle: bool,
    acyclic: float,
) -> Graph:
    """Draw a family, a density and a direction, and then a graph.

    Args:
        shuffle: Whether to number the nodes at random. Otherwise the hubs often come first.
        acyclic: The chance of a graph with no cycle. Another fifth return only some arcs.
    """
    edges = int(nodes * 1.5 * 10 ** rng.random() ** 1.5)
    sources, targets = families[int(rng.integers(len(families)))](rng, nodes, edges)
    direction = rng.random()
    if direction < acyclic:  # by rank, so that there is no cycle
        rank = np.arange(nodes) if rng.random() < 0.3 else rng.permutation(nodes)
        forward = rank[sources] < rank[targets]
    else:
        forward = rng.random(len(sources)) < 0.5
    sources, targets = np.where(forward, sources, targets), np.where(forward, targets, sources)
    if direction < acyclic:
        reciprocity = 0.0
    elif direction < acyclic + 0.2:
        reciprocity = rng.random()
    else:
        reciprocity = 1.0
    both_ways = rng.random(len(sources)) < reciprocity
    rows = np.concatenate([sources, targets[both_ways]])
    columns = np.concatenate([targets, sources[both_ways]])
    numbers = rng.permutation(nodes) if shuffle else np.arange(nodes)
    labels = tuple(range(nodes))
    return build_graph(EdgeRows("graph", labels, numbers[rows], numbers[columns], True))
