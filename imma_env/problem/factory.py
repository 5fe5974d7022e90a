"""From the env's arguments to an instance.

An instance has up to three random parts: the graph (if a function gives it), the arc
probabilities (under trivalency) and the betas. They are drawn once from `instance_seed`. A graph
function is also called at each reset, and with `resample` the other two are drawn anew as well.
"""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from imma_env.diffusion import find_model
from imma_env.graphs import Graph, limits, load_graph
from imma_env.graphs.build import redraw_trivalency
from imma_env.graphs.generators import generator_of
from imma_env.graphs.isolated import with_isolated
from imma_env.graphs.load import has_default_weights
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.probabilities import EdgeProbability
from imma_env.problem.budget import BudgetRule
from imma_env.problem.instance import Instance
from imma_env.problem.node_values import NodeTableSource, NodeValueSources
from imma_env.support.arrays import Array, as_floats
from imma_env.support.checks import true_or_false, whole_number
from imma_env.support.draws import named_stream
from imma_env.support.hints import argument

_DEFAULT_COST_GROWTH = 1.2


@dataclass(frozen=True)
class InstanceSettings:
    """The arguments of `IMMAEnv` that describe its instance. That class documents them."""

    graph: Any
    directed: bool | None
    edge_probability: EdgeProbability
    reading: ReadOptions
    budget: float
    budget_rule: BudgetRule
    wave: Any
    diffusion: str
    threshold: Any
    beta: Any
    group: Any
    max_trials: Any
    cost: Any
    cost_growth: float | None
    nodes: Any
    keep_isolated: bool
    node_attributes: bool | None
    instance_seed: int
    resample: bool

    def __post_init__(self) -> None:
        whole_number("instance_seed", self.instance_seed, 0)
        true_or_false("resample", self.resample)
        true_or_false("keep_isolated", self.keep_isolated)
        true_or_false("node_attributes", self.node_attributes, or_none=True)
        growth = self.cost_growth
        if growth is not None and not (isinstance(growth, Real) and 1 <= growth < np.inf):
            problem = f"must be at least 1, as costs may not fall, got {growth!r}"
            raise ValueError(f"{argument('cost_growth')} {problem}")

    def per_node_arguments(self) -> dict[str, Any]:
        """Return the arguments that give each node a value, as far as the model uses them."""
        arguments = {"beta": self.beta, "max_trials": self.max_trials, "cost": self.cost}
        if find_model(self.diffusion, self.threshold is not None).takes_thresholds:
            arguments["threshold"] = self.threshold
        return arguments


class InstanceFactory:
    """Makes an env's first instance, and the later ones if they vary.

    Attributes:
        first: The instance that `instance_seed` gives.
        varies: Whether each reset needs an instance of its own.
    """

    def __init__(self, settings: InstanceSettings) -> None:
        self._generate_graph = generator_of(settings.graph)
        table = NodeTableSource(settings.nodes, settings.reading, settings.keep_isolated)
        self._sources = NodeValueSources(
            settings.per_node_arguments(), settings.group, table, settings.node_attributes
        )
        # The sources have been read, and need not be copied or pickled with the env.
        self._settings = replace(settings, graph=None, nodes=None)
        self.varies = bool(self._generate_graph or settings.resample)

        seed = int(settings.instance_seed)
        source = settings.graph
        if self._generate_graph:
            source = self._generate_graph(named_stream(seed, "graph"))
        graph = self._load(source, seed)
        self.first = Instance(
            graph,
            budget=settings.budget,
            budget_rule=settings.budget_rule,
            diffusion=settings.diffusion,
            wave=settings.wave,
            **self._node_arrays(graph, seed),
        )
        self._sources.check_gaps(graph)

    def redraw(self, reset_seed: int) -> Instance:
        """Return the instance for one reset."""
        seed = reset_seed if self._settings.resample else int(self._settings.instance_seed)
        graph = self._redraw_graph(reset_seed, seed)
        if self._sources.depend_on(graph) or self._sources.depend_on(self.first.graph):
            return replace(self.first, graph=graph, **self._node_arrays(graph, seed))
        if not self.first.has_known_betas:  # each world draws its own
            return self.first.redrawn(graph, self.first.beta)
        return self.first.redrawn(graph, self._sources.from_argument("beta", graph, seed))

    def _redraw_graph(self, graph_seed: int, probability_seed: int) -> Graph:
        first = self.first.graph
        if self._generate_graph:
            source = self._generate_graph(named_stream(graph_seed, "graph"))
            graph = source if self._is_ready(source) else self._load(source, probability_seed)
            if graph.num_nodes != first.num_nodes:
                raise ValueError(
                    f"graph: the function gave {first.num_nodes} nodes and then "
                    f"{graph.num_nodes}; the spaces need the same number at every reset"
                )
            return graph
        if self._settings.edge_probability == "trivalency":
            return redraw_trivalency(first, np.random.default_rng(probability_seed))
        return first

    def _is_ready(self, source: Any) -> bool:
        """Tell whether loading would change nothing. Skipping it makes a reset quicker."""
        settings = self._settings
        is_as_given = settings.directed is None and settings.edge_probability is None
        changes = (settings.reading.normalize, settings.reading.reverse, settings.keep_isolated)
        return isinstance(source, Graph) and is_as_given and not any(changes)

    def _load(self, source: Any, seed: int) -> Graph:
        settings = self._settings
        edge_probability = settings.edge_probability
        is_turned = self._generate_graph and settings.reading.reverse
        keeps_weights = edge_probability is None and not settings.reading.normalize
        if is_turned and keeps_weights and has_default_weights(source):
            edge_probability = "weighted-cascade"
        graph = load_graph(
            source,
            settings.directed,
            edge_probability,
            seed=seed,
            **vars(settings.reading),
        )
        table = self._sources.table
        return with_isolated(graph, table) if settings.keep_isolated and table else graph

    def _node_arrays(self, graph: Graph, seed: int) -> dict[str, Any]:
        """Return the per-node fields of an `Instance`."""
        arrays: dict[str, Any] = self._sources.resolve(graph, seed)
        arrays |= self._sources.hidden_fields(graph)
        if isinstance(model := self._settings.edge_probability, str) and model == "trivalency":
            arrays["provenance"] = arrays["provenance"]._replace(has_drawn_arcs=True)
        growth = self._settings.cost_growth
        if arrays["cost"].ndim == 1:
            growth = growth or _DEFAULT_COST_GROWTH
            arrays["cost"] = _cost_table(arrays["cost"], arrays["max_trials"], growth)
        elif growth not in (None, _DEFAULT_COST_GROWTH):
            raise ValueError("cost_growth has no effect when cost is a full table; leave it out")
        return arrays


def _cost_table(first_costs: Array, max_trials: Array, growth: float) -> Array:
    """Return (n, most trials), in which each retry costs `growth` times the last."""
    trials = max(1, int(max_trials.max()))
    if len(first_costs) * trials > limits.COST_TABLE_CELLS:
        raise ValueError(
            f"max_trials: {len(first_costs):,} nodes times {trials:,} trials is past the limit "
            f"of {limits.COST_TABLE_CELLS:,}; lower max_trials"
        )
    factors = np.full(trials, as_floats(growth))
    factors[0] = 1
    with np.errstate(over="ignore"):
        costs = np.outer(first_costs, np.cumprod(factors))
    if np.isinf(costs[:, -1]).any():
        raise ValueError(f"{argument('cost_growth')} makes costs overflow; lower it or max_trials")
    return costs
