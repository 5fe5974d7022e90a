"""How time and memory grow with the graph."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse

import agents
from agents.evaluation.playing.episode import Player
from benchmarks.measure import Row, in_new_process, in_turns
from imma_env import Graph, IMMAEnv, load_graph
from imma_env.graphs.generators import uniform


def _generated(nodes: int, arcs: int) -> Graph:
    ends = uniform(np.random.default_rng(0), nodes, arcs)
    return load_graph(scipy.sparse.coo_array((np.ones(arcs), ends), shape=(nodes, nodes)))


def step_cost() -> Iterator[Row]:
    """With the nodes fixed, ten times the arcs must cost a refused trial or a reset nothing."""
    for arcs in (10**6, 10**7):
        yield from _step_costs(_generated(100_000, arcs), f"{arcs // 10**6}M arcs")


def _step_costs(graph: Graph, size: str) -> Iterator[Row]:
    refusing, accepting = (IMMAEnv(graph, beta=beta, budget=10**6) for beta in (0, 1))
    observation, spreads = refusing.reset(seed=0)[0], []

    def play(env: IMMAEnv) -> None:
        env.reset(seed=0)
        for node in range(200):
            info = env.step(node)[4]
        spreads.append(info["spread"] / 200)

    def copy() -> None:
        for _ in range(200):
            _ = {key: value.copy() for key, value in observation.items()}

    refused, accepted, copying, reset = in_turns(
        lambda: play(refusing), lambda: play(accepting), copy, refusing.reset, repeats=15
    )
    copies = f"copying the observation {copying / 200 * 1e6:.0f}"
    yield Row(f"µs a refused trial, {size}", f"{refused / 200 * 1e6:.0f}", copies)
    measure = f"µs an accepted trial, {size}"
    yield Row(measure, f"{accepted / 200 * 1e6:.0f}", f"mean cascade {spreads[-1]:.1f} nodes")
    yield Row(f"µs a reset, {size}", f"{reset * 1e6:.0f}")


def build_and_play(arcs: int) -> dict[str, float]:
    start = time.perf_counter()
    env = IMMAEnv(_generated(arcs // 10, arcs))
    seconds = {"building the env": time.perf_counter() - start}
    for name in ("max-degree-prob", "max-reach", "pooled-greedy"):
        seconds[f"an episode of {name}"] = Player(env, agents.make(name)).play(0, 0).seconds
    return seconds


def growth() -> Iterator[Row]:
    (small, small_peak), (large, large_peak) = (
        in_new_process(build_and_play, arcs) for arcs in (10**6, 10**7)
    )
    for name in small:
        yield _growth_row(f"seconds for {name}", small[name], large[name], "1M arcs")
    yield _growth_row("peak MB of all these", small_peak, large_peak, "1M arcs")


def _growth_row(measure: str, small: float, large: float, size: str) -> Row:
    """The ratio is 1 for linear growth, and more for slower growth."""
    cells = f"{large:,.2f} at 10 x", f"{small:,.2f} at {size}"
    return Row(measure, *cells, 10 * small / large, 1)


def timed_load(path: str) -> float:
    return in_turns(lambda: load_graph(path, directed=False), repeats=3, warm=False)[0]


def loading(large_graph: Path) -> Iterator[Row]:
    import networkx

    graph, theirs = load_graph(large_graph, directed=False), networkx.read_edgelist(large_graph)
    if (graph.num_nodes, graph.num_arcs) != (len(theirs), 2 * theirs.number_of_edges()):
        raise SystemExit("NetworkX reads another graph")
    del theirs
    our_time, their_time = in_turns(
        lambda: load_graph(large_graph, directed=False),
        lambda: networkx.read_edgelist(large_graph),
        warm=False,
    )
    times = f"{our_time:.2f}", f"networkx.read_edgelist {their_time:.2f}"
    yield Row(f"seconds to load {large_graph.name}", *times, their_time / our_time, 3)

    edges = np.stack([graph.sources, graph.targets], axis=1)[graph.sources < graph.targets]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 10):
            path = Path(folder, f"{copies}.txt")
            with path.open("w") as file:
                for copy in range(copies):  # labels of one width, so that bytes grow tenfold too
                    shifted = edges + 10**6 + copy * graph.num_nodes
                    file.write("%d %d\n" * len(edges) % tuple(shifted.ravel().tolist()))
            results.append(in_new_process(timed_load, str(path)))
    for measure, pair in zip(("seconds", "peak MB"), zip(*results, strict=True), strict=True):
        yield _growth_row(f"{measure} to load copies of it", pair[0], pair[1], "1 x")
