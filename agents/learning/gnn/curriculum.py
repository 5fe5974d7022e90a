"""The instances that `gnn` trains and is validated on: a new one for each episode."""

from typing import Any

import numpy as np

from imma_env import TruncatedNormal, Uniform
from imma_env.graphs.families import GNN_FAMILIES, generated_graph


def generated_arguments(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a graph and its settings. One in ten is a cascade, and one in five hides thresholds."""
    nodes = int(150 * 20 ** rng.random())
    graph = generated_graph(rng, nodes, GNN_FAMILIES, shuffle=False, acyclic=0.15)
    kind = rng.random()
    arguments: dict[str, Any] = {
        "graph": graph,
        "budget": min(round(8 * 6 ** rng.random()), nodes // 8),
        "instance_seed": int(rng.integers(2**31)),
        "budget_rule": "hard" if rng.random() < 0.15 else "expected",
        "cost_growth": rng.choice([1.2, 1.2, 1.2, 1, 1.6]),
        "cost": np.exp(rng.uniform(-0.7, 0.7, nodes)) if rng.random() < 0.2 else 1,
        "beta": TruncatedNormal(),
    }
    if rng.random() < 0.25:
        arguments["beta"] = (1, 0.5, TruncatedNormal(0.3, 0.2), Uniform(0.2, 1))[rng.integers(4)]
    if kind < 0.1:
        return arguments | {"edge_probability": (None, None, "trivalency", 0.05)[rng.integers(4)]}
    middle = rng.uniform(0.3, 0.65)
    half_width = rng.uniform(0.05, 0.25)
    threshold: Any = middle
    if kind < 0.15:
        threshold = Uniform(0, 1 if rng.random() < 0.7 else 2 * min(middle, 0.5))
    elif kind < 0.3:
        threshold = Uniform(middle - half_width, middle + half_width)
    elif kind < 0.4:
        threshold = rng.uniform(middle - half_width, middle + half_width, nodes)
    elif kind < 0.75:
        threshold = 0.5
    return arguments | {"diffusion": "linear-threshold", "threshold": threshold}
