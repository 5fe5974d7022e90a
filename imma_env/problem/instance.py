"""The public, read-only description of one problem."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, get_args

import numpy as np

from imma_env.diffusion import DEFAULT_MODEL, MODELS, Diffusion, find_model
from imma_env.graphs import Graph
from imma_env.graphs.readers.bars import Bar
from imma_env.problem.budget import Budget, BudgetRule, new_budget
from imma_env.problem.distributions import HiddenBeta
from imma_env.problem.willingness import (
    KNOWN,
    HiddenWillingness,
    KnownWillingness,
    hidden_willingness,
)
from imma_env.support.arrays import Array, as_floats, digest, frozen
from imma_env.support.checks import RANGES, unknown_name, whole_number

LARGEST_FLOAT32 = float(np.finfo(np.float32).max)


class Provenance(NamedTuple):
    """What matters to a real campaign about where an instance's values came from.

    Attributes:
        drawn_beta: (n,), what a distribution gave each node, or None. Where `beta` differs, the
            user has given it.
        is_default_draw: Whether that distribution is the env's default.
        has_drawn_arcs: Whether the probabilities are random, as under trivalency.
        bars: Who must not be asked.
    """

    drawn_beta: Array | None = None
    is_default_draw: bool = False
    has_drawn_arcs: bool = False
    bars: tuple[Bar, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Everything that an agent may know before the first trial. It cannot be changed.

    An env makes one from its arguments, and has it as `env.unwrapped.instance`.

    Attributes:
        graph: The graph, with its arc probabilities.
        beta: (n,) float64, the chance that a node accepts one trial. Where betas are hidden, it
            is the chance before any answer, and the observation has the present one.
        max_trials: (n,) int32, how often a node may be asked.
        cost: (n, most trials) float64; `cost[u, i]` is paid for u's trial after i earlier ones.
        budget: What the campaign may spend.
        budget_rule: "expected" or "hard".
        diffusion: "independent-cascade" or "linear-threshold".
        threshold: (n, 2) float64, the lowest and the highest value of each node's threshold,
            which is known where they are equal. None under the independent cascade.
        prior: The `HiddenBeta` that hidden betas are drawn from, or None if all are known.
        group: (n,) int32, each node's group as a number from 0, or -1 if its beta is known. None
            without a prior.
        group_names: What the user called each group, by its number.
        wave: How many people are asked before their answers come. Under "all" it is the number of
            nodes.
        provenance: Which values were drawn, and whom a table of people says not to ask. Advice
            goes by it. The env does not, and it is no part of the fingerprint.

    Raises:
        ValueError: If a field has the wrong shape, or a value outside its range.
    """

    graph: Graph
    beta: Array
    max_trials: Array
    cost: Array
    budget: float
    budget_rule: BudgetRule
    diffusion: str = DEFAULT_MODEL
    threshold: Array | None = None
    prior: HiddenBeta | None = None
    group: Array | None = None
    group_names: tuple[Hashable, ...] = ()
    wave: int = 1
    provenance: Provenance = Provenance()  # noqa: RUF009

    def __post_init__(self) -> None:
        for name, dtype in (("beta", float), ("max_trials", np.int32), ("cost", float)):
            values = np.asarray(getattr(self, name))
            check_node_values(name, values, self.graph, ndim=2 if name == "cost" else 1)
            object.__setattr__(self, name, frozen(values, dtype))
        if self.cost.shape[1] < max(1, self.max_trials.max()):
            raise ValueError(
                f"cost has {self.cost.shape[1]} columns but max_trials reaches "
                f"{self.max_trials.max()}; give a column for each trial"
            )
        falling = (self.cost[:, 1:] < self.cost[:, :-1]).any(axis=1)
        if falling.any():
            label = self.graph.labels[falling.argmax()]
            raise ValueError(f"cost must not fall from trial to trial, as for node {label!r}")
        object.__setattr__(self, "budget", check_budget(self.budget))
        if self.budget_rule not in get_args(BudgetRule):
            raise unknown_name("budget_rule", self.budget_rule, get_args(BudgetRule))
        if find_model(self.diffusion, self.threshold is not None).takes_thresholds:
            object.__setattr__(self, "threshold", _checked_ranges(self.threshold, self.graph))
        object.__setattr__(self, "wave", _checked_wave(self.wave, self.graph))
        if self.prior is not None or self.group is not None:
            object.__setattr__(self, "group", _checked_groups(self))

    @cached_property
    def willingness(self) -> KnownWillingness | HiddenWillingness:
        """How people answer, as the step takes it."""
        if self.prior is None or self.group is None:
            return KnownWillingness(self.beta)
        return hidden_willingness(self.prior, self.beta, self.group, self.cost.shape[1])

    @property
    def has_known_betas(self) -> bool:
        """Whether every node's beta is known, so that `beta` never changes."""
        return self.prior is None

    @property
    def is_papers_setting(self) -> bool:
        """Whether all betas are known and each answer comes at once, under either diffusion."""
        return self.has_known_betas and self.wave == 1

    @property
    def is_one_wave(self) -> bool:
        """Whether no answer comes while anyone may still be asked."""
        return self.wave >= max(self.graph.num_nodes, 2)

    @property
    def is_classic(self) -> bool:
        """Whether seed nodes of equal cost are picked at once, and all accept."""
        has_one_cost = bool((self.cost[:, 0] == self.cost[0, 0]).all())
        return self.is_one_wave and has_one_cost and bool((self.beta == 1).all())

    @cached_property
    def model(self) -> Diffusion:
        """The diffusion model on this graph, for simulating with keys of one's own."""
        return MODELS[self.diffusion](self.graph, self.threshold)

    @cached_property
    def spending(self) -> Budget:
        """The budget and its rule, as the functions of `budget` take them."""
        return new_budget(self.budget, self.budget_rule)

    @cached_property
    def mean_cost(self) -> float:
        """The mean cost of a first trial."""
        return float(self.cost[:, 0].mean())

    @cached_property
    def highest_cost(self) -> float:
        """The cost of the dearest trial."""
        return float(self.cost.max())

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the whole instance."""
        parts = [self.beta, self.max_trials, self.cost, self.budget, self.budget_rule]
        # Each later setting counts only where it is used, so that earlier fingerprints hold.
        if self.diffusion != DEFAULT_MODEL:
            parts += [self.diffusion, self.threshold]
        if self.prior is not None:
            parts += [self.prior, self.group]
        if self.wave > 1:
            parts += ["wave", self.wave]
        return digest(self.graph.fingerprint, *parts)

    def redrawn(self, graph: Graph, beta: Array) -> "Instance":
        """Take a graph of the same size and valid betas, without checking all the rest again."""
        other = object.__new__(Instance)
        kept = {field.name: getattr(self, field.name) for field in fields(self)}
        vars(other).update(kept, graph=graph, beta=frozen(beta, float))
        if self.provenance.drawn_beta is not None:
            vars(other).update(provenance=self.provenance._replace(drawn_beta=other.beta))
        return other

    def next_cost(self, trials: Array) -> Array:
        """Return each node's next cost in full precision, or its last if no trial is left."""
        columns = np.minimum(trials, np.maximum(self.max_trials - 1, 0))
        return self.cost[np.arange(len(columns)), columns]

    def describe_diffusion(self) -> str:
        """Return the diffusion model and its thresholds in a few words."""
        if self.threshold is None:
            return self.diffusion
        low, high = self.threshold.min(), self.threshold.max()
        kind = "known" if self.model.is_certain else "hidden"
        values = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        return f"{self.diffusion}, {kind} thresholds {values}"

    def describe_campaign(self) -> list[str]:
        """Say in a few words each how the campaign departs from the paper's, if it does."""
        parts = []
        if self.prior is not None and self.group is not None:
            groups = int(self.group.max()) + 1
            where = "one group" if groups == 1 else f"{groups:,} groups"
            parts.append(f"hidden betas around {self.prior.mean:.3g} in {where}")
        if self.wave > 1:
            parts.append("one wave" if self.is_one_wave else f"waves of {self.wave}")
        return parts

    def __repr__(self) -> str:
        budget = f"{self.budget_rule} budget {self.budget:g}"
        parts = [str(self.graph), self.describe_diffusion(), *self.describe_campaign(), budget]
        return f"<Instance: {'; '.join(parts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


