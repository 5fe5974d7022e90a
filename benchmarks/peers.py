"""Cascades beside CyNetDiff, and RR sets and plans beside PyNetIM."""

import array
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.stats

from agents import choose_seeds, expected_spread
from agents.reference.nonadaptive import NonAdaptiveSampledGreedy
from agents.sampling.drawing import store_sets
from agents.sampling.reverse import reverse_sampler
from benchmarks.measure import PAPER_GRAPHS, Row, in_turns, require_same_mean
from imma_env import Graph, IMMAEnv, load_graph
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.support.draws import new_key


def _special_cases() -> Iterator[tuple[str, Graph]]:
    graph = load_graph("hepph")
    # Each arc gets its own probability, with the weighted cascade's mean.
    factors = 2 * np.random.default_rng(0).random(graph.num_arcs)
    probabilities = np.minimum(1, graph.probabilities * factors)
    yield "hepph, arbitrary p", Graph(graph.labels, graph.sources, graph.targets, probabilities)
    yield "hepph, p = 0.1", load_graph(graph, edge_probability=0.1)


def cascades() -> Iterator[Row]:
    for name in PAPER_GRAPHS:
        yield _cascades(name, load_graph(name))
    for name, graph in _special_cases():
        yield _cascades(name, graph)


def thresholds() -> Iterator[Row]:
    for name in PAPER_GRAPHS:
        yield _cascades(name, load_graph(name), "linear-threshold")


def rr_sets() -> Iterator[Row]:
    yield _rr_sets("netscience", load_graph("netscience"), 200_000)
    yield _rr_sets("hepph", load_graph("hepph"), 20_000)
    for (name, graph), sets in zip(_special_cases(), (20_000, 300), strict=True):
        yield _rr_sets(name, graph, sets)


def plans(nethept: Path) -> Iterator[Row]:
    """Fifty willing seed nodes from IMM and from our non-adaptive greedy, judged by CyNetDiff."""
    graph = load_graph(nethept, True, "weight")
    yield from _plans(graph, "linear-threshold", "LT")
    yield from _plans(graph, DEFAULT_MODEL, "IC")


def _plans(graph: Graph, diffusion: str, their_name: str) -> Iterator[Row]:
    from pynetim import IMMAlgorithm

    instance = IMMAEnv(graph, beta=1, budget=50, diffusion=diffusion).instance
    judge = _cynetdiff_model(graph, diffusion)

    def spread(choose: Callable[[int], Iterable[int]]) -> tuple[float, str]:
        runs = [judge.compute_marginal_gains(list(choose(x)), [], 20_000)[0] for x in range(5)]
        return float(np.mean(runs)), f"{np.mean(runs):.1f} ± {scipy.stats.sem(runs):.1f}"

    def imm(seed: int) -> Iterable[int]:
        return IMMAlgorithm(_pynetim_graph(graph), their_name, 0.1, random_seed=seed).run(50)

    def ours(options: dict[str, Any], seed: int) -> Iterable[int]:
        agent = NonAdaptiveSampledGreedy(**options)
        agent.reset(instance, seed)
        return [node for node, _ in agent.plan]

    theirs, beside = spread(imm)
    samples: dict[str, dict[str, Any]] = {
        "the default sample": {},
        "accuracy=0.01": {"accuracy": 0.01},
        "samples=8000000": {"samples": 8_000_000},
    }
    for name, options in samples.items():
        mean, text = spread(partial(ours, options))
        yield Row(f"{diffusion}, {name}", text, f"PyNetIM's IMM {beside}", mean / theirs)


def seed_sets() -> Iterator[Row]:
    """`choose_seeds` beside PyNetIM's IMM and OPIM-C, each with its graph ready."""
    choose_seeds("karate", 2)
    for name in ("jazz", "cora-ml", "power-grid", "facebook", "lastfm", "wiki-vote", "epinions"):
        yield from _seed_sets(name, load_graph(name), k=50)


