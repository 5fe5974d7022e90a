"""What runs in each process: it is given the envs and agents once, and then episode numbers."""

import sys
import threading
import traceback
from typing import NamedTuple

import cloudpickle

from agents.playing.entrants import Entrant
from agents.playing.episode import Outcome, Player, Stopwatch, episode_seeds
from agents.playing.identity import declared_fingerprint
from agents.playing.seeding import global_generators
from agents.protocol import UnsuitableInstanceError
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
    status: str  # "failed", "skipped" where the agent does not fit, or "replaced" once set aside
    message: str


class Work:
    def __init__(
        self, envs: dict[tuple[str, float], IMMAEnv], entrants: dict[str, Entrant], seed: int
    ) -> None:
        self._envs, self._entrants, self._seed = envs, entrants, seed
        self._players: dict[Cell, Player] = {}

    def run(self, task: Task) -> Outcome | Failure:
        entrant, had_torch = self._entrants[task.cell.agent], "torch" in sys.modules
        world_seed, agent_seed = episode_seeds(self._seed, task.episode)
        try:
            player = self._player(task.cell, entrant)
            with global_generators(agent_seed), entrant.own_imports():
                outcome = player.play(world_seed, agent_seed)
        except UnsuitableInstanceError as error:
            return Failure("skipped", str(error))
        except (Exception, SystemExit):
            self._players.pop(task.cell, None)
            return Failure("failed", f"In episode {task.episode}:\n{traceback.format_exc()}")
        if not had_torch and "torch" in sys.modules and entrant.record.is_own:
            del self._players[task.cell]  # torch was imported too late to be seeded
            return self.run(task)
        return outcome

    def _player(self, cell: Cell, entrant: Entrant) -> Player:
        if cell not in self._players:
            if len(self._players) >= _CACHED_PLAYERS:
                del self._players[next(iter(self._players))]
            build, watch = entrant.builder(), Stopwatch()
            with global_generators(episode_seeds(self._seed, -1)[1]), entrant.own_imports(), watch:
                agent = build()
            if not entrant.error and declared_fingerprint(agent) != entrant.record.declared:
                raise ValueError("the agent's fingerprint has changed since the run began")
            self._players[cell] = Player(self._envs[cell.graph, cell.budget], agent, watch.seconds)
        return self._players[cell]


_installed: dict[str, Work] = {}
_one_at_a_time = threading.Lock()  # a worker's threads share its envs and global generators


def install(run_id: str, payload: bytes) -> None:
    _installed[run_id] = cloudpickle.loads(payload)


def uninstall(run_id: str) -> None:
    _installed.pop(run_id, None)


def run_installed(run_id: str, task: Task) -> tuple[Task, Outcome | Failure]:
    with _one_at_a_time:
        return task, _installed[run_id].run(task)
