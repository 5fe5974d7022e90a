"""An instance's settings in one line, for the terminal and the reports."""

from typing import Any

import numpy as np

from agents.playing.test_sets import TestSet
from imma_env import Instance, TruncatedNormal, Uniform
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.problem.distributions import from_plain_data
from imma_env.support.arrays import Array


def describe_settings(instance: Instance, arguments: dict[str, Any] | None) -> list[str]:
    """Say what the settings are, but for the graph and the budget.

    Args:
        arguments: The env's, if they are known. They tell where random betas come from.
    """
    parts = []
    if instance.diffusion != DEFAULT_MODEL:
        parts.append(instance.describe_diffusion())
    parts += [_probabilities(instance), *instance.describe_campaign()]
    if instance.has_known_betas:
        parts.append(_betas(instance, arguments))
    return [*parts, _costs(instance), f"budget rule {instance.budget_rule}"]


def describe_test_set(test_set: TestSet, sample: list[Instance]) -> list[str]:
    """Give its sizes and budgets, and the settings that all of a sample have."""
    nodes, budgets = (
        " to ".join(dict.fromkeys(f"{x:,g}" for x in ends)) for ends in test_set.ranges()
    )
    kind = f"{test_set.size:,}" if test_set.size else "generated"
    arguments = None if isinstance(test_set.source, list) else test_set.source.arguments
    first, *others = (describe_settings(instance, arguments) for instance in sample)
    shared = [part for part in first if all(part in other for other in others)]
    return [f"a test set of {kind} graphs of {nodes} nodes, at budgets of {budgets}", *shared]


def _span(values: Array) -> str:
    low, high = f"{values.min():.3g}", f"{values.max():.3g}"
    return low if low == high else f"{low} to {high}"


def _probabilities(instance: Instance) -> str:
    graph = instance.graph
    if np.allclose(graph.probabilities * np.bincount(graph.targets)[graph.targets], 1):
        return "arcs of 1 / in-degree"
    return f"arcs of {_span(graph.probabilities)}"


def _betas(instance: Instance, arguments: dict[str, Any] | None) -> str:
    law = None
    has_own = "beta" in dict(instance.graph.node_attributes)
    if arguments is not None and arguments.get("nodes") is None and not has_own:
        given = arguments.get("beta")
        law = TruncatedNormal() if given is None else from_plain_data("beta", given)
    if isinstance(law, TruncatedNormal):
        normal = f"a normal of mean {law.mean:g} and deviation {law.std:g}"
        return f"betas from {normal}, truncated to [{law.low:g}, {law.high:g}]"
    if isinstance(law, Uniform) and isinstance(law.low, float) and isinstance(law.high, float):
        return f"betas uniform in [{law.low:g}, {law.high:g}]"
    if not np.ptp(instance.beta):
        return f"beta {instance.beta[0]:g}"
    return f"betas {_span(instance.beta)}, with a mean of {instance.beta.mean():.3g}"


def _costs(instance: Instance) -> str:
    cost, most = instance.cost, int(instance.max_trials.max())
    if most <= 1:
        return f"one trial a node, at cost {_span(cost[:, 0])}"
    growth = _span(cost[:, 1:most] / cost[:, : most - 1])
    return f"up to {most} trials a node, at cost {_span(cost[:, 0])} and then times {growth}"