def _seed_sets(name: str, graph: Graph, k: int) -> Iterator[Row]:
    from pynetim import IMMAlgorithm, OPIMCAlgorithm

    instance, their_graph = IMMAEnv(graph).instance, _pynetim_graph(graph)

    def timed(choose: Callable[[], Iterable[Any]], by_number: bool) -> tuple[float, str]:
        start = time.perf_counter()
        chosen = choose()
        seconds = time.perf_counter() - start
        labels = [graph.labels[node] for node in chosen] if by_number else chosen
        return seconds, f"{expected_spread(instance, labels).spread:,.1f} in {seconds:.3f} s"

    def opim_c(epsilon: float) -> Iterable[int]:
        return OPIMCAlgorithm(their_graph, "IC", random_seed=0).run(k, epsilon)

    seconds, ours = timed(lambda: choose_seeds(graph, k), by_number=False)
    rivals: dict[str, Callable[[], Iterable[int]]] = {
        "IMM at 0.1": lambda: IMMAlgorithm(their_graph, "IC", 0.1, random_seed=0).run(k),
        "OPIM-C at 0.1": partial(opim_c, 0.1),
        "OPIM-C at 0.001": partial(opim_c, 0.001),
    }
    for rival, choose in rivals.items():
        their_seconds, theirs = timed(choose, by_number=True)
        yield Row(f"spread of {k}, {name}", ours, f"{rival} {theirs}", their_seconds / seconds)


def _cynetdiff_model(graph: Graph, diffusion: str = DEFAULT_MODEL) -> Any:
    from cynetdiff.models import IndependentCascadeModel, LinearThresholdModel

    weights: Any = array.array("f", graph.probabilities.tolist())
    kind, key = (
        (IndependentCascadeModel, "activation_probs")
        if diffusion == DEFAULT_MODEL
        else (LinearThresholdModel, "influence")
    )
    return kind(
        array.array("I", graph.outgoing.offsets[:-1].tolist()),
        array.array("I", graph.targets.tolist()),
        rng=0,
        **{key: weights},
    )


def _pynetim_graph(graph: Graph) -> Any:
    from pynetim import IMGraph

    edges = list(zip(graph.sources.tolist(), graph.targets.tolist(), strict=True))
    return IMGraph(edges, graph.probabilities.tolist(), directed=True, renumber=False)


def _cascades(name: str, graph: Graph, diffusion: str = DEFAULT_MODEL) -> Row:
    arcs, rng = graph.outgoing, np.random.default_rng(0)
    seed_nodes = np.argsort(-np.diff(arcs.offsets).astype(int), kind="stable")[:20]
    instance = IMMAEnv(graph, diffusion=diffusion).instance
    labels = [graph.labels[node] for node in seed_nodes]
    model = _cynetdiff_model(graph, diffusion)

    # Both sides loop in compiled code.
    def ours(count: int) -> float:
        return expected_spread(instance, labels, int(rng.integers(2**32)), simulations=count).spread

    def theirs(count: int) -> float:
        return model.compute_marginal_gains(seed_nodes.tolist(), [], count)[0]

    require_same_mean(name, [ours(5) for _ in range(100)], [theirs(5) for _ in range(100)])
    count = max(100, 250_000_000 // graph.num_arcs)
    our_time, their_time = in_turns(lambda: ours(count), lambda: theirs(count), repeats=3)
    rates = f"{count / our_time:,.0f}", f"CyNetDiff {count / their_time:,.0f}"
    return Row(f"cascades a second, {name}", *rates, their_time / our_time)


def _rr_sets(name: str, graph: Graph, sets: int) -> Row:
    from pynetim.utils import generate_rr_sets

    their_graph = _pynetim_graph(graph)
    sampler, rng = reverse_sampler(IMMAEnv(graph).instance.model), np.random.default_rng(0)

    # Both sides store their sets.
    def ours() -> np.ndarray:
        no_one = np.zeros(graph.num_nodes, np.int8)
        return store_sets(sampler, new_key(rng), range(sets), no_one, sets * len(no_one)).starts

    def theirs() -> list[list[int]]:
        return generate_rr_sets(their_graph, sets, "IC", int(rng.integers(2**31)))

    require_same_mean(name, np.diff(ours()), [len(nodes) for nodes in theirs()])
    our_time, their_time = in_turns(ours, theirs)
    rates = f"{sets / our_time:,.0f}", f"PyNetIM {sets / their_time:,.0f}"
    return Row(f"RR sets a second, {name}", *rates, their_time / our_time)
