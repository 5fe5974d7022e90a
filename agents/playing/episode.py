"""Play one episode and measure it."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

from numba.core import event

from agents.protocol import Agent
from imma_env import IMMAEnv, Instance
from imma_env.support.arrays import digest


class Outcome(NamedTuple):
    spread: int
    cost: float
    trials: int
    seconds: float
    accepted: int
    invalid_actions: int
    world_seed: int
    actions: str = ""  # a digest, which folders before format 3 lack


class Stopwatch:
    """Adds up the time inside `with`, less the time that Numba spends compiling or loading."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self._compiling: Any = event.TimingListener()
        event.register("numba:compiler_lock", self._compiling)
        self._start = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        elapsed = time.perf_counter() - self._start
        event.unregister("numba:compiler_lock", self._compiling)
        self.seconds += elapsed - (self._compiling.duration if self._compiling.done else 0)


def episode_seeds(seed: object, episode: int) -> tuple[int, int]:
    """Return the world's seed and the agent's. Neither can be worked out from the other."""
    return int(digest("world", seed, episode)[:12], 16), int(digest("agent", seed, episode)[:8], 16)


class Player:
    """Plays one agent in one env."""

    def __init__(self, env: IMMAEnv, agent: Agent, set_up_seconds: float = 0) -> None:
        self._env, self._agent = env, agent
        self._uncharged_seconds = set_up_seconds
        self._original: Instance | None = None

    def play(self, world_seed: int, agent_seed: int) -> Outcome:
        observation, info = self._env.reset(seed=world_seed)
        if self._env.instance is not self._original:
            # New objects over the same immutable bytes: tampering reaches no one else.
            self._original = self._env.instance
            self._instance = replace(self._original, graph=replace(self._original.graph))
        watch = Stopwatch()
        with watch:
            self._agent.reset(self._instance, seed=agent_seed)
        trials = accepted = invalid_actions = 0
        actions = []
        over = not self._env.action_masks().any()
        while not over:
            with watch:
                action = self._agent.act(observation)
            if action is None:
                break
            observation, _, over, _, info = self._env.step(action)
            actions.append(int(action))
            invalid_actions += info["invalid_action"]
            trials += info["cost"] > 0 and not info["invalid_action"]
            accepted += info["accepted"]
        seconds, self._uncharged_seconds = watch.seconds + self._uncharged_seconds, 0
        counts = (trials, seconds, accepted, invalid_actions)
        # With a letter in front, which keeps a spreadsheet from reading it as a number.
        return Outcome(
            info["spread"], info["spent"], *counts, world_seed, f"h{digest(actions)[:8]}"
        )
