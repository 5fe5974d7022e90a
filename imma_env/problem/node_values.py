"""Each node's beta, cost, max_trials and threshold, from the four places that can give them.

A later place overrides an earlier one, node by node:

1. the default;
2. the env's argument of that name;
3. the attributes of the graph's nodes, with `node_attributes=True`;
4. the table `nodes`.

Where the argument `beta` is a `HiddenBeta`, a node's beta is hidden unless 3 or 4 gives one. Such a
node's group comes from the argument `group`, which a column of the table overrides.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs import Graph
from imma_env.graphs.readers.node_table import Wanted, read_node_table
from imma_env.problem.distributions import HiddenBeta, TruncatedNormal, Uniform, from_plain_data
from imma_env.problem.groups import COMMUNITIES, group_of_each_node, number_groups
from imma_env.problem.per_node import (
    attribute_values,
    spread_over_nodes,
    threshold_ranges,
    uniform_ends,
)
from imma_env.support.arrays import Array
from imma_env.support.draws import named_stream

_DEFAULTS = {"beta": TruncatedNormal(), "max_trials": 5, "cost": 1, "threshold": Uniform()}


class NodeTableSource(NamedTuple):
    """The env's arguments `nodes`, `encoding` and `keep_isolated`."""

    nodes: Any
    encoding: str | None
    keeps_isolated: bool


class NodeValueSources:
    """Holds what the user gave, and turns it into arrays for a graph.

    Args:
        arguments: The env's per-node arguments by name, each None if it was not given.
        group: The env's argument of that name.
        node_attributes: Whether to use the graph's attributes. None warns if there are any.

    Attributes:
        table: The table of nodes as it was read, or None.
    """

    def __init__(
        self,
        arguments: dict[str, Any],
        group: Any,
        source: NodeTableSource,
        node_attributes: bool | None,
    ) -> None:
        nodes, encoding, keeps_isolated = source
        self._arguments = {name: from_plain_data(name, value) for name, value in arguments.items()}
        beta = self._arguments["beta"]
        self._prior = beta if isinstance(beta, HiddenBeta) else None
        is_a_column = isinstance(group, str) and group != COMMUNITIES
        if (
            self._prior is None
            and group is not None
            and (is_a_column or not isinstance(group, str))
        ):
            raise ValueError(
                "group has no effect on known betas; pass beta=HiddenBeta(), or no group"
            )
        if is_a_column and nodes is None:
            raise ValueError(f"group={group!r} names a column, so pass its table as nodes=")
        if keeps_isolated and nodes is None:
            raise ValueError("keep_isolated adds the people of a table; pass that as nodes=")
        self._group = None if is_a_column else group
        column = group if is_a_column else None
        wanted = Wanted(tuple(arguments), self._prior is not None, column, keeps_isolated)
        self.table = None if nodes is None else read_node_table(nodes, wanted, encoding)
        self._uses_attributes = node_attributes
        names_nodes = any(map(_names_nodes, self._arguments.values()))
        has_groups = self._prior is not None and group is not None
        # If so, a new graph needs new values, since it may have other labels or communities.
        self.depend_on_the_graph = bool(self.table or node_attributes or names_nodes or has_groups)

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
        if self.table:
            if "cost" in self.table.values and is_cost_a_table:
                raise ValueError("cost is a full table and also a column of nodes; give only one")
            listed = self.table.nodes(graph.labels)
            for name, values in self.table.values.items():
                is_given = ~np.isnan(values)
                _override(arrays[name], listed[is_given], values[is_given])
        return arrays

    def hidden_fields(self, graph: Graph) -> dict[str, Any]:
        """Return the fields of an `Instance` that hide betas. There are none if all are known."""
        if self._prior is None:
            return {}
        is_hidden = np.ones(graph.num_nodes, bool)
        names = group_of_each_node(self._group, graph)
        if self._uses_attributes and "beta" in self._attribute_names(graph):
            is_hidden[attribute_values("beta", graph)[0]] = False
        if self.table:
            listed = self.table.nodes(graph.labels)
            if "beta" in self.table.values:
                is_hidden[listed[~np.isnan(self.table.values["beta"])]] = False
            for node, name in zip(listed, self.table.groups, strict=False):
                names[node] = name or names[node]
        if not is_hidden.any():
            return {}
        group, group_names = number_groups(names, is_hidden)
        return {"prior": self._prior, "group": group, "group_names": group_names}

    def from_argument(self, name: str, graph: Graph, seed: int) -> Array:
        """Return one quantity's values as its argument, or else its default, gives them."""
        value = self._arguments[name]
        if value is None:
            value = _DEFAULTS[name]
        if name == "threshold":
            return threshold_ranges(value, graph)
        if name == "beta" and isinstance(value, HiddenBeta):
            return np.full(graph.num_nodes, value.mean)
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
        in_table = self.table.values if self.table else {}
        for name in names:
            if self._arguments[name] is None and name not in in_table:
                self._warn_of_attribute(name, graph)

    def _attribute_names(self, graph: Graph) -> list[str]:
        return [name for name, _ in graph.node_attributes if name in self._arguments]

    def _warn_of_unlisted_nodes(self, graph: Graph) -> None:
        if self.table is None:
            return
        unlisted = graph.num_nodes - len(self.table.lines)
        defaulted = [name for name in self.table.values if self._arguments[name] is None]
        if unlisted and defaulted:
            warnings.warn(
                f"{self.table.text.origin} leaves out {unlisted:,} nodes, which get the default "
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
