"""Naive, independent versions of what the product computes, and ways to play it."""

import csv
import itertools
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np

import imma_env

ROOT = Path(__file__).parent.parent
STORED = ROOT / "tests" / "stored"
ASYMMETRIC = [
    (0, 1, 0.9), (0, 2, 0.2), (1, 2, 0.1), (3, 2, 0.25), (2, 3, 0.6),
    (3, 4, 0.15), (1, 4, 0.15), (4, 0, 0.4), (4, 5, 1.0), (5, 1, 0.0),
]  # fmt: skip
# In-weights sum to at most 1, as the classical threshold model needs.
WEIGHTED = [
    (0, 1, 0.6), (4, 1, 0.3), (0, 2, 0.3), (1, 2, 0.3), (3, 2, 0.4), (2, 3, 0.55),
    (0, 3, 0.2), (3, 4, 0.35), (1, 4, 0.35), (4, 5, 1.0), (5, 0, 0.45),
]  # fmt: skip
SYMMETRIC = [
    arc
    for u, v in [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5)]
    for arc in [(u, v, 0.28), (v, u, 0.28)]
]


def graph_of(arcs, nodes=6):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(nodes))
    graph.add_weighted_edges_from(arcs)
    return imma_env.load_graph(graph, edge_probability="weight" if arcs else None)


def model_of(graph, **settings):
    return imma_env.IMMAEnv(graph, **settings).instance.model


def arcs_of(graph):
    ends = zip(graph.sources, graph.targets, graph.probabilities, strict=True)
    return {(graph.labels[u], graph.labels[v]): p for u, v, p in ends}


def reachable(live_arcs, start):
    reached = set(start)
    while more := {v for u, v in live_arcs if u in reached} - reached:
        reached |= more
    return reached


def worlds(arcs, removed=()):
    """Yield every set of live arcs among the nodes that remain, with its probability."""
    arcs = [arc for arc in arcs if arc[0] not in removed and arc[1] not in removed]
    for states in itertools.product((True, False), repeat=len(arcs)):
        pairs = list(zip(arcs, states, strict=True))
        chance = np.prod([p if live else 1 - p for (_, _, p), live in pairs])
        yield [(u, v) for (u, v, _), live in pairs if live], chance


def exact_spreads(arcs, nodes=6, removed=()):
    spreads = np.zeros(nodes)
    for live, chance in worlds(arcs, removed):
        for node in set(range(nodes)) - set(removed):
            spreads[node] += chance * len(reachable(live, [node]))
    return spreads


def assert_mean(samples, expected):
    """Within four standard errors, along the first axis."""
    samples = np.asarray(samples, float)
    error = samples.std(axis=0, ddof=1) / len(samples) ** 0.5
    np.testing.assert_array_less(np.abs(samples.mean(axis=0) - expected), 4 * error + 1e-9)


def play(env, agent, seed):
    """Return the actions, the last observation and the last info."""
    observation, info = env.reset(seed=seed)
    agent.reset(env.unwrapped.instance, seed=seed)
    actions, over = [], False
    while not over and (action := agent.act(observation)) is not None:
        actions.append(action)
        observation, _, over, _, info = env.step(action)
        assert not info["invalid_action"]
    return actions, observation, info


def stored_rows(folder):
    """Return episodes.csv without its timings."""
    with (Path(folder) / "episodes.csv").open(encoding="utf-8", newline="") as file:
        return [
            {k: v for k, v in row.items() if k != "seconds" and v} for row in csv.DictReader(file)
        ]


def run_python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def naive_closure(arcs, thresholds, seed_nodes):
    """The threshold model by its definition. `arcs` maps (source, target) to a weight."""
    active = set(seed_nodes)
    while True:
        pressure = dict.fromkeys(range(len(thresholds)), 0)
        for (source, target), weight in arcs.items():
            pressure[target] += weight * (source in active)
        more = {v for v, x in pressure.items() if x > 0 and x >= thresholds[v] - 1e-9} - active
        if not more:
            return active
        active |= more


def threshold_env(graph, threshold, **settings):
    return imma_env.IMMAEnv(graph, diffusion="linear-threshold", threshold=threshold, **settings)


def assert_same_mean(first, second):
    """Within four combined standard errors, along the first axis."""
    samples = [np.asarray(sample, float) for sample in (first, second)]
    error = sum(sample.var(axis=0, ddof=1) / len(sample) for sample in samples) ** 0.5
    np.testing.assert_array_less(np.abs(samples[0].mean(0) - samples[1].mean(0)), 4 * error + 1e-9)


def enumerated_gains(env, active):
    """Only the place of a threshold among the pressures that its node can feel matters."""
    arcs, choices = {(u, v): weight for u, v, weight in WEIGHTED}, []
    for node, (low, high) in enumerate(env.instance.threshold):
        weights = [weight for (_, v), weight in arcs.items() if v == node]
        floor = max(low, sum(arcs.get((u, node), 0) for u in active))
        sums = {sum(x) for size in range(4) for x in itertools.combinations(weights, size)}
        cuts = sorted({floor, high} | {x for x in sums if floor < x < high})
        spans = [((a + b) / 2, (b - a) / (high - floor)) for a, b in itertools.pairwise(cuts)]
        choices.append([(low, 1)] if node in active or low == high else spans)
    gains = np.zeros(6)
    for world in itertools.product(*choices):
        thresholds, chances = zip(*world, strict=True)
        for node in set(range(6)) - set(active):
            gain = len(naive_closure(arcs, thresholds, [*active, node])) - len(active)
            gains[node] += np.prod(chances) * gain
    return gains


def trap():
    """Greedy takes the two stars. Nodes 0 and 1 together win a far larger one."""
    arcs = [(0, 2, 0.3), (1, 2, 0.3), *((2, leaf, 1) for leaf in range(3, 15))]
    arcs += [(15, 16, 1), (15, 17, 1), (18, 19, 1), (18, 20, 1)]
    return threshold_env(graph_of(arcs, 21), 0.5, beta=1, budget=2, max_trials=[1, 1, 0] + [1] * 18)


def assert_covers(result, expected):
    """Within four standard errors, as the result's own interval gives them."""
    assert abs(result.spread - expected) <= 2.05 * (result.spread_high - result.spread) + 1e-9


def through_shared_memory(value):
    """Unpickle onto read-only buffers, as Ray does."""
    buffers = []
    pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(pickled, buffers=[bytes(buffer.raw()) for buffer in buffers])
