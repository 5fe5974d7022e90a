"""Steps a second, for one env and for many."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

import imma_env
from benchmarks.measure import Row, in_turns, new_process

STEPS = 50_000
COPIES, VECTOR_STEPS = 256, 200
_LOOPING_RELEASE = "2d73269"


def _replay(env_id: str) -> Callable[[], object]:
    """Record random legal actions first, so that choosing them is timed on neither side."""
    env = gym.make(env_id)
    env.action_space.seed(0)
    observation, _ = env.reset(seed=0)
    actions = []
    for _ in range(STEPS):
        mask = observation["action_mask"] if isinstance(observation, dict) else None
        actions.append(int(env.action_space.sample(mask)))
        observation, _, terminated, truncated, _ = env.step(actions[-1])
        if terminated or truncated:
            observation, _ = env.reset()

    def replay() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return replay


def single() -> Iterator[Row]:
    ids = ("IMMA-v0", "IMMA-Threshold-v0", "IMMA-Majority-v0")
    *times, cartpole = in_turns(*map(_replay, (*ids, "CartPole-v1")))
    for env_id, ours in zip(ids, times, strict=True):
        rates = f"{STEPS / ours:,.0f}", f"CartPole-v1 {STEPS / cartpole:,.0f}"
        yield Row(f"steps a second, {env_id}", *rates, cartpole / ours)


def vector() -> Iterator[Row]:
    yield _beside_sync("IMMA-v0", VECTOR_STEPS, with_features=False)


def features() -> Iterator[Row]:
    yield _beside_sync("IMMA-v0", 60, with_features=True)
    yield _beside_sync("IMMA-Random-v0", 30, with_features=True)


def _beside_sync(env_id: str, count: int, with_features: bool) -> Row:
    bare: Any = gym.make_vec(env_id, COPIES)
    native = imma_env.VectorNodeFeatures(bare) if with_features else bare
    sync = gym.make_vec(env_id, COPIES, "sync", wrappers=[imma_env.NodeFeatures] * with_features)
    rng, actions = np.random.default_rng(0), []
    native.reset(seed=0)
    for _ in range(count):
        mask = bare.action_masks()
        actions.append((rng.random(mask.shape) * mask).argmax(axis=1))
        native.step(actions[-1])

    def replay(envs: Any) -> Any:
        envs.reset(seed=0)
        for batch in actions:
            result = envs.step(batch)
        return result

    if not data_equivalence(replay(native), replay(sync), exact=True):
        raise SystemExit("the native and the sync vector env give different results")
    ours, theirs = in_turns(lambda: replay(native), lambda: replay(sync), repeats=3, warm=False)
    rates = f"{COPIES * count / ours:,.0f}", f"SyncVectorEnv {COPIES * count / theirs:,.0f}"
    what = f"{env_id} with node features" if with_features else env_id
    return Row(f"steps a second, {COPIES} copies of {what}", *rates, theirs / ours)


def graph_batches() -> Iterator[Row]:
    """`GraphVectorEnv` beside the release whose form of it looped over single envs."""
    root = Path(__file__).parent.parent
    archive = ["git", "-C", str(root), "archive", _LOOPING_RELEASE, "imma_env"]
    with tempfile.TemporaryDirectory() as release:
        packed = subprocess.run(archive, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", release], input=packed, check=True)
        for case in product(("the cascade", "majority"), ("a list", "new graphs")):
            with (
                new_process(batch_rate, *case, first=root) as ours,
                new_process(batch_rate, *case, first=release) as theirs,
            ):
                turns = [(ours()[0], theirs()[0]) for _ in range(8)]
            new, old = np.median(turns[1:], axis=0)  # the first turn compiles
            measure = "steps a second, 64 graphs under {} from {}".format(*case)
            yield Row(measure, f"{new:,.0f}", f"{_LOOPING_RELEASE} {old:,.0f}", new / old)


def batch_rate(model: str, source: str) -> float:
    """Ask random legal nodes on graphs of 50 to 200 nodes. Ended episodes begin anew at once."""
    majority: dict[str, Any] = {"diffusion": "linear-threshold", "threshold": 0.5}
    draw = imma_env.GeneratedInstances((50, 200), **majority if model == "majority" else {})
    rng, seconds = np.random.default_rng(0), 0.0
    instances = [draw(rng) for _ in range(256)]
    envs = imma_env.GraphVectorEnv(
        instances if source == "a list" else draw, 64, autoreset_mode="SameStep"
    )
    batch, _ = envs.reset(seed=0)
    for _ in range(VECTOR_STEPS):
        legal = np.flatnonzero(batch.mask)
        firsts = np.searchsorted(legal, batch.ptr)
        actions = legal[rng.integers(firsts[:-1], firsts[1:])] - batch.ptr[:-1]
        start = time.perf_counter()
        batch = envs.step(actions)[0]
        seconds += time.perf_counter() - start
    return 64 * VECTOR_STEPS / seconds
