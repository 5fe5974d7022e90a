"""Rows from graphs that are already in memory. Whoever holds one has imported its library."""

import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from imma_env.graphs import limits
from imma_env.graphs.ambiguity import read_or_advise
from imma_env.graphs.graph import Graph
from imma_env.graphs.labels import sort_labels
from imma_env.graphs.naming import Listed, listed_rows
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.frames import array_rows, frame_rows
from imma_env.graphs.readers.tabular.ties import drop_non_ties
from imma_env.graphs.readers.tabular.typed_matrices import sparse_rows
from imma_env.graphs.rows import EdgeRows, attribute_columns, in_node_order
from imma_env.support.arrays import Array
from imma_env.support.checks import RANGES

_ORIGIN = "graph"
_SEQUENCES = (tuple, list, np.ndarray)


def is_instance(value: Any, module: str, name: str) -> bool:
    """Do `isinstance` for a class of another library, without importing that library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def object_rows(source: Any, options: ReadOptions) -> EdgeRows:
    """Read any graph that is no file and no name."""
    if is_instance(source, "networkx", "Graph"):
        rows = networkx_rows(source)
    elif scipy.sparse.issparse(source):
        rows = sparse_rows(_ORIGIN, source)
    elif is_instance(source, "igraph", "Graph"):
        rows = _igraph_rows(source)
    elif getattr(source, "edge_index", None) is not None:
        rows = _pyg_rows(source.edge_index, source)
    elif is_instance(source, "torch", "Tensor") and _is_edge_index(source) and not options.format:
        rows = _pyg_rows(source, None)
    else:
        table = list(source) if _is_read_once(source) else source
        rows = read_or_advise(partial(_table_rows, table), options)
        return drop_non_ties(rows, options.ties)
    return drop_non_ties(rows, options.ties or False)


def _is_read_once(source: Any) -> bool:
    return isinstance(source, Iterator) and not hasattr(source, "read")


def _table_rows(source: Any, options: ReadOptions) -> EdgeRows:
    if is_instance(source, "pandas", "DataFrame"):
        columns = [source.iloc[:, place].to_numpy() for place in range(source.shape[1])]
        return frame_rows(_ORIGIN, list(source.columns), columns, source.index, options)
    if is_instance(source, "torch", "Tensor"):
        source = source.detach().cpu().to_dense().numpy()
    if isinstance(source, np.ndarray):
        return array_rows(_ORIGIN, np.asarray(source), options)
    is_open_file = hasattr(source, "read")
    if not hasattr(source, "__iter__") or isinstance(source, Mapping | bytes) or is_open_file:
        raise TypeError(
            "graph must be a data set's name, a path, a NetworkX, igraph or PyG graph, a "
            "DataFrame, an array, a matrix, a list of edges or an imma_env.Graph, "
            f"got {type(source).__name__}"
        )
    return _listed_rows(list(source), options)


def _listed_rows(edges: list[Any], options: ReadOptions) -> EdgeRows:
    """Read a list of edges, or a list of lists that is meant as an array."""
    widths = {len(edge) if isinstance(edge, _SEQUENCES) else 0 for edge in edges}
    if len(widths) == 1 and (
        options.format or options.columns or options.nobody or _is_wide_grid(edges)
    ):
        is_numeric = all(isinstance(cell, int | float | np.number) for row in edges for cell in row)
        return array_rows(_ORIGIN, np.array(edges, None if is_numeric else object), options)
    triples = []
    for position, edge in enumerate(edges):
        is_edge = isinstance(edge, _SEQUENCES) and len(edge) in (2, 3)
        if not is_edge or not all(map(_is_label, edge[:2])):
            raise ValueError(
                f"graph: item {position} must be (source, target) or (source, target, weight), "
                f"got {edge!r:.60}"
            )
        extra = edge[2] if len(edge) > 2 else {}
        triples.append(
            (edge[0], edge[1], extra if isinstance(extra, Mapping) else {"weight": extra})
        )
    nodes: dict[Any, Any] = {end: {} for edge in edges for end in edge[:2]}
    return _hashable_rows(_ORIGIN, nodes, triples, None)


def _is_wide_grid(rows: list[Any]) -> bool:
    """Tell whether lists of one length are too wide for edges, or form a square of three."""
    if not isinstance(rows[0], list | np.ndarray):
        return False
    return len(rows[0]) > 3 or len(rows[0]) == len(rows) == 3


def _is_label(value: Any) -> bool:
    return isinstance(value, Hashable) and value is not None and value == value  # NaN is none


def networkx_rows(graph: Any, origin: str = _ORIGIN) -> EdgeRows:
    return _hashable_rows(origin, graph.nodes, list(graph.edges(data=True)), graph.is_directed())


def _hashable_rows(
    origin: str, nodes: Mapping[Any, Any], edges: Sequence[Any], directed: bool | None
) -> EdgeRows:
    labels, numbers = sort_labels(list(nodes))
    number_of = dict(zip(nodes, numbers.tolist(), strict=True))
    return EdgeRows(
        origin,
        labels,
        np.array([number_of[edge[0]] for edge in edges], np.int32),
        np.array([number_of[edge[1]] for edge in edges], np.int32),
        directed,
        attribute_columns([edge[2] for edge in edges]),
        node_columns=in_node_order(list(nodes.values()), numbers),
    )


def _igraph_rows(graph: Any) -> EdgeRows:
    nodes = [Listed((node.index,), node.attributes(), f"vertex {node.index}") for node in graph.vs]
    edges = [Listed(edge.tuple, edge.attributes(), "") for edge in graph.es]
    return replace(listed_rows(_ORIGIN, nodes, edges, graph.is_directed(), "name"), locate=None)


def _is_edge_index(tensor: Any) -> bool:
    return tensor.ndim == 2 and len(tensor) == 2 and not tensor.is_floating_point()


def _pyg_rows(edge_index: Any, data: Any) -> EdgeRows:
    """Nodes count from 0, and those that no edge names are kept, as in PyG."""

    def vectors(names: Sequence[str], length: int) -> dict[str, Any]:
        found = {name: getattr(data, name, None) for name in names}
        arrays = {name: _as_array(value) for name, value in found.items() if value is not None}
        return {name: array.ravel() for name, array in arrays.items() if array.size == length}

    ends = _as_array(edge_index)
    size = getattr(data, "num_nodes", None) or int(ends.max(initial=-1)) + 1
    is_sound = ends.ndim == 2 and len(ends) == 2 and ends.dtype.kind in "iu"
    if not is_sound or ends.min(initial=0) < 0 or ends.max(initial=-1) >= size:
        raise ValueError(f"graph: edge_index must be (2, m) node numbers from 0 to {size - 1}")
    limits.check_size(_ORIGIN, size, ends.shape[1])
    columns = vectors(("edge_weight", "edge_attr", "weight"), ends.shape[1])
    of_nodes = vectors((*RANGES, "name"), size)
    return EdgeRows(_ORIGIN, tuple(range(size)), ends[0], ends[1], True, columns, None, of_nodes)


def _as_array(tensor: Any) -> Array:
    return np.asarray(tensor.detach().cpu() if hasattr(tensor, "detach") else tensor)


def graph_rows(graph: Graph) -> EdgeRows:
    """Turn a `Graph` back into rows, so that it can be built again with other settings."""
    columns = {"weight": graph.probabilities}
    of_nodes = dict(graph.node_attributes)
    ends = graph.sources, graph.targets
    return EdgeRows(_ORIGIN, graph.labels, *ends, graph.directed, columns, None, of_nodes)
