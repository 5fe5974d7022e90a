"""An instance's settings in one line, for the terminal and the reports."""

from typing import Any

import numpy as np

from imma_env import Instance, TruncatedNormal, Uniform
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.problem.distributions import from_plain_data
from imma_env.support.arrays import Array

SEPARATOR = "; "


def describe(instance: Instance, arguments: dict[str, Any] | None, varies: bool) -> str:
    """Say what the graph is, and then the other settings.

    Args:
        arguments: The env's, if they are known. They tell where random betas come from.
    """
    parts = [str(instance.graph)]
    if varies:
        parts = [f"a new instance each episode; the first has {instance.graph}"]
    if instance.diffusion != DEFAULT_MODEL:
        parts.append(instance.describe_diffusion())
    parts += [_probabilities(instance), *instance.describe_campaign()]
    if instance.has_known_betas:
        parts.append(_betas(instance, arguments))
    parts += [_costs(instance), f"budget rule {instance.budget_rule}"]
    return SEPARATOR.join(parts)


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
    if arguments and arguments.get("nodes") is None and not has_own:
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
