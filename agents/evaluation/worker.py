"""What runs in each process: it is given the envs and agents once, and then episode numbers."""

import random
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from agents.evaluation.entrants import Entrant
from agents.evaluation.episode import Outcome, Player, Stopwatch, episode_seeds
from agents.unsuitable import UnsuitableInstanceError
from imma_env import IMMAEnv

_CACHED_PLAYERS = 2  # tasks come in order, but for a few at the border between two cells


class Cell(NamedTuple):
    graph: str
    budget: float
    agent: str


class Task(NamedTuple):
    cell: Cell
    episode: int


class Failure(NamedTuple):
    status: str  # "failed", or "skipped" where the agent does not fit the instance
    message: str


class Work:
    def __init__(
        self, envs: dict[tuple[str, float], IMMAEnv], entrants: dict[str, Entrant], seed: int
    ) -> None:
        self._envs, self._entrants, self._seed = envs, entrants, seed
        self._players: dict[Cell, Player] = {}

    def run(self, task: Task) -> Outcome | Failure:
        world_seed, agent_seed = episode_seeds(self._seed, task.episode)
        try:
            player = self._player(task.cell)
            with _global_generators(agent_seed):
                return player.play(world_seed, agent_seed)
        except UnsuitableInstanceError as error:
            return Failure("skipped", str(error))
        except (Exception, SystemExit):
            self._players.pop(task.cell, None)
            return Failure("failed", f"In episode {task.episode}:\n{traceback.format_exc()}")

    def _player(self, cell: Cell) -> Player:
        if cell not in self._players:
            if len(self._players) >= _CACHED_PLAYERS:
                del self._players[next(iter(self._players))]
            factory, watch = self._entrants[cell.agent].factory(), Stopwatch()
            with _global_generators(episode_seeds(self._seed, -1)[1]), watch:
                agent = factory()
            self._players[cell] = Player(self._envs[cell.graph, cell.budget], agent, watch.seconds)
        return self._players[cell]


@contextmanager
def _global_generators(seed: int) -> Iterator[None]:
    """Make agents that use `random` or `np.random` repeatable, and keep them apart.

    On a cluster this holds for `np.random` alone: Dask's own threads draw from `random`.
    """
    legacy: Any = np.random
    states = random.getstate(), legacy.get_state()
    random.seed(seed)
    legacy.seed(seed)
    try:
        yield
    finally:
        random.setstate(states[0])
        legacy.set_state(states[1])


_installed: dict[str, Work] = {}
_one_at_a_time = threading.Lock()  # a worker's threads share its envs and global generators


def install(run_id: str, payload: bytes) -> None:
    _installed[run_id] = cloudpickle.loads(payload)


def uninstall(run_id: str) -> None:
    _installed.pop(run_id, None)


def run_installed(run_id: str, task: Task) -> tuple[Task, Outcome | Failure]:
    with _one_at_a_time:
        return task, _installed[run_id].run(task)
