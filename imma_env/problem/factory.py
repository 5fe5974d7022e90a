"""From the env's arguments to an instance, with its random parts drawn once or at each reset."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from imma_env.diffusion import find_model
from imma_env.graphs import Graph, limits, load_graph
from imma_env.graphs.build import redraw_trivalency
from imma_env.graphs.generators import generator_of
from imma_env.graphs.options import Options
from imma_env.graphs.probabilities import EdgeProbability
from imma_env.graphs.readers.node_table import read_node_table
from imma_env.problem.budget import BudgetRule
from imma_env.problem.distributions import TruncatedNormal, Uniform, from_plain_data
from imma_env.problem.instance import Instance
from imma_env.problem.per_node import (
    attribute_values,
    spread_over_nodes,
    threshold_ranges,
    uniform_ends,
)
from imma_env.support.arrays import Array, as_floats
from imma_env.support.checks import whole_number

PerNode = float | Sequence[Any] | Array | Mapping[Any, float]
_DEFAULTS: dict[str, Any] = {
    "beta": TruncatedNormal(),
    "max_trials": 5,
    "cost": 1,
    "threshold": Uniform(),
}
_DEFAULT_GROWTH = 1.2


class Recipe:
    """Holds the arguments that `IMMAEnv` documents."""

    def __init__(
        self,
        graph: Any,
        directed: bool | None,
        edge_probability: EdgeProbability,
        budget: float,
        budget_rule: BudgetRule,
        diffusion: str,
        per_node: dict[str, PerNode | TruncatedNormal | Uniform | None],
        cost_growth: float | None,
        nodes: Any,
        node_attributes: bool | None,
        reading: Options,
        instance_seed: int,
        resample: bool,
    ) -> None:
        if not isinstance(resample, bool | np.bool_):
            raise ValueError(f"resample must be True or False, got {resample!r}")
        if node_attributes not in (None, True, False):
            raise ValueError(f"node_attributes must be True or False, got {node_attributes!r}")
        if cost_growth is not None and not (
            isinstance(cost_growth, Real) and 1 <= cost_growth < np.inf
        ):
            raise ValueError(
                f"cost_growth must be at least 1, as costs may not fall, got {cost_growth!r}"
            )
        if not find_model(diffusion, per_node["threshold"] is not None).takes_thresholds:
            per_node = {name: value for name, value in per_node.items() if name != "threshold"}
        per_node = {name: from_plain_data(name, value) for name, value in per_node.items()}
        self._generate = generator_of(graph)
        self._directed, self._edge_probability = directed, edge_probability
        self._per_node, self._cost_growth = per_node, cost_growth
        self._table = None if nodes is None else read_node_table(nodes, per_node, reading.encoding)
        self._node_attributes, self._reading = node_attributes, vars(reading)
        self._seed = whole_number("instance_seed", instance_seed, 0)
        self._resample = resample
        by_label = (
            isinstance(x, Mapping) or hasattr(x, "iloc") or getattr(x, "goes_by_label", 0)
            for x in per_node.values()
        )
        self._goes_by_label = bool(self._table or node_attributes or any(by_label))
        self.varies = bool(self._generate or resample)

        source = self._generate(_stream(self._seed, "graph")) if self._generate else graph
        loaded = load_graph(source, directed, edge_probability, seed=self._seed, **self._reading)
        arrays = self._node_arrays(loaded, self._seed)
        self.first = Instance(
            loaded, budget=budget, budget_rule=budget_rule, diffusion=diffusion, **arrays
        )
        self._warn_of_unlisted_nodes()
        self._warn_of_attributes()

    def redraw(self, reset_seed: int) -> Instance:
        """Return the instance for one reset."""
        seed = reset_seed if self._resample else self._seed
        graph = self.first.graph
        if self._generate:
            source = self._generate(_stream(reset_seed, "graph"))
            settings = (self._directed, self._edge_probability)
            is_ready = isinstance(source, Graph) and settings == (None, None)
            is_ready = is_ready and not self._reading["normalize"]
            graph = (
                source if is_ready else load_graph(source, *settings, seed=seed, **self._reading)
            )
            if graph.num_nodes != self.first.graph.num_nodes:
                raise ValueError(
                    f"graph: the function gave {self.first.graph.num_nodes} nodes and then "
                    f"{graph.num_nodes}; the spaces need the same number at every reset"
                )
        elif self._edge_probability == "trivalency":
            graph = redraw_trivalency(graph, np.random.default_rng(seed))
        if self._goes_by_label:
            return replace(self.first, graph=graph, **self._node_arrays(graph, seed))
        return self.first.redrawn(graph, self._values("beta", graph, seed))

    def _values(self, name: str, graph: Graph, seed: int) -> Array:
        value = _DEFAULTS[name] if self._per_node[name] is None else self._per_node[name]
        if name == "threshold":
            return threshold_ranges(value, graph)
        if name == "beta" and isinstance(value, Uniform):
            low, high = uniform_ends(name, value, graph)
            return low + (high - low) * _stream(seed, "beta").random(graph.num_nodes)
        if name == "beta" and isinstance(value, TruncatedNormal):
            return value.sample(_stream(seed, "beta"), graph.num_nodes)
        return spread_over_nodes(name, value, graph)

    def _node_arrays(self, graph: Graph, seed: int) -> dict[str, Any]:
        arrays = {name: self._values(name, graph, seed) for name in self._per_node}
        is_table = arrays["cost"].ndim == 2
        if is_table and self._per_node["max_trials"] is None:
            arrays["max_trials"][:] = arrays["cost"].shape[1]
        for name, _ in graph.node_attributes if self._node_attributes else ():
            if name == "cost" and is_table:
                raise ValueError("cost is a full table and also a node attribute; give only one")
            if name in arrays:
                listed, values = attribute_values(name, graph)
                arrays[name].T[..., listed] = values
        if self._table:
            if is_table and "cost" in self._table.values:
                raise ValueError("cost is a full table and also a column of nodes; give only one")
            listed = self._table.nodes(graph.labels)
            for name, values in self._table.values.items():
                arrays[name].T[..., listed] = values  # for thresholds, both ends of the range
        if is_table and self._cost_growth not in (None, _DEFAULT_GROWTH):
            raise ValueError("cost_growth has no effect when cost is a full table; leave it out")
        if not is_table:
            arrays["cost"] = self._grow(arrays["cost"], arrays["max_trials"])
        return arrays

    def _grow(self, first_cost: Array, max_trials: Array) -> Array:
        trials = max(1, int(max_trials.max()))
        if len(first_cost) * trials > limits.COST_TABLE_CELLS:
            raise ValueError(
                f"max_trials: {len(first_cost):,} nodes times {trials:,} trials is past the limit "
                f"of {limits.COST_TABLE_CELLS:,}; lower max_trials"
            )
        factors = np.full(trials, as_floats(self._cost_growth or _DEFAULT_GROWTH))
        factors[0] = 1
        with np.errstate(over="ignore"):
            cost = np.outer(first_cost, np.cumprod(factors))
        if np.isinf(cost[:, -1]).any():
            raise ValueError("cost_growth makes costs overflow; lower it or max_trials")
        return cost

    def _warn_of_attributes(self) -> None:
        graph, in_table = self.first.graph, self._table.values if self._table else {}
        names = [name for name, _ in graph.node_attributes if name in self._per_node]
        if self._node_attributes and not names:
            raise ValueError(
                f"node_attributes: the graph's nodes have none of {', '.join(self._per_node)}; "
                "leave it out"
            )
        for name in (x for x in names if self._per_node[x] is None and x not in in_table):
            if self._node_attributes is None:
                warnings.warn(
                    f"the graph's node attribute {name!r} is not used; pass node_attributes=True "
                    "to use it, or node_attributes=False to confirm",
                    stacklevel=3,
                )
            elif self._node_attributes and (
                lacking := graph.num_nodes - len(attribute_values(name, graph)[0])
            ):
                warnings.warn(
                    f"{lacking:,} nodes have no attribute {name!r} and get the default; give them "
                    "one, or pass the argument to confirm",
                    stacklevel=3,
                )

    def _warn_of_unlisted_nodes(self) -> None:
        if self._table and (unlisted := self.first.graph.num_nodes - len(self._table.lines)):
            defaulted = [name for name in self._table.values if self._per_node[name] is None]
            if defaulted:
                warnings.warn(
                    f"{self._table.text.origin} leaves out {unlisted:,} nodes, which get the "
                    f"default {' and '.join(defaulted)}; list them, or pass the argument "
                    "to confirm",
                    stacklevel=3,
                )


def _stream(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(purpose.encode())))
