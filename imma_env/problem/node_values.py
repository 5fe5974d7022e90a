"""Each node's beta, cost, max_trials and threshold, from the four places that can give them.

A later place overrides an earlier one, node by node:

1. the default;
2. the env's argument of that name;
3. the attributes of the graph's nodes, with `node_attributes=True`;
4. the table `nodes`.
"""

import warnings
from collections.abc import Mapping
from typing import Any

from imma_env.graphs import Graph
from imma_env.graphs.readers.node_table import read_node_table
from imma_env.problem.distributions import TruncatedNormal, Uniform, from_plain_data
from imma_env.problem.per_node import (
    attribute_values,
    spread_over_nodes,
    threshold_ranges,
    uniform_ends,
)
from imma_env.support.arrays import Array
from imma_env.support.draws import named_stream

_DEFAULTS = {"beta": TruncatedNormal(), "max_trials": 5, "cost": 1, "threshold": Uniform()}


class NodeValueSources:
    """Holds what the user gave, and turns it into arrays for a graph.

    Args:
        arguments: The env's per-node arguments by name, each None if it was not given.
        nodes: The path of a table or a DataFrame, or None.
        node_attributes: Whether to use the graph's attributes. None warns if there are any.
        encoding: The table's code page.
    """

    def __init__(
        self,
        arguments: dict[str, Any],
        nodes: Any,
        node_attributes: bool | None,
        encoding: str | None,
    ) -> None:
        self._arguments = {name: from_plain_data(name, value) for name, value in arguments.items()}
        self._table = None if nodes is None else read_node_table(nodes, arguments, encoding)
        self._uses_attributes = node_attributes
        names_nodes = any(map(_names_nodes, self._arguments.values()))
        self.go_by_label = bool(self._table or node_attributes or names_nodes)

    def resolve(self, graph: Graph, seed: int) -> dict[str, Array]:
        """Return each quantity's values. `cost` has first costs, unless it was given as a table."""
        arrays = {name: self.from_argument(name, graph, seed) for name in self._arguments}
        is_cost_a_table = arrays["cost"].ndim == 2
        if is_cost_a_table and self._arguments["max_trials"] is None:
            arrays["max_trials"][:] = arrays["cost"].shape[1]

        for name in self._attribute_names(graph) if self._uses_attributes else ():
            if name == "cost" and is_cost_a_table:
                raise ValueError("cost is a full table and also a node attribute; give only one")
            _override(arrays[name], *attribute_values(name, graph))
        if self._table:
            if "cost" in self._table.values and is_cost_a_table:
                raise ValueError("cost is a full table and also a column of nodes; give only one")
            listed = self._table.nodes(graph.labels)
            for name, values in self._table.values.items():
                _override(arrays[name], listed, values)
        return arrays

    def from_argument(self, name: str, graph: Graph, seed: int) -> Array:
        """Return one quantity's values as its argument, or else its default, gives them."""
        value = self._arguments[name]
        if value is None:
            value = _DEFAULTS[name]
        if name == "threshold":
            return threshold_ranges(value, graph)
        if name == "beta" and isinstance(value, Uniform):
            low, high = uniform_ends(name, value, graph)
            return low + (high - low) * named_stream(seed, "beta").random(graph.num_nodes)
        if name == "beta" and isinstance(value, TruncatedNormal):
            return value.sample(named_stream(seed, "beta"), graph.num_nodes)
        return spread_over_nodes(name, value, graph)

    def warn_of_gaps(self, graph: Graph) -> None:
        """Warn where nodes get a default, though the user seems to have values for them."""
        self._warn_of_unlisted_nodes(graph)
        names = self._attribute_names(graph)
        if self._uses_attributes and not names:
            raise ValueError(
                f"node_attributes: the graph's nodes have none of {', '.join(self._arguments)}; "
                "leave it out"
            )
        in_table = self._table.values if self._table else {}
        for name in names:
            if self._arguments[name] is None and name not in in_table:
                self._warn_of_attribute(name, graph)

    def _attribute_names(self, graph: Graph) -> list[str]:
        return [name for name, _ in graph.node_attributes if name in self._arguments]

    def _warn_of_unlisted_nodes(self, graph: Graph) -> None:
        if self._table is None:
            return
        unlisted = graph.num_nodes - len(self._table.lines)
        defaulted = [name for name in self._table.values if self._arguments[name] is None]
        if unlisted and defaulted:
            warnings.warn(
                f"{self._table.text.origin} leaves out {unlisted:,} nodes, which get the default "
                f"{' and '.join(defaulted)}; list them, or pass the argument to confirm",
                stacklevel=5,
            )

    def _warn_of_attribute(self, name: str, graph: Graph) -> None:
        if self._uses_attributes is None:
            warnings.warn(
                f"the graph's node attribute {name!r} is not used; pass node_attributes=True "
                "to use it, or node_attributes=False to confirm",
                stacklevel=5,
            )
        elif self._uses_attributes:
            nodes, _ = attribute_values(name, graph)
            if lacking := graph.num_nodes - len(nodes):
                warnings.warn(
                    f"{lacking:,} nodes have no attribute {name!r} and get the default; give them "
                    "one, or pass the argument to confirm",
                    stacklevel=5,
                )


def _names_nodes(value: Any) -> bool:
    if isinstance(value, Uniform):
        return value.goes_by_label
    return isinstance(value, Mapping) or hasattr(value, "iloc")


def _override(array: Array, nodes: Array, values: Array) -> None:
    """Set some nodes' values. A threshold's value goes to both ends of its range."""
    array[nodes] = values if array.ndim == 1 else values[:, None]