def _checked_wave(wave: Any, graph: Graph) -> int:
    if not isinstance(wave, str):
        return whole_number("wave", wave, 1)
    if wave != "all":
        raise ValueError(f"wave must be a whole number of at least 1 or 'all', got {wave!r}")
    return max(graph.num_nodes, 2)  # a wave of 1 has no `pending`


def _checked_ranges(threshold: Any, graph: Graph) -> Array:
    if threshold is None:
        threshold = np.tile([0.0, 1.0], (graph.num_nodes, 1))
    ranges = as_floats(threshold)
    if ranges.shape != (graph.num_nodes, 2):
        raise ValueError(f"threshold must have a low and a high for each node, got {ranges.shape}")
    check_node_values("threshold", ranges, graph, ndim=2)
    is_reversed = ranges[:, 0] > ranges[:, 1]
    if is_reversed.any():
        label = graph.labels[is_reversed.argmax()]
        raise ValueError(f"threshold needs low <= high, unlike node {label!r}; swap them")
    return frozen(ranges, float)


def _checked_groups(instance: Instance) -> Array:
    if not isinstance(instance.prior, HiddenBeta):
        raise ValueError(f"group needs a HiddenBeta as prior, got {instance.prior!r:.60}")
    num_nodes = instance.graph.num_nodes
    group = np.zeros(num_nodes, int) if instance.group is None else np.asarray(instance.group)
    is_numbered = group.shape == (num_nodes,) and group.dtype.kind in "iu"
    if not is_numbered or group.min() < KNOWN or group.max() >= num_nodes:
        raise ValueError(f"group must have a whole number from -1 for each of {num_nodes} nodes")
    has_the_mean = (group == KNOWN) | (instance.beta == instance.prior.mean)
    require_of_nodes(instance, has_the_mean, "has a hidden beta, so beta must be the prior's mean")
    return frozen(group, np.int32)


