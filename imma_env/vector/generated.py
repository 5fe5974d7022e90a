"""An endless source of instances to train on."""

import inspect
from numbers import Integral
from typing import Any

import numpy as np

from imma_env.env import IMMAEnv, instance_of
from imma_env.graphs.families import ALL_FAMILIES, FEWEST_NODES, generated_graph
from imma_env.problem.instance import Instance, check_budget
from imma_env.support.checks import unknown_name, whole_number

_DRAWN = ("graph", "instance_seed", "resample")
_MOST_NODES = 1_000_000
_ACYCLIC = 0.35  # many, since mpnn did worst on them when they were few


class GeneratedInstances:
    """Draws instances on generated graphs. Call it with a NumPy generator to get one.

    A graph is uniform, scale-free, small-world, or made of communities, hubs, teams or large
    cliques. Its density and its direction are drawn too, and so are the betas.

    `agents.evaluate` takes it as a test set.

    Args:
        num_nodes: One number, or the lowest and the highest. Each doubling is as likely as any.
        budget: One number, or the lowest and the highest, drawn evenly. Whole ends give whole
            budgets.
        arguments: Any of the env's, for all instances. The others have the env's defaults.

    Raises:
        ValueError: If an argument is faulty.
    """

    families = ALL_FAMILIES

    def __init__(
        self,
        num_nodes: int | tuple[int, int] = (100, 1000),
        budget: float | tuple[float, float] = (5, 50),
        **arguments: Any,
    ) -> None:
        self.num_nodes = _ends("num_nodes", num_nodes)
        self.budget = _ends("budget", budget)
        self.arguments = arguments
        known = inspect.signature(IMMAEnv).parameters
        for name in arguments:
            if name in _DRAWN:
                raise ValueError(
                    f"{name} has no place in GeneratedInstances, which draws every graph and its "
                    "betas; leave it out, or give GraphVectorEnv your own instances"
                )
            if name not in known:
                raise unknown_name("argument", name, ["num_nodes", *known])
        self(np.random.default_rng(0))  # so that the env names a mistake now

    def __call__(self, rng: np.random.Generator) -> Instance:
        if not isinstance(rng, np.random.Generator):
            raise TypeError(f"rng must be np.random.default_rng(seed), got {rng!r:.60}")
        fewest, most = self.num_nodes
        num_nodes = min(int(fewest * ((most + 1) / fewest) ** rng.random()), most)
        graph = generated_graph(rng, num_nodes, self.families, shuffle=True, acyclic=_ACYCLIC)
        lowest, highest = self.budget
        if isinstance(lowest, Integral) and isinstance(highest, Integral):
            budget = float(rng.integers(int(lowest), int(highest), endpoint=True))
        else:
            budget = rng.uniform(lowest, highest)
        seed = int(rng.integers(2**63))
        # As a function's, the graph gets its weights anew if the arguments turn its arcs round.
        return instance_of(lambda _: graph, budget=budget, instance_seed=seed, **self.arguments)

    def __repr__(self) -> str:
        given = {"num_nodes": self.num_nodes, "budget": self.budget} | self.arguments
        return f"GeneratedInstances({', '.join(f'{key}={given[key]!r}' for key in given)})"


def _ends(name: str, given: Any) -> tuple[Any, Any]:
    """Check one value or a range, and return its two ends."""
    ends = tuple(given) if isinstance(given, tuple | list) else (given, given)
    for end in ends:
        if name == "budget":
            check_budget(end)
        else:
            whole_number(name, end, FEWEST_NODES, _MOST_NODES)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"{name} must be one number or (lowest, highest), got {given!r}")
    return ends[0], ends[1]
