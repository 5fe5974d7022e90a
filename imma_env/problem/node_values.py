"""Each node's beta, cost, max_trials and threshold, from the four places that can give them.

A later place overrides an earlier one, node by node:

1. the default;
2. the env's argument of that name;
3. the attributes of the graph's nodes, which override an argument only with `node_attributes=True`;
4. the table `nodes`.

Where the argument `beta` is a `HiddenBeta`, a node's beta is hidden unless 3 or 4 gives one. Such a
node's group comes from the argument `group`, which a column of the table overrides.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs import Graph
from imma_env.graphs.doubts import checks
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.node_table import Wanted, read_node_table
from imma_env.problem.distributions import HiddenBeta, TruncatedNormal, Uniform, from_plain_data
from imma_env.problem.groups import COMMUNITIES, group_of_each_node, number_groups
from imma_env.problem.instance import Provenance
from imma_env.problem.per_node import (
    attribute_values,
    spread_over_nodes,
    threshold_ranges,
    uniform_ends,
)
from imma_env.support.arrays import Array, frozen
from imma_env.support.draws import named_stream
from imma_env.support.hints import HIDDEN, argument, hint

_DEFAULTS = {"beta": TruncatedNormal(), "max_trials": 5, "cost": 1, "threshold": Uniform()}


class NodeTableSource(NamedTuple):
    """The env's arguments `nodes` and `keep_isolated`, and those that say how files are read."""

    nodes: Any
    reading: ReadOptions
    keeps_isolated: bool


class NodeValueSources:
    """Holds what the user gave, and turns it into arrays for a graph.

    Args:
        arguments: The env's per-node arguments by name, each None if it was not given.
        group: The env's argument of that name.
        node_attributes: Whether to use the graph's attributes. None uses those with no argument.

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
        nodes, reading, keeps_isolated = source
        self._arguments = {name: from_plain_data(name, value) for name, value in arguments.items()}
        beta = self._arguments["beta"]
        self._prior = beta if isinstance(beta, HiddenBeta) else None
        is_a_column = isinstance(group, str) and group != COMMUNITIES
        names_groups = is_a_column or not isinstance(group, str | None)
        if self._prior is None and names_groups:
            advice = f"pass {hint(beta=HIDDEN)}, or no group"
            raise ValueError(f"group has no effect on known betas; {advice}")
        if is_a_column and nodes is None:
            problem = f"{hint(group=group)} names a column"
            raise ValueError(f"{problem}, so pass its table as {hint(nodes=...)}")
        if keeps_isolated and nodes is None:
            problem = f"{argument('keep_isolated')} adds the people of a table"
            raise ValueError(f"{problem}; pass that as {hint(nodes=...)}")
        self._group = None if is_a_column else group
        column = group if is_a_column else None
        given = [name for name, value in arguments.items() if value is not None]
        if self._prior is not None and reading.check:  # it gives no one a beta
            given.remove("beta")
        wanted = Wanted(tuple(arguments), self._prior is not None, column, keeps_isolated, given)
        with checks(reading.check):
            self.table = None if nodes is None else read_node_table(nodes, wanted, reading.encoding)
        self._uses_attributes = node_attributes
        names_nodes = any(map(_names_nodes, self._arguments.values()))
        has_groups = self._prior is not None and group is not None
        self._go_by_label = bool(self.table or names_nodes or has_groups)

    def depend_on(self, graph: Graph) -> bool:
        """Tell whether the values go by this graph's labels, communities or attributes."""
        return self._go_by_label or bool(self._attribute_names(graph))

    def resolve(self, graph: Graph, seed: int) -> dict[str, Any]:
        """Return each quantity's values, and their `provenance`.

        `cost` has first costs, unless it was given as a table.
        """
        arrays = {name: self.from_argument(name, graph, seed) for name in self._arguments}
        provenance = self._provenance(graph, arrays["beta"])
        is_cost_a_table = arrays["cost"].ndim == 2
        if is_cost_a_table and self._arguments["max_trials"] is None:
            arrays["max_trials"][:] = arrays["cost"].shape[1]

        for name in self._attribute_names(graph):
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
        return arrays | {"provenance": provenance}

    def _provenance(self, graph: Graph, beta: Array) -> Provenance:
        law = self._arguments["beta"]
        is_default = law is None or (isinstance(law, TruncatedNormal) and law == _DEFAULTS["beta"])
        is_drawn = is_default or isinstance(law, TruncatedNormal | Uniform)
        bars = tuple(self.table.bars(graph.labels)) if self.table else ()
        return Provenance(frozen(beta, float) if is_drawn else None, is_default, bars=bars)

    def hidden_fields(self, graph: Graph) -> dict[str, Any]:
        """Return the fields of an `Instance` that hide betas. There are none if all are known."""
        if self._prior is None:
            return {}
        is_hidden = np.ones(graph.num_nodes, bool)
        names = group_of_each_node(self._group, graph)
        if "beta" in self._attribute_names(graph):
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

    def check_gaps(self, graph: Graph) -> None:
        """Speak up where some nodes get a default, though the user has values for the others."""
        attributes = self._attribute_names(graph)
        if self._uses_attributes and not attributes:
            problem = f"the graph's nodes have none of {', '.join(self._arguments)}"
            raise ValueError(f"{argument('node_attributes')}: {problem}; leave it out")
        for name in (name for name, value in self._arguments.items() if value is None):
            has_one = self._has_own_value(name, graph)
            if not has_one.any() or has_one.all():
                continue
            origin = self.table.text.origin if self.table and name in self.table.values else "graph"
            gap = f"{origin} leaves out {np.count_nonzero(~has_one):,} nodes' {name}"
            if name == "cost":  # a default of 1 means nothing beside costs in a user's own unit
                raise ValueError(f"{gap}; list them, or pass theirs, as in {hint(cost=1)}")
            advice = f"pass {hint(**{name: ...})} to confirm"
            warnings.warn(f"{gap}, so they get the default; {advice}", stacklevel=5)

    def _has_own_value(self, name: str, graph: Graph) -> Array:
        has_one = np.zeros(graph.num_nodes, bool)
        if name in self._attribute_names(graph):
            has_one[attribute_values(name, graph)[0]] = True
        if self.table and name in self.table.values:
            has_one[self.table.nodes(graph.labels)] = True
        return has_one

    def _attribute_names(self, graph: Graph) -> list[str]:
        """Return those of the graph's attributes that are used."""
        names = [name for name, _ in graph.node_attributes if name in self._arguments]
        if self._uses_attributes is None:
            return [name for name in names if self._arguments[name] is None]
        return names if self._uses_attributes else []


def _names_nodes(value: Any) -> bool:
    if isinstance(value, Uniform):
        return value.goes_by_label
    return isinstance(value, Mapping) or hasattr(value, "iloc")


def _override(array: Array, nodes: Array, values: Array) -> None:
    """Set some nodes' values. A threshold's value goes to both ends of its range."""
    array[nodes] = values if array.ndim == 1 else values[:, None]
