"""Steps a second, for one env and for many."""

from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np

import imma_env  # noqa: F401
from benchmarks.measure import Row, in_turns

STEPS = 50_000
COPIES, VECTOR_STEPS = 256, 200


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
    ours, cartpole = in_turns(_replay("IMMA-v0"), _replay("CartPole-v1"))
    rates = f"{STEPS / ours:,.0f}", f"CartPole-v1 {STEPS / cartpole:,.0f}"
    yield Row("IMMA-v0 steps a second", *rates, cartpole / ours, 1)


def vector() -> Iterator[Row]:
    native = gym.make_vec("IMMA-v0", COPIES)
    sync = gym.make_vec("IMMA-v0", COPIES, vectorization_mode="sync")
    rng, actions = np.random.default_rng(0), []
    observation, _ = native.reset(seed=0)
    for _ in range(VECTOR_STEPS):
        mask = observation["action_mask"]
        actions.append((rng.random(mask.shape) * mask).argmax(axis=1))
        observation = native.step(actions[-1])[0]

    def replay(envs: Any) -> list[np.ndarray]:
        envs.reset(seed=0)
        return [envs.step(batch)[1] for batch in actions]

    if not np.array_equal(replay(native), replay(sync)):
        raise SystemExit("the native and the sync vector env give different rewards")
    ours, theirs = in_turns(lambda: replay(native), lambda: replay(sync))
    steps = COPIES * VECTOR_STEPS
    rates = f"{steps / ours:,.0f}", f"SyncVectorEnv {steps / theirs:,.0f}"
    yield Row(f"steps a second, {COPIES} copies", *rates, theirs / ours, 8)
