"""Fixed sets of instances and agents."""

from typing import Any, NamedTuple

from agents.registry import BASELINES, HIDDEN_BETA_MARKS, first_that_fits, fits
from imma_env import Instance, TruncatedNormal
from imma_env.registration import IDS

_HEURISTICS = ("max-degree-prob", "max-degree", "max-prob", "random")
_PAPER_BUDGETS = (0, 10, 20, 30, 40, 50)
_MAJORITY = {"diffusion": "linear-threshold", "threshold": 0.5}
_QUICK_SEARCH = "search,moves=2000"  # a tenth of its effort, so that a default run is soon over


class Part(NamedTuple):
    """One graph of a suite.

    Attributes:
        source: A data set's name, a file or an env id.
        budgets: If None, the env's own.
        agents: If there are none, `default_agents`.
        arguments: The env's.
    """

    name: str
    source: Any
    budgets: tuple[float, ...] | None
    agents: tuple[str, ...] = ()
    arguments: dict[str, Any] = {}  # noqa: RUF012


def default_agents(instance: Instance) -> tuple[str, ...]:
    """Return the reference agents that fit an instance, its baseline first."""
    baseline = first_that_fits(BASELINES, instance)
    marks = () if instance.has_known_betas else HIDDEN_BETA_MARKS
    if instance.model.synergy:
        planners = ["credit-greedy", "draft-greedy", _QUICK_SEARCH]
        if instance.wave > 1:
            planners.append("wave-search")
        return baseline, *planners, "gnn", "specialist", "max-degree-prob", "random", *marks
    pooled = ["pooled-greedy"] if fits("pooled-greedy", instance) else []
    others = ["draft-greedy", "gnn"] if instance.model.takes_thresholds else ["ppo"]
    return baseline, *pooled, *others, "max-reach", *_HEURISTICS, *marks


def built_in() -> list[Part]:
    """The graphs that need no download."""
    return [
        Part("social-majority", "social", (25,), (), _MAJORITY),
        Part("social", "social", (10, 50)),
        Part("karate", "karate", (2, 5)),
        Part("lesmis", "lesmis", (5, 10)),
    ]


def majority() -> list[Part]:
    """Threshold 0.5 and budget 25 on four graphs, where greedy is not the best."""
    agents = (
        "mc-greedy",
        "credit-greedy",
        "draft-greedy",
        "search",
        "gnn",
        "specialist",
        "max-degree-prob",
    )
    graphs = ("social", "netscience", "wiki", "hepph")
    return [Part(graph, graph, (25,), agents, _MAJORITY) for graph in graphs]


def campaign() -> list[Part]:
    """Hidden betas, and waves under thresholds, on three graphs."""
    under_hidden_betas = ("sampled-greedy", "pooled-greedy", "max-degree-prob", *HIDDEN_BETA_MARKS)
    in_waves = ("mc-greedy", "credit-greedy", "search", "wave-search", "max-degree-prob")
    hidden, waves = IDS["IMMA-Hidden-v0"], IDS["IMMA-Waves-v0"]
    graphs = ("social", "netscience", "wiki")
    return [
        *(Part(f"{graph}-hidden", graph, None, under_hidden_betas, hidden) for graph in graphs),
        *(Part(f"{graph}-waves", graph, None, in_waves, waves) for graph in graphs),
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
    return [
        Part(graph, graph, _PAPER_BUDGETS, ("sampled-greedy", *_HEURISTICS)) for graph in graphs
    ]


SUITES = {
    "built-in": built_in,
    "majority": majority,
    "campaign": campaign,
    "paper-fig1": paper_fig1,
    "paper-fig3": paper_fig3,
}
