"""Fixed sets of instances and agents."""

from typing import Any, NamedTuple

from agents.playing.problems import CHOOSE_ONCE
from agents.playing.test_sets import OF_THE_STANDARD
from agents.registry import BASELINES, BETA_BOUNDS, first_that_fits, fits
from imma_env import Instance, TruncatedNormal
from imma_env.registration import IDS

_HEURISTICS = ("max-degree-prob", "max-degree", "max-prob", "random")
_PAPER_BUDGETS = (0, 10, 20, 30, 40, 50)
_MAJORITY = {"diffusion": "linear-threshold", "threshold": 0.5}
_EXACT = _MAJORITY | {"beta": 1, "max_trials": 1}
NETWORKS = ("bigdn", "touplegdd", "s2v-dqn")
IN_ONE_PASS = tuple(f"{name},one_pass=True" for name in NETWORKS)
WITH_OWN_EPISODES = ("generated", "classic", "exact")  # their standard numbers, in any run
_QUICK_SEARCH = "search,moves=2000"  # a tenth of its effort, so that a default run is soon over
QUICK_STARTS = (_QUICK_SEARCH, *(f"{_QUICK_SEARCH},start={name}" for name in ("mc-greedy", "mpnn")))


class Part(NamedTuple):
    """One graph of a suite.

    Attributes:
        source: A data set's name, a file or an env id.
        budgets: If None, the env's own.
        agents: Its baseline first. If there are none, `default_agents`.
        arguments: The env's.
        episodes: Those of the suite's standard run at each budget, if it has one.
        sweep: Where it stands in a sweep, as `GraphRecord` has it.
    """

    name: str
    source: Any
    budgets: tuple[float, ...] | None
    agents: tuple[str, ...] = ()
    arguments: dict[str, Any] = {}  # noqa: RUF012
    episodes: tuple[int, ...] = ()
    sweep: list[Any] | None = None


def default_agents(instance: Instance) -> tuple[str, ...]:
    """Return the reference agents that fit an instance, its baseline first."""
    baseline = first_that_fits(BASELINES, instance)
    bounds = () if instance.has_known_betas else BETA_BOUNDS
    if instance.model.synergy:
        planners = ["credit-greedy", "draft-greedy", _QUICK_SEARCH]
        if instance.wave > 1:
            planners.append("wave-search")
        return (
            baseline,
            *planners,
            "gnn",
            "mpnn",
            "specialist",
            "max-degree-prob",
            "random",
            *bounds,
        )
    pooled = ["pooled-greedy"] if fits("pooled-greedy", instance) else []
    others = ["draft-greedy", "gnn"] if instance.model.takes_thresholds else ["ppo"]
    return baseline, *pooled, *others, "mpnn", "max-reach", *_HEURISTICS, *bounds


def built_in() -> list[Part]:
    """The paper's comparison on the built-in graphs, and one instance under majority."""
    cascade = ("sampled-greedy", "ppo", *_HEURISTICS)
    thresholds = ("mc-greedy", "draft-greedy", "specialist", "max-degree-prob")
    return [
        Part("social", "social", (10, 50), cascade),
        Part("karate", "karate", (5,), cascade),
        Part("lesmis", "lesmis", (5,), cascade),
        Part("social-majority", "social", (25,), thresholds, _MAJORITY),
    ]


def generated() -> list[Part]:
    """Test sets of small and of large generated graphs, under the cascade and under majority."""
    small = {"num_nodes": (200, 400), "budget": (10, 30)}
    large = {"num_nodes": (2000, 4000), "budget": (50, 100)}
    on_all = ("gnn", "mpnn", "max-degree-prob")
    cascade = ("sampled-greedy", "pooled-greedy", "max-reach", "ppo", *on_all)
    thresholds = ("mc-greedy", "credit-greedy", "draft-greedy", "search", *on_all)
    return [
        Part("cascade-small", OF_THE_STANDARD, None, cascade, small, (300,)),
        Part("cascade-large", OF_THE_STANDARD, None, cascade, large, (80,)),
        Part("majority-small", OF_THE_STANDARD, None, thresholds, small | _MAJORITY, (250,)),
        Part("majority-large", OF_THE_STANDARD, None, thresholds, large | _MAJORITY, (80,)),
    ]


