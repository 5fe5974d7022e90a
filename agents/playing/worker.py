"""What runs in each process: it is given the envs and agents once, and then episode numbers."""

import sys
import threading
import traceback
from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import cloudpickle

from agents.playing.entrants import Entrant
from agents.playing.episode import (
    EpisodeSeeds,
    Outcome,
    Player,
    Stopwatch,
    episode_seeds,
    replay_actions,
)
from agents.playing.identity import declared_fingerprint
from agents.playing.problems import Problem
from agents.playing.seeding import global_generators
from agents.protocol import UnsuitableInstanceError
from agents.registry import ORACLE
from imma_env import IMMAEnv
from imma_env.support.threads import using_threads

UNSENT = "unsent"  # the status of a task whose agent did not reach its worker intact; never stored
_CACHED_PLAYERS = 2  # tasks come in order, but for a few at the border between two cells


class Cell(NamedTuple):
    """One agent on one instance: a row of the leaderboard."""

    graph: str
    budget: float
    agent: str


class Task(NamedTuple):
    """One episode to play."""

    cell: Cell
    episode: int


class Failure(NamedTuple):
    """Why a cell has no rank."""

    status: str  # "failed", "skipped" where the agent does not fit, or "replaced" once set aside
    message: str


class Work:
    """All that is needed to play a run's tasks. It is sent to each worker once.

    Args:
        problems, entrants: By name.
        threads: For each episode.
    """

    def __init__(
        self,
        problems: dict[str, Problem],
        entrants: dict[str, Entrant],
        seed: int,
        threads: int = 1,
    ) -> None:
        self._problems = problems
        self.entrants = entrants
        self._seed = seed
        self._threads = threads
        self._players: dict[Cell, Player] = {}
        self._objections: dict[str, str | None] = {}  # to playing each agent in this worker

    def with_only(self, names: Iterable[str]) -> "Work":
        """Return the work of some agents, none of which has been built yet."""
        entrants = {name: self.entrants[name] for name in names}
        return Work(self._problems, entrants, self._seed, self._threads)

    def unpack(self) -> None:
        """Receive every agent in a worker, before the play of one can change what another sees."""
        self._objections = {name: entrant.unpack() for name, entrant in self.entrants.items()}

    def run(self, task: Task) -> Outcome | Failure:
        """Play one episode. Whatever the agent raises comes back as a `Failure`."""
        if objection := self._objections.get(task.cell.agent):
            return Failure(UNSENT, objection)
        entrant = self.entrants[task.cell.agent]
        seeds = episode_seeds(self._seed, task.episode)
        had_torch = "torch" in sys.modules
        problem = self._problems[task.cell.graph]
        env = problem.env_of_episode(task.cell.budget, self._seed, task.episode)
        try:
            player = self._player(task.cell, entrant, env)
            if problem.choose_once:
                chosen = player.last or self._play(player, entrant, episode_seeds(self._seed, 0))
                outcome = replay_actions(env, seeds.world, chosen.nodes or (), chosen.seconds)
            else:
                outcome = self._play(player, entrant, seeds)
        except UnsuitableInstanceError as error:
            return Failure("skipped", str(error))
        except (Exception, SystemExit):
            self._players.pop(task.cell, None)
            return Failure("failed", f"In episode {task.episode}:\n{traceback.format_exc()}")
        if not had_torch and "torch" in sys.modules and entrant.record.is_own:
            del self._players[task.cell]  # torch was imported too late to be seeded
            return self.run(task)
        return outcome

    def _play(self, player: Player, entrant: Entrant, seeds: EpisodeSeeds) -> Outcome:
        with global_generators(seeds.agent), entrant.own_context(), using_threads(self._threads):
            return player.play(seeds.world, seeds.agent)

    def _player(self, cell: Cell, entrant: Entrant, env: IMMAEnv) -> Player:
        if cell not in self._players:
            if len(self._players) >= _CACHED_PLAYERS:
                del self._players[next(iter(self._players))]
            self._players[cell] = self._new_player(entrant, env)
        self._players[cell].env = env
        return self._players[cell]

    def _new_player(self, entrant: Entrant, env: IMMAEnv) -> Player:
        build = entrant.builder.ready()
        build_seed = episode_seeds(self._seed, -1).agent
        stopwatch = Stopwatch()
        with global_generators(build_seed), entrant.own_context(), stopwatch:
            agent = build()
        if not entrant.error and declared_fingerprint(agent) != entrant.record.declared:
            raise ValueError("the agent's fingerprint has changed since the run began")
        tell_betas = cast(Any, agent).tell if entrant.record.kind == ORACLE else None
        return Player(env, agent, stopwatch.seconds, tell_betas)


_installed: dict[str, Work] = {}
one_at_a_time = threading.RLock()  # a worker's threads share its envs and global generators


def install(run_id: str, payload: bytes) -> None:
    """Keep a run's pickled `Work` in this worker."""
    work = cloudpickle.loads(payload)
    work.unpack()
    _installed[run_id] = work


def uninstall(run_id: str) -> None:
    _installed.pop(run_id, None)


def run_installed(run_id: str, task: Task) -> tuple[Task, Outcome | Failure]:
    """Play a task of a run that has been installed here."""
    with one_at_a_time:
        return task, _installed[run_id].run(task)
