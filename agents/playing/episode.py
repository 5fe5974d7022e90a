"""Play one episode and measure it."""

import functools
import time
from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from numba.core import event

from agents.protocol import Agent
from imma_env import IMMAEnv, Instance
from imma_env.env import play_blindly, true_betas
from imma_env.support.arrays import Array, digest

CURVE_STEPS = 10


class Outcome(NamedTuple):
    """One episode. All but `nodes` are columns of `episodes.csv`, in this order.

    Attributes:
        seconds: The agent's own time.
        world_seed: Replays the episode's world, as `env.reset(seed=world_seed)`.
        actions: A short digest of the actions. Folders from before format 3 lack it.
        actions_id: The whole digest, under which they are stored. Those from before format 4 lack
            it, and the rest.
        curve: The spread once one tenth of the budget is spent, two tenths, and so on to nine.
        nodes: The actions.
    """

    spread: int
    cost: float
    trials: int
    seconds: float
    accepted: int
    invalid_actions: int
    world_seed: int
    actions: str = ""
    actions_id: str = ""
    curve: tuple[int, ...] = ()
    nodes: tuple[int, ...] | None = None


@functools.lru_cache(maxsize=8)  # a set that is chosen once comes again and again
def digests_of(nodes: tuple[int, ...]) -> tuple[str, str]:
    """Return `actions` and `actions_id`. Without a letter, a spreadsheet sees numbers."""
    whole = digest(list(nodes))
    return f"h{whole[:8]}", f"h{whole}"


def replay_actions(
    env: IMMAEnv, world_seed: int, nodes: tuple[int, ...], seconds: float = 0.0
) -> Outcome:
    """Make an agent's trials in a world, without the agent."""
    return _outcome(env, play_blindly(env, world_seed, nodes), world_seed, nodes, seconds)


def nodes_asked(env: IMMAEnv, world_seed: int, nodes: tuple[int, ...]) -> list[int]:
    """Return those of the actions that are trials, and so not masked."""
    infos = play_blindly(env, world_seed, nodes)
    return [node for node, info in zip(nodes, infos, strict=False) if is_trial(info)]


def is_trial(info: dict[str, Any]) -> bool:
    return bool(info["cost"] > 0 and not info["invalid_action"])


def _outcome(
    env: IMMAEnv,
    infos: list[dict[str, Any]],
    world_seed: int,
    nodes: tuple[int, ...],
    seconds: float,
) -> Outcome:
    spent = [info["spent"] for info in infos]
    spreads = [0, *(info["spread"] for info in infos)]
    step = env.instance.budget / CURVE_STEPS * (1 + 1e-9)
    actions, actions_id = digests_of(nodes)
    return Outcome(
        spread=spreads[-1],
        cost=spent[-1],
        trials=sum(map(is_trial, infos)),
        seconds=seconds,
        accepted=sum(info["accepted"] for info in infos),
        invalid_actions=sum(info["invalid_action"] for info in infos),
        world_seed=world_seed,
        actions=actions,
        actions_id=actions_id,
        curve=tuple(spreads[bisect(spent, point * step)] for point in range(1, CURVE_STEPS)),
        nodes=nodes,
    )


class Stopwatch:
    """Adds up the time inside `with`, less the time that Numba spends compiling or loading."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self._start = _now()

    def __exit__(self, *_: object) -> None:
        self.seconds += _now() - self._start


_NUMBA_TIME = event.TimingListener()
event.register("numba:compiler_lock", _NUMBA_TIME)


def _now() -> float:
    """Read a clock that stands still while Numba works."""
    return time.perf_counter() - (_NUMBA_TIME.duration if _NUMBA_TIME.done else 0)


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
        tell_betas: Gets each world's hidden betas before its episode. It is for the oracle.

    Attributes:
        env: It may be replaced between episodes.
        last: The last episode that the agent has played.
    """

    def __init__(
        self,
        env: IMMAEnv,
        agent: Agent,
        set_up_seconds: float = 0,
        tell_betas: Callable[[Array], None] | None = None,
    ) -> None:
        self._tell_betas = tell_betas
        self.env = env
        self._agent = agent
        self._uncharged_seconds = set_up_seconds
        self._original: Instance | None = None
        self.last: Outcome | None = None

    def play(self, world_seed: int, agent_seed: int) -> Outcome:
        """Play one episode, until it ends or the agent stops."""
        observation, info = self.env.reset(seed=world_seed)
        instance = self._instance_for_the_agent()
        if self._tell_betas:
            self._tell_betas(true_betas(self.env))
        stopwatch = Stopwatch()
        with stopwatch:
            self._agent.reset(instance, seed=agent_seed)
        nodes = []
        infos = [info]
        is_over = not self.env.action_masks().any()
        while not is_over:
            with stopwatch:
                action = self._agent.act(observation)
            if action is None:
                infos.append(self.env.end_wave()[-1])  # its pending trials are paid for
                break
            observation, _, is_over, _, info = self.env.step(action)
            nodes.append(int(action))
            infos.append(info)

        seconds = stopwatch.seconds + self._uncharged_seconds
        self._uncharged_seconds = 0
        self.last = _outcome(self.env, infos, world_seed, tuple(nodes), seconds)
        return self.last

    def _instance_for_the_agent(self) -> Instance:
        """Give new objects over the same immutable bytes, so that tampering reaches no one else."""
        if self.env.instance is not self._original:
            self._original = self.env.instance
            self._copy = replace(self._original, graph=replace(self._original.graph))
        return self._copy