def require_of_nodes(instance: Instance, holds: Array, problem: str) -> None:
    """Raise a `ValueError` that names the first node of which something does not hold."""
    if not holds.all():
        others = np.count_nonzero(~holds) - 1
        more = f" (and so for {others:,} more)" if others else ""
        raise ValueError(f"node {instance.graph.labels[holds.argmin()]!r} {problem}{more}")


def check_instance(instance: Any) -> Instance:
    """Check a user's argument `instance`."""
    if not isinstance(instance, Instance):
        raise TypeError(f"instance must be env.unwrapped.instance, got {instance!r:.60}")
    return instance


def check_budget(budget: Any) -> float:
    """Check a user's budget, and return it as a float."""
    is_number = isinstance(budget, Real) and not isinstance(budget, bool)
    if not is_number or not 0 <= budget <= LARGEST_FLOAT32:
        raise ValueError(f"budget must be a finite number of at least 0, got {budget!r}")
    return float(as_floats(budget))


def check_node_values(name: str, values: Array, graph: Graph, ndim: int = 1) -> None:
    """Check that a quantity has a valid value, or a row of them, for each node."""
    if values.ndim != ndim or len(values) != graph.num_nodes:
        raise ValueError(
            f"{name} has the wrong length or shape, {values.shape}; "
            f"give one {'row' if ndim == 2 else 'value'} for each of {graph.num_nodes} nodes"
        )
    expected, is_valid = RANGES[name]
    valid = is_valid(values)
    if not valid.all():
        index = np.unravel_index(valid.argmin(), valid.shape)
        label = graph.labels[index[0]]
        raise ValueError(f"{name} must be {expected}, got {values[index]} for node {label!r}")