def majority() -> list[Part]:
    """Threshold 0.5 and budget 25 on four graphs, where greedy is not the best."""
    agents = (
        "mc-greedy",
        "credit-greedy",
        "draft-greedy",
        "search",
        "gnn",
        "mpnn",
        "specialist",
        "max-degree-prob",
    )
    episodes = {"social": 800, "netscience": 200, "wiki": 200, "hepph": 100}
    return [
        Part(name, name, (25,), agents, _MAJORITY, (count,)) for name, count in episodes.items()
    ]


def campaign() -> list[Part]:
    """Hidden betas, and waves under thresholds, on three graphs."""
    under_hidden_betas = ("sampled-greedy", "pooled-greedy", "max-degree-prob", *BETA_BOUNDS)
    in_waves = ("mc-greedy", "credit-greedy", "search", "wave-search", "max-degree-prob")
    hidden, waves = IDS["IMMA-Hidden-v0"], IDS["IMMA-Waves-v0"]
    graphs = ("social", "netscience", "wiki")
    return [
        *(
            Part(f"{name}-hidden", name, None, under_hidden_betas, hidden, (200,))
            for name in graphs
        ),
        *(Part(f"{name}-waves", name, None, in_waves, waves, (100,)) for name in graphs),
    ]


def paper() -> list[Part]:
    """The paper's setting on its four graphs, at budget 50."""
    greedy = ("sampled-greedy", "certified-greedy", "pooled-greedy")
    others = ("max-reach", "nonadaptive-sampled-greedy,accuracy=0.01", *_HEURISTICS)
    on_all = (*greedy, "gnn", "mpnn", "ppo", *others, *IN_ONE_PASS)
    on_small = (*on_all, *NETWORKS, "mc-greedy", "nonadaptive-mc-greedy")
    agents = {"netscience": on_small, "wiki": on_small, "hepph": on_all, "epinions": on_all}
    return [Part(name, name, (50,), own, {}, (100,)) for name, own in agents.items()]


def classic() -> list[Part]:
    """The field's problem: 10 or 50 seed nodes at once under the cascade, on seven graphs."""
    # Enough worlds for intervals of about half a point.
    episodes = {
        "jazz": (4000, 500),
        "cora-ml": (1000, 400),
        "power-grid": (2500, 600),
        "facebook": (600, 500),
        "lastfm": (1500, 400),
        "wiki-vote": (1200, 300),
        "epinions": (600, 300),
    }
    on_all = ("imm", "gnn", "mpnn", "ppo", "max-degree", "max-degree-prob", *IN_ONE_PASS)
    arguments = IDS["IMMA-Classic-v0"] | {CHOOSE_ONCE: True}
    parts = []
    for name, counts in episodes.items():
        agents = on_all if name == "epinions" else (*on_all, *NETWORKS)
        parts.append(Part(name, f"imma:{name}", (10, 50), agents, arguments, counts))
    return parts


def exact() -> list[Part]:
    """Threshold 0.5 and everyone willing, on twelve instances with records to break."""
    budgets = {
        "jazz": (10, 18),
        "cora-ml": (15, 50),
        "power-grid": (50, 250),
        "lastfm": (50, 100),
        "facebook": (25, 100),
        "wiki-vote": (50, 200),
    }
    planners = ("search", "search,restarts=8", *QUICK_STARTS)
    agents = ("mc-greedy", "draft-greedy", "gnn", "mpnn", *planners, "max-degree-prob")
    episodes = (5, 5)  # which differ only in the agent's seed
    return [
        Part(name, f"imma:{name}", own, agents, _EXACT, episodes) for name, own in budgets.items()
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
    "generated": generated,
    "paper": paper,
    "majority": majority,
    "campaign": campaign,
    "classic": classic,
    "exact": exact,
    "paper-fig1": paper_fig1,
    "paper-fig3": paper_fig3,
}
