"""Timed jobs for `threads`. Each returns its figures, and an answer to compare."""

import contextlib
import hashlib
import io
import tempfile
import time
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np
import scipy.sparse

import agents
import imma_env
from benchmarks.measure import in_turns, peak_megabytes
from imma_env import IMMAEnv, load_graph
from imma_env.graphs.generators import uniform

Found = tuple[dict[str, float], object]
_MAJORITY: dict[str, Any] = {"diffusion": "linear-threshold", "threshold": 0.5}


def _play(env: IMMAEnv, agent: Any, seed: int = 0) -> tuple[list[float], list[int]]:
    """Return the agent's seconds for each choice, the first with its reset, and the choices."""
    observation, over, seconds, actions = env.reset(seed=seed)[0], False, [], list[int]()
    while not over:
        start = time.perf_counter()
        if not actions:
            agent.reset(env.instance, seed=seed)
        actions.append(agent.act(observation))
        seconds.append(time.perf_counter() - start)
        observation, _, over, _, _ = env.step(actions[-1])
    return seconds, actions


def _arcs(count: int) -> Any:
    return np.stack(uniform(np.random.default_rng(0), count // 10, count), axis=1)


def large_threshold_graph(name: str) -> Found:
    _play(IMMAEnv("social", budget=5, **_MAJORITY), agents.make(name))
    seconds, actions = _play(IMMAEnv(_arcs(10**7), directed=True, **_MAJORITY), agents.make(name))
    what = f"seconds, {name}, 10M arcs, budget 50"
    return {f"{what}: first choice": seconds[0], f"{what}: episode": sum(seconds)}, actions


def batched_steps(env_id: str, observed: str, threads: int = 1) -> Found:
    """Replay greedy actions in 256 envs, which observe "features", a "shortlist" or "nothing"."""
    imma_env.set_num_threads(threads)
    envs, actions, checksum = _greedy_batch(env_id, observed)
    start = time.perf_counter()
    envs.reset(seed=0)
    for batch in actions:
        envs.step(batch)
    microseconds = 1e6 * (time.perf_counter() - start) / 256 / len(actions)
    return {f"µs a step, 256 copies of {env_id} with {observed}": microseconds}, checksum


@cache
def _greedy_batch(env_id: str, observed: str) -> tuple[Any, list[Any], str]:
    """Return the envs, the actions of 104 greedy steps, and a checksum of the last table."""
    native: Any = gym.make_vec(env_id, 256)
    wrap = imma_env.VectorShortlist if observed == "shortlist" else imma_env.VectorNodeFeatures
    envs, actions = wrap(native), []
    table = envs.reset(seed=0)[0]
    for _ in range(104):
        column = dict(zip(envs.names, np.moveaxis(table, 2, 0), strict=True))
        gain = column["log_gain"] if "log_gain" in column else column["log_reach_4"]
        merit = column["log_beta"] - column["log_cost"] + gain
        actions.append((merit.round(2) - 1e3 * (1 - column["legal"])).argmax(axis=1))
        table = envs.step(actions[-1])[0]
    return native if observed == "nothing" else envs, actions, _checksum(table)


def _checksum(array: Any) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).tobytes()).hexdigest()


def episodes(name: str, env_id: str, count: int, threads: int = 1) -> Found:
    """Time some episodes of one agent. A short one on a small graph loads the kernels first."""
    imma_env.set_num_threads(threads)
    env: Any = gym.make(env_id).unwrapped
    small = env if name == "specialist" else IMMAEnv(**env.spec.kwargs | {"graph": "social"})
    _play(small, agents.make(name))
    agent = agents.make(name)
    runs = [_play(env, agent, seed) for seed in range(count)]
    milliseconds = 1e3 * sum(sum(seconds) for seconds, _ in runs) / count
    return {f"ms an episode, {name} on {env_id}": milliseconds}, [actions for _, actions in runs]


def spreading(graph: str, diffusion: str, simulations: int, threads: int = 1) -> Found:
    imma_env.set_num_threads(threads)
    instance = IMMAEnv(graph, diffusion=diffusion).instance
    hubs = np.argsort(np.bincount(instance.graph.sources), kind="stable")[-20:]
    seed_nodes = [instance.graph.labels[node] for node in hubs]
    spread = partial(agents.expected_spread, instance, seed_nodes, simulations=simulations)
    what = f"seconds, expected_spread on {graph}, {diffusion}"
    return {what: in_turns(spread, repeats=1)[0]}, [spread().spread, _checksum(spread().chance)]


def certifying(graph: str, epsilon: float) -> Found:
    """Fine episodes follow one another. Coarse ones are each the first of a new agent."""
    make = partial(agents.make, "certified-greedy", epsilon=epsilon)
    _play(IMMAEnv("social", budget=5), agents.make("certified-greedy"))
    env, agent, what = IMMAEnv(graph, beta=1), make(), f"certified-greedy, {graph}"
    if epsilon >= 0.5:
        runs = [_play(env, make(), seed) for seed in range(15)]
        figures = {f"seconds, a first episode of {what}": median(sum(x) for x, _ in runs)}
    else:
        runs, what = [_play(env, agent, seed) for seed in range(4)], f"{what}, epsilon {epsilon}"
        figures = {f"seconds, 4 episodes of {what}": sum(sum(x) for x, _ in runs)}
        figures[f"peak MB, {what}"] = peak_megabytes()
    return figures, [actions for _, actions in runs]


def training(threads: int) -> Found:
    """Train `specialist` on `social` for a tenth of its usual steps, with little validation."""
    from agents.learning.command import main

    def train(steps: int) -> list[str]:
        flags = f"--policy specialist --env IMMA-Majority-v0 --steps {steps} --eval-episodes 4"
        flags += f" --threads {threads}"
        with tempfile.TemporaryDirectory() as out, _silence():
            main([*flags.split(), "--checkpoints", "1", "--out", out])
            return [path.name for path in Path(out).glob("weights-*")]  # which hold their hash

    train(1000)
    start = time.perf_counter()
    weights = train(300_000)
    return {"seconds, 300,000 steps of training specialist": time.perf_counter() - start}, weights


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        yield


def first_certified_episode(path: str, threads: int) -> Found:
    imma_env.set_num_threads(threads)
    _play(IMMAEnv("social", budget=5), agents.make("certified-greedy"))
    seconds, actions = _play(IMMAEnv(path, directed=False), agents.make("certified-greedy"))
    what = f"a first episode of certified-greedy on {Path(path).name}"
    return {f"seconds, {what}": sum(seconds), f"peak MB, {what}": peak_megabytes()}, actions


def first_search() -> Found:
    """The process must have an empty cache of kernels."""
    seconds, actions = _play(
        IMMAEnv("social", budget=5, **_MAJORITY), agents.make("search", moves=50)
    )
    return {"seconds to compile search": sum(seconds)}, actions


def loading_arcs() -> Found:
    arcs = _arcs(10**7)
    matrix = scipy.sparse.coo_array((np.ones(len(arcs)), arcs.T))
    loads = [partial(load_graph, source, True) for source in (arcs, matrix)]
    names = [f"seconds to load 10M arcs from {x}" for x in ("an array", "a sparse matrix")]
    return dict(zip(names, in_turns(*loads, repeats=1), strict=True)), loads[1]().fingerprint


def one_pass(name: str) -> Found:
    env = IMMAEnv("epinions", beta=1, max_trials=1, wave="all")
    seconds, actions = _play(env, agents.make(name, one_pass=True))
    return {f"seconds, one pass of {name} on Epinions": sum(seconds)}, actions
