"""`check_agent`: tries an agent on small instances, and names every fault that it shows."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cloudpickle
import numpy as np

from agents.playing.builders import agent_builder
from agents.playing.episode import Player, episode_seeds
from agents.playing.repeating import Finding, Played, Result, check_play, first_difference
from agents.playing.seeding import global_generators
from agents.playing.worker import Cell, Failure, Task
from agents.protocol import Agent, UnsuitableInstanceError
from imma_env import HiddenBeta, IMMAEnv, Instance, Uniform
from imma_env.problem.observation import Observation
from imma_env.support.checks import check_action

_EPISODES = 6
_MAJORITY: dict[str, Any] = {"diffusion": "linear-threshold", "threshold": 0.5}
_SETTINGS: dict[str, dict[str, Any]] = {
    "the cascade": {},
    "a hard budget": {"budget_rule": "hard", "cost": np.resize([0.5, 1, 3], 34)},
    "hidden betas": {"beta": HiddenBeta()},
    "waves": {"wave": 2},
    "the classic problem": {"beta": 1, "max_trials": 1, "wave": "all"},
    "known thresholds": _MAJORITY,
    "hidden thresholds": _MAJORITY | {"threshold": Uniform(0.3, 0.7)},
    "thresholds in waves": _MAJORITY | {"wave": 2},
    "thresholds with no luck": _MAJORITY | {"beta": 1, "max_trials": 1},
}
_FAULTS = {
    Finding.ERRATIC: "it cannot repeat an episode, so it makes unseeded draws or keeps state "
    "outside itself; seed every generator from reset's seed",
    Finding.REMEMBERS: "its play depends on earlier episodes, so it has a memory; let reset "
    "forget them",
    Finding.DIFFERENT: "a new object plays otherwise than the first did, so its play depends on "
    "earlier episodes, through a memory in its class, a global or a file",
}


def check_agent(agent: Any, instance: Instance | None = None) -> None:
    """Check that an agent keeps the rules of the leaderboard.

    It looks for errors, illegal actions, changes to the observation, unseeded draws, memory across
    episodes, a false `is_deterministic`, and a failure to pickle. As on the leaderboard, the global
    generators of `random`, NumPy and torch are seeded for each episode.

    Args:
        agent: An agent, which is copied, or its class or factory, or a text as on the command line.
        instance: The one to try. By default a small one of each setting that the agent accepts.

    Raises:
        ValueError: If the agent has faults. The message lists them all.
    """
    try:
        build = agent_builder(agent)
    except TypeError:
        if not hasattr(agent, "act"):
            raise
        build = lambda: copy.copy(agent)  # noqa: E731  # the pickling below names the fault
    if instance is None:
        envs = {name: IMMAEnv("karate", budget=5, **each) for name, each in _SETTINGS.items()}
    else:
        envs = {"the instance": IMMAEnv.from_instance(instance)}
    trials = {name: _Trial(build, env) for name, env in envs.items()}
    settings_by_fault: dict[str, list[str]] = {}
    for name, trial in trials.items():
        for fault in trial.run():
            settings_by_fault.setdefault(fault, []).append(name)
    lines = [f"{fault} (in {', '.join(names)})" for fault, names in settings_by_fault.items()]
    if all(trial.refusal for trial in trials.values()):
        refusal = next(iter(trials.values())).refusal
        lines.append(f"it declines all that was tried ({refusal}); pass one that fits as instance=")
    if lines:
        raise ValueError("\n- ".join(["the agent has faults:", *lines]))


class _Trial:
    """Plays an agent in one env. It stands between the two, as the agent that the env sees.

    Attributes:
        refusal: Why the agent declines the instance, if it does.
    """

    def __init__(self, build: Callable[[], Agent], env: IMMAEnv) -> None:
        self._build = build
        self._env = env
        self._agent: Any = None
        self._faults: list[str] = []
        self.refusal: str | None = None

    def run(self) -> list[str]:
        """Return the faults."""
        tasks = [Task(Cell("", 0, ""), episode) for episode in range(_EPISODES)]
        before = dict(self._play(tasks))
        if self.refusal:
            return []
        self._check_pickling()
        if len(before) == len(tasks) and not isinstance(before[tasks[-1]], Failure):
            self._check_replays(before, tasks)
        return list(dict.fromkeys(self._faults))

    def _check_replays(self, before: dict[Task, Result], tasks: list[Task]) -> None:
        finding = check_play(self._play, before, [tasks[::-1]])
        if finding in _FAULTS:
            return self._faults.append(_FAULTS[finding])
        is_deterministic = getattr(self._agent, "is_deterministic", False) is True
        if is_deterministic and first_difference(self._play(tasks, other_seeds=True), before):
            self._faults.append("it has is_deterministic, but its play depends on its seed")

    def _play(self, tasks: Sequence[Task], other_seeds: bool = False) -> Iterator[Played]:
        """Play with a new object, up to the first error."""
        task = tasks[0]
        try:
            with global_generators(0):
                self._agent = self._build()
            player = Player(self._env, self)
            for task in tasks:
                world_seed, agent_seed = episode_seeds("check", task.episode)
                agent_seed ^= other_seeds
                with global_generators(agent_seed):
                    outcome = player.play(world_seed, agent_seed)
                yield task, outcome
        except UnsuitableInstanceError as error:
            self.refusal = str(error) or "no reason given"
        except (Exception, SystemExit) as error:
            self._faults.append(f"it raises {error!r:.200}")
            yield task, Failure("failed", "")

    def _check_pickling(self) -> None:
        try:
            cloudpickle.loads(cloudpickle.dumps(self._agent))
        except Exception as error:
            self._faults.append(
                f"it cannot be pickled ({error}), as copies and workers need; leave locks, files "
                "and generators out of its state"
            )

    def reset(self, instance: Instance, seed: int | None = None) -> None:
        self._agent.reset(instance, seed=seed)

    def act(self, observation: Observation) -> int | None:
        given = {key: values.copy() for key, values in observation.items()}
        action = self._agent.act(given)
        for key, values in observation.items():
            if not np.array_equal(given.get(key), values):  # type: ignore[arg-type]
                self._faults.append(f"it changes the observation's {key!r}; work on a copy")
        if action is None:
            return None
        try:
            node = check_action(action, len(observation["action_mask"]))
        except ValueError:
            self._faults.append("it takes an illegal action, which is no node's number")
            return None
        if not observation["action_mask"][node]:
            self._faults.append("it takes an illegal action; choose where action_mask is 1")
        return node
