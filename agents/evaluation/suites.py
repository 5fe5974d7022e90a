"""Fixed sets of instances and agents."""

from typing import Any, NamedTuple

from agents.registry import has_train_extra
from imma_env import TruncatedNormal

_HEURISTICS = ("max-degree-prob", "max-degree", "max-prob", "random")
_PAPER_BUDGETS = (0, 10, 20, 30, 40, 50)


class Part(NamedTuple):
    name: str
    source: Any
    budgets: tuple[float, ...] | None
    agents: tuple[str, ...]
    arguments: dict[str, Any] = {}  # noqa: RUF012


def default_agents() -> tuple[str, ...]:
    learned = ("ppo",) if has_train_extra() else ()
    return ("sampled-greedy", "pooled-greedy", *learned, "max-reach", *_HEURISTICS)


def built_in() -> list[Part]:
    """The graphs that need no download."""
    agents = default_agents()
    return [
        Part("social", "social", (10, 50), agents),
        Part("karate", "karate", (2, 5), agents),
        Part("lesmis", "lesmis", (5, 10), agents),
    ]


def paper_fig1() -> list[Part]:
    """The paper's Figures 1 and 2: four greedy variants on NetScience and Wiki."""
    betas = (TruncatedNormal(0.4, 1, 0, 0.8), TruncatedNormal(0.6, 1, 0.2, 1))
    parts = []
    for graph, simulations, samples in (("netscience", 300, 5_000), ("wiki", 600, 10_000)):
        agents = (
            "sampled-greedy",
            f"mc-greedy,simulations={simulations}",
            f"nonadaptive-sampled-greedy,samples={samples},samples_per_budget={samples // 50}",
            f"nonadaptive-mc-greedy,simulations={simulations}",
        )
        for beta in betas:
            name = f"{graph}-beta{beta.mean}"
            parts.append(Part(name, graph, _PAPER_BUDGETS, agents, {"beta": beta}))
    return parts


def paper_fig3() -> list[Part]:
    """The paper's Figure 3: the baseline against the heuristics on all four graphs."""
    graphs = ("netscience", "wiki", "hepph", "epinions")
    return [Part(x, x, _PAPER_BUDGETS, ("sampled-greedy", *_HEURISTICS)) for x in graphs]


SUITES = {"built-in": built_in, "paper-fig1": paper_fig1, "paper-fig3": paper_fig3}
