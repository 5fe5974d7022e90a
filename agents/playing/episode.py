"""Play one episode and measure it."""

import functools
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from agents.cli.numba_events import listen
from agents.protocol import Agent
from imma_env import IMMAEnv, Instance
from imma_env.env import play_blindly, true_betas
from imma_env.support.arrays import Array, digest


class Outcome(NamedTuple):
    """One episode's figures, in the order of the columns of `episodes.csv`.

    Attributes:
        seconds: The agent's own time.
        world_seed: Replays the episode's world, as `env.reset(seed=world_seed)`.
        actions: A digest of the actions. Folders from before format 3 lack it.
    """

    spread: int
    cost: float
    trials: int
    seconds: float
    accepted: int
    invalid_actions: int
    world_seed: int
    actions: str = ""


class Stopwatch:
    """Adds up the time inside `with`, less the time that Numba spends compiling or loading."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self._start = _clock().now()

    def __exit__(self, *_: object) -> None:
        self.seconds += _clock().now() - self._start


class _Clock:
    """Stands still while Numba works."""

    def __init__(self) -> None:
        self._lost = 0.0
        listen("numba:compiler_lock", self._stop, self._go_on)

    def now(self) -> float:
        return time.perf_counter() - self._lost

    def _stop(self) -> None:
        self._stopped = time.perf_counter()

    def _go_on(self) -> None:
        self._lost += time.perf_counter() - self._stopped


_clock = functools.cache(_Clock)


class EpisodeSeeds(NamedTuple):
    world: int
    agent: int


def episode_seeds(seed: object, episode: int) -> EpisodeSeeds:
    """Return the world's seed and the agent's. Neither can be worked out from the other."""
    world = int(digest("world", seed, episode)[:12], 16)
    agent = int(digest("agent", seed, episode)[:8], 16)
    return EpisodeSeeds(world, agent)


class Player:
    """Plays one agent in one env.

    Args:
        set_up_seconds: What building the agent took. It is charged to the first episode.
        tell_betas: Gets each world's hidden betas before its episode. It is for the unranked mark.

    Attributes:
        actions, seconds: Those of the last episode that the agent has played.
        asked: Its actions that were trials, and so not masked.
    """

    def __init__(
        self,
        env: IMMAEnv,
        agent: Agent,
        set_up_seconds: float = 0,
        tell_betas: Callable[[Array], None] | None = None,
    ) -> None:
        self._tell_betas = tell_betas
        self._env = env
        self._agent = agent
        self._uncharged_seconds = set_up_seconds
        self._original: Instance | None = None
        self.actions: list[int] = []
        self.asked: list[int] = []
        self.seconds: float | None = None

    def play(self, world_seed: int, agent_seed: int) -> Outcome:
        """Play one episode, until it ends or the agent stops."""
        observation, info = self._env.reset(seed=world_seed)
        instance = self._instance_for_the_agent()
        if self._tell_betas:
            self._tell_betas(true_betas(self._env))
        stopwatch = Stopwatch()
        with stopwatch:
            self._agent.reset(instance, seed=agent_seed)
        self.actions = []
        self.asked = []
        infos = [info]
        is_over = not self._env.action_masks().any()
        while not is_over:
            with stopwatch:
                action = self._agent.act(observation)
            if action is None:
                infos.append(self._env.end_wave()[-1])  # its pending trials are paid for
                break
            observation, _, is_over, _, info = self._env.step(action)
            self.actions.append(int(action))
            if info["cost"] > 0 and not info["invalid_action"]:
                self.asked.append(int(action))
            infos.append(info)

        self.seconds = stopwatch.seconds + self._uncharged_seconds
        self._uncharged_seconds = 0
        return self._outcome(infos, world_seed)

    def play_again(self, world_seed: int) -> Outcome:
        """Make the last episode's trials in another world, without the agent."""
        return self._outcome(play_blindly(self._env, world_seed, self.actions), world_seed)

    def _outcome(self, infos: list[dict[str, Any]], world_seed: int) -> Outcome:
        return Outcome(
            spread=infos[-1]["spread"],
            cost=infos[-1]["spent"],
            trials=sum(each["cost"] > 0 and not each["invalid_action"] for each in infos),
            seconds=self.seconds or 0.0,
            accepted=sum(each["accepted"] for each in infos),
            invalid_actions=sum(each["invalid_action"] for each in infos),
            world_seed=world_seed,
            actions=f"h{digest(self.actions)[:8]}",  # with a letter, or a spreadsheet sees a number
        )

    def _instance_for_the_agent(self) -> Instance:
        """Give new objects over the same immutable bytes, so that tampering reaches no one else."""
        if self._env.instance is not self._original:
            self._original = self._env.instance
            self._copy = replace(self._original, graph=replace(self._original.graph))
        return self._copy
