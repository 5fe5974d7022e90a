"""How time and memory grow with the graph."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import scipy.sparse

import agents
from agents.playing.episode import Player
from benchmarks.measure import Row, in_new_process, in_turns
from imma_env import Graph, IMMAEnv, load_graph
from imma_env.graphs.generators import uniform

_MAJORITY: dict[str, Any] = {"diffusion": "linear-threshold", "threshold": 0.5}


def generated(nodes: int, arcs: int) -> Graph:
    ends = uniform(np.random.default_rng(0), nodes, arcs)
    return load_graph(scipy.sparse.coo_array((np.ones(arcs), ends), shape=(nodes, nodes)))


def step_cost() -> Iterator[Row]:
    """With the nodes fixed, ten times the arcs must cost a refused trial or a reset nothing."""
    for arcs in (10**6, 10**7):
        graph, size = generated(100_000, arcs), f"{arcs // 10**6}M arcs"
        yield from _step_costs(graph, size, {})
        yield from _step_costs(graph, f"{size}, threshold 0.5", _MAJORITY)


def _step_costs(graph: Graph, size: str, model: dict[str, Any]) -> Iterator[Row]:
    refusing, accepting = (IMMAEnv(graph, beta=beta, budget=10**6, **model) for beta in (0, 1))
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
    def seconds_for(env: IMMAEnv, name: str) -> tuple[float, float]:
        player = Player(env, agents.make(name))
        return player.play(0, 0).seconds, player.play(1, 1).seconds

    start = time.perf_counter()
    env = IMMAEnv(generated(arcs // 10, arcs))
    seconds = {"building the env": time.perf_counter() - start}
    for name in ("max-degree-prob", "max-reach", "pooled-greedy"):
        first, later = seconds_for(env, name)
        seconds |= {f"{name}, first episode": first, f"{name}, later episode": later}
    env = IMMAEnv(env.instance.graph, budget=10, **_MAJORITY)
    for name in ("mc-greedy", "credit-greedy", "search", "gnn"):
        seconds[f"{name}, threshold 0.5, budget 10"] = (
            Player(env, agents.make(name)).play(0, 0).seconds
        )
    return seconds


def bare_passes(arcs: int) -> dict[str, float]:
    """Plain NumPy on arrays of a graph's size: linear work, so any excess is the machine's."""
    rng = np.random.default_rng(0)
    per_node, ends = rng.random((arcs // 10, 5)), rng.integers(arcs // 10, size=arcs)
    passes = {
        "NumPy alone: a new array for each node": lambda: per_node[:, 0] * per_node[:, 1],
        "NumPy alone: a new array for each arc": lambda: ends + 1,
        "NumPy alone: each arc looks up its node": lambda: per_node[ends, 0],
    }
    return dict(zip(passes, in_turns(*passes.values()), strict=True))


def growth() -> Iterator[Row]:
    yield from _growth_rows(build_and_play, 10**6, 10**7, "peak MB of all these")
    yield from _growth_rows(bare_passes, 10**6, 10**7)


def _growth_rows(
    job: Callable[[Any], dict[str, float]], small: object, large: object, peak: str = ""
) -> Iterator[Row]:
    """Run a job on both sizes in turns, each time in a new process, and compare the medians."""
    runs: tuple[list[dict[str, float]], ...] = [], []
    for _ in range(5):
        for size, record in zip((small, large), runs, strict=True):
            seconds, megabytes = in_new_process(job, size)
            record.append({f"seconds, {name}": x for name, x in seconds.items()})
            if peak:
                record[-1][peak] = megabytes
    for name in runs[0][0]:
        yield _growth_row(name, *(median(run[name] for run in record) for record in runs))


def _growth_row(measure: str, small: float, large: float) -> Row:
    """The ratio is 10 for linear growth."""
    return Row(measure, f"{large:,.4g} at 10 x", f"{small:,.4g} at 1 x", large / small)


def timed_load(path: str) -> dict[str, float]:
    (seconds,) = in_turns(lambda: load_graph(path, directed=False), repeats=3, warm=False)
    return {"loading copies of it": seconds}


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
    yield Row(f"seconds to load {large_graph.name}", *times, their_time / our_time)

    edges = np.stack([graph.sources, graph.targets], axis=1)[graph.sources < graph.targets]
    with tempfile.TemporaryDirectory() as folder:
        paths = {copies: Path(folder, f"{copies}.txt") for copies in (1, 10)}
        for copies, path in paths.items():
            with path.open("w") as file:
                for copy in range(copies):  # labels of one width, so that bytes grow tenfold too
                    shifted = edges + 10**6 + copy * graph.num_nodes
                    file.write("%d %d\n" * len(edges) % tuple(shifted.ravel().tolist()))
        yield from _growth_rows(timed_load, str(paths[1]), str(paths[10]), "peak MB for that")
