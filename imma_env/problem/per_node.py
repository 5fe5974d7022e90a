"""One value for each node, from a number, an array, a mapping, a Series or the graph itself."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from imma_env.graphs import Graph
from imma_env.graphs.labels import LabelIndex
from imma_env.graphs.numbers import check_column, parse_numbers
from imma_env.problem.distributions import Uniform
from imma_env.problem.instance import check_node_values
from imma_env.support.arrays import Array, as_floats
from imma_env.support.checks import RANGES
from imma_env.support.hints import hint

PerNode = float | Sequence[Any] | Array | Mapping[Any, float]


def threshold_ranges(value: Any, graph: Graph) -> Array:
    """Return (n, 2), the lowest and the highest value of each node's threshold."""
    if isinstance(value, Uniform):
        return np.stack(uniform_ends("threshold", value, graph), axis=1)
    is_pair = isinstance(value, list | tuple) and len(value) == 2 and graph.num_nodes != 2
    has_two_columns = isinstance(value, np.ndarray) and value.shape == (graph.num_nodes, 2)
    if is_pair or has_two_columns:
        nodes = "each node" if has_two_columns else f"{graph.num_nodes} nodes"
        raise ValueError(
            f"threshold has 2 values for {nodes}; for a range, pass imma_env.Uniform(low, high)"
        )
    known = spread_over_nodes("threshold", value, graph)
    return np.stack([known, known], axis=1)


def uniform_ends(name: str, distribution: Uniform, graph: Graph) -> tuple[Array, Array]:
    """Return each node's low and high."""
    low = spread_over_nodes(name, distribution.low, graph)
    high = spread_over_nodes(name, distribution.high, graph)
    if (low > high).any():
        label = graph.labels[(low > high).argmax()]
        raise ValueError(f"{name} needs low <= high, unlike node {label!r}; swap them")
    return low, high


def spread_over_nodes(name: str, value: Any, graph: Graph) -> Array:
    """Return the argument `name` as checked floats, with a value or a row for each node."""
    if isinstance(value, Mapping) or hasattr(value, "iloc"):
        value = in_node_order(name, value, graph)
    try:
        if isinstance(value, str | bool):
            raise TypeError
        array = as_floats(value)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a number, an array in node order or a mapping from label to number, "
            f"got {value!r:.60}"
        ) from None
    if array.ndim == 0:
        array = np.full(graph.num_nodes, array)
    is_cost_table = name == "cost" and array.ndim > 1
    check_node_values(name, array, graph, ndim=2 if is_cost_table else 1)
    return array


def in_node_order(name: str, values: Any, graph: Graph) -> Any:
    """List the values of a mapping by label, or of a pandas Series, for each node in turn."""
    if isinstance(values, Mapping):
        return _by_label(name, list(values), list(values.values()), graph)
    return _by_index(name, values, graph)


def _by_index(name: str, series: Any, graph: Graph) -> Any:
    """Read a pandas Series or DataFrame by its index."""
    labels = series.index.tolist()
    index = LabelIndex(graph.labels)
    counts_rows = labels == list(range(graph.num_nodes))
    if counts_rows and any(index.find(label) is None for label in labels):
        raise ValueError(
            f"{name}: the index counts rows and does not hold the graph's labels; index the values "
            "by label, or pass .to_numpy() if they are in the order of graph.labels"
        )
    return _by_label(name, labels, list(series.to_numpy()), graph)


def _by_label(name: str, labels: list[Hashable], given: list[Any], graph: Graph) -> list[Any]:
    values = dict(zip(LabelIndex(graph.labels).find_all(name, labels), given, strict=True))
    for node, label in enumerate(graph.labels):
        if node not in values:
            raise ValueError(f"{name}: label {label!r} is missing; give every node a value")
    return [values[node] for node in range(graph.num_nodes)]


def attribute_values(name: str, graph: Graph) -> tuple[Array, Array]:
    """Return the nodes that have an attribute, and its checked values."""
    column = dict(graph.node_attributes)[name]
    nodes = [node for node, cell in enumerate(column) if not _is_blank(cell)]
    cells = [column[node] for node in nodes]
    values, valid = parse_numbers(cells), RANGES[name]

    def where(row: int) -> str:
        return f"graph, node {graph.labels[nodes[row]]!r}"

    expected = f"{valid.description} ({hint(node_attributes=False)} leaves it unused)"
    check_column(cells, valid.includes(values), name, expected, where)
    return np.array(nodes, np.int64), values


def _is_blank(cell: Any) -> bool:
    return cell is None or str(cell).strip().lower() in ("", "nan")
