"""`load_graph`: one door for every kind of source."""

import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from imma_env.checks import unknown_name, whole_number
from imma_env.graphs import datasets
from imma_env.graphs.build import EdgeProbability, build_graph
from imma_env.graphs.graph import Graph
from imma_env.graphs.objects import graph_rows, matrix_rows, networkx_rows
from imma_env.graphs.readers import read_rows


def load_graph(
    source: Any,
    directed: bool | None = None,
    edge_probability: EdgeProbability = None,
    *,
    seed: int = 0,
) -> Graph:
    """Load a graph.

    Args:
        source: A data set's name, a path, a NetworkX graph, a SciPy sparse matrix or a `Graph`.
        directed: True reads rows as written and False gives arcs both ways. By default the
            source decides. An undirected NetworkX graph has no rows and keeps both arcs.
        edge_probability: "weighted-cascade" (1/in-degree), "trivalency", one number, or the
            name of a column or edge attribute. By default a `Graph` keeps its own and every
            other source gets the weighted cascade.
        seed: The random seed for trivalency.
    """
    if not isinstance(directed, bool | np.bool_ | None):
        raise ValueError(f"directed must be True, False or None, got {directed!r}")
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    networkx = sys.modules.get("networkx")  # whoever holds such a graph has imported it
    if isinstance(source, Graph):
        return _reload(source, directed, edge_probability, rng)
    if isinstance(source, str) and source in datasets.NAMES:
        rows = datasets.dataset_rows(source)
    elif isinstance(source, str | os.PathLike):
        _check_exists(source)
        rows = read_rows(Path(source).expanduser())
    elif networkx and isinstance(source, networkx.Graph):
        rows = networkx_rows(source)
    elif scipy.sparse.issparse(source):
        rows = matrix_rows(source)
    else:
        raise TypeError(
            "graph must be a data set's name, a path, a NetworkX graph, a SciPy sparse matrix "
            f"or an imma_env.Graph, got {type(source).__name__}"
        )
    if rows.directed is False and rows.locate is None:
        directed = None  # an undirected graph in memory has no order of ends to go by
    return build_graph(rows, directed, edge_probability, rng)


def _reload(
    graph: Graph, directed: bool | None, edge_probability: EdgeProbability, rng: np.random.Generator
) -> Graph:
    chosen = "weight" if edge_probability is None else edge_probability
    if graph.directed and directed is not None and not directed:
        return build_graph(graph_rows(graph), False, chosen, rng)
    if edge_probability is None:
        return graph
    rebuilt = build_graph(graph_rows(graph), True, chosen, rng)
    return replace(graph, probabilities=rebuilt.probabilities)


def _check_exists(source: str | os.PathLike[str]) -> None:
    path = Path(source).expanduser()
    if path.exists():
        return
    if isinstance(source, str) and not re.search(r"[./\\]", source):
        raise unknown_name("graph", source, datasets.NAMES)
    raise FileNotFoundError(f"graph: there is no file {str(source)!r}; check the path")
