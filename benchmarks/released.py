"""This code beside a released commit's, in turns and each time in a new process.

A job uses only what both have. It returns its figures, and an answer that must be the same.
"""

import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np
import scipy.sparse

import agents
import imma_env
from benchmarks.measure import PAPER_GRAPHS, Row, in_new_process, in_turns
from imma_env import IMMAEnv, load_graph
from imma_env.graphs.generators import uniform

COMMIT = "9b16926"
_ROOT = Path(__file__).parent.parent
_MAJORITY: dict[str, Any] = {"diffusion": "linear-threshold", "threshold": 0.5}
Found = tuple[dict[str, float], object]


def _beside(job: Callable[..., Found], *arguments: object, repeats: int = 1) -> Iterator[Row]:
    """Figures are costs, so the ratio is the released one over ours."""
    if not (folder := _ROOT / "build" / COMMIT).exists():
        archive = ["git", "-C", str(_ROOT), "archive", COMMIT, "agents", "imma_env"]
        packed = subprocess.run(archive, check=True, stdout=subprocess.PIPE).stdout
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", str(folder)], input=packed, check=True)
    runs = [
        [in_new_process(job, *arguments, first=tree)[0] for tree in (_ROOT, folder)]
        for _ in range(repeats)
    ]
    if any(ours[1] != theirs[1] for ours, theirs in runs):
        raise SystemExit(f"{job.__name__}{arguments}: {COMMIT} gives another answer")
    for name in runs[0][0][0]:
        ours, theirs = (median(run[side][0][name] for run in runs) for side in (0, 1))
        yield Row(name, f"{ours:,.4g}", f"{COMMIT} {theirs:,.4g}", theirs / ours)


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


def surveying(name: str) -> Found:
    _play(IMMAEnv("social", budget=5, **_MAJORITY), agents.make(name))
    seconds, actions = _play(IMMAEnv(_arcs(10**7), directed=True, **_MAJORITY), agents.make(name))
    what = f"seconds, {name}, 10M arcs, budget 50"
    return {f"{what}: first choice": seconds[0], f"{what}: episode": sum(seconds)}, actions


def batched_features(env_id: str) -> Found:
    """The actions are those of the most beta times four-hop reach per cost."""
    envs, actions = imma_env.VectorNodeFeatures(gym.make_vec(env_id, 256)), []
    names, table = envs.names, envs.reset(seed=0)[0]
    for _ in range(104):
        column = dict(zip(names, np.moveaxis(table, 2, 0), strict=True))
        merit = column["log_beta"] - column["log_cost"] + column["log_reach_4"]
        actions.append((merit.round(2) - 1e3 * (1 - column["legal"])).argmax(axis=1))
        table = envs.step(actions[-1])[0]

    def replay() -> None:
        envs.reset(seed=0)
        for batch in actions:
            envs.step(batch)

    micro = in_turns(replay)[0] / 256 / len(actions) * 1e6
    return {f"µs a step with node features, 256 copies of {env_id}": micro}, table.shape


def single_steps(env_id: str) -> Found:
    env = gym.make(env_id)
    actions = _play(env.unwrapped, agents.make("max-degree-prob"))[1]  # type: ignore[arg-type]

    def replay() -> None:
        for _ in range(500):
            env.reset(seed=0)
            for action in actions:
                env.step(action)

    return {f"µs a step, {env_id}": in_turns(replay)[0] / 500 / len(actions) * 1e6}, actions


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
        status = Path("/proc/self/status").read_text()
        figures = {f"seconds, 4 episodes of {what}": sum(sum(x) for x, _ in runs)}
        figures[f"peak MB, {what}"] = int(status.split("VmHWM:")[1].split()[0]) / 1024
    return figures, [actions for _, actions in runs]


def loading_arcs() -> Found:
    arcs = _arcs(10**7)
    matrix = scipy.sparse.coo_array((np.ones(len(arcs)), arcs.T))
    loads = [partial(load_graph, source, True) for source in (arcs, matrix)]
    names = [f"seconds to load 10M arcs from {x}" for x in ("an array", "a sparse matrix")]
    return dict(zip(names, in_turns(*loads, repeats=1), strict=True)), loads[1]().fingerprint


def loading_file(path: str) -> Found:
    load = partial(load_graph, path, directed=False)
    return {f"seconds to load {Path(path).name}": in_turns(load)[0]}, load().fingerprint


def surveys() -> Iterator[Row]:
    for name in ("mc-greedy", "credit-greedy"):
        yield from _beside(surveying, name)


def steps() -> Iterator[Row]:
    for job in (single_steps, batched_features):
        for env_id in ("IMMA-v0", "IMMA-Majority-v0"):
            yield from _beside(job, env_id, repeats=7)


def certified() -> Iterator[Row]:
    for graph, epsilon in zip(PAPER_GRAPHS, (0.5, 0.5, 0.1, 0.1), strict=True):
        yield from _beside(certifying, graph, epsilon)


def loads(large_graph: Path | None) -> Iterator[Row]:
    yield from _beside(loading_arcs)
    if large_graph:
        yield from _beside(loading_file, str(large_graph), repeats=3)
