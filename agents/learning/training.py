"""The training loop of every policy: learn a round, validate, save."""

import math
import shlex
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import configure

from agents.learning import checkpoint
from agents.learning.config import TrainConfig
from agents.learning.curve import draw_curve
from agents.learning.gnn.learner import ImitationLearner
from agents.learning.learner import Learner
from agents.learning.mpnn.learner import ManyGraphsLearner
from agents.learning.ppo.learner import PPOLearner
from agents.learning.specialist.learner import RewardLearner
from agents.migrations import Arguments, former_defaults
from agents.playing.episode import Player, episode_seeds
from agents.playing.problems import arguments_of, fingerprint
from agents.protocol import Agent
from agents.registry import BASELINES, first_that_fits, fits, make
from agents.support.files import versions
from agents.support.spelling import instance_flags
from agents.support.terminal import progress_bar, say
from imma_env import IMMAEnv, Instance
from imma_env.graphs.generators import RANDOM
from imma_env.registration import IDS
from imma_env.support.arrays import Array, digest

_LEARNERS: dict[str, Callable[[TrainConfig], Learner]] = {
    "ppo": PPOLearner,
    "gnn": ImitationLearner,
    "mpnn": ManyGraphsLearner,
    "specialist": RewardLearner,
}


def train(
    config: TrainConfig, command: str, last: checkpoint.Checkpoint | None, is_usual_length: bool
) -> None:
    """Train a policy into `config.out`.

    Args:
        command: The command line, for the record.
        last: The checkpoint to go on from, if any.
        is_usual_length: Whether the learner may choose the number of steps.
    """
    torch.set_num_threads(1)  # more threads would add in another order
    _Run(config, last, is_usual_length).train(command)


def write_out_former_defaults(record: checkpoint.RunRecord) -> None:
    """Add to the settings of a run from before 0.2.0 those that read its files as it did."""
    if "check" in record["config"]:
        return
    stored = TrainConfig(**record["config"])

    def settings(further: Arguments) -> Arguments:
        return record["config"] | {name: _as_flag(value) for name, value in further.items()}

    def is_right(further: Arguments) -> bool:
        envs = _LEARNERS[stored.policy](TrainConfig(**settings(further))).validation_envs
        return digest(*map(fingerprint, envs)) == record["instances"]

    given = arguments_of(stored.env or stored.graph or RANDOM) | stored.given_arguments()
    record["config"] = settings(former_defaults(given, is_right) or {})


def _as_flag(value: Any) -> Any:
    return (
        [value[key] for key in value if key != "distribution"] if isinstance(value, dict) else value
    )


class _Run:
    """One call of `train.py`: a learner, the envs that validate it, and the run's record."""

    def __init__(
        self, config: TrainConfig, last: checkpoint.Checkpoint | None, is_usual_length: bool
    ) -> None:
        self._began = time.perf_counter()
        self._config = config
        self._last = last
        self._earlier_seconds = last.record["seconds"] if last else 0
        self._learner = _LEARNERS[config.policy](config)
        if is_usual_length and isinstance(self._learner, RewardLearner):
            config.steps = self._learner.usual_steps()
        self._envs = self._learner.validation_envs
        if config.env or config.graph:
            say(f"{config.graph or config.env}: {self._envs[0].instance.graph}")
        self._instances = digest(*map(fingerprint, self._envs))
        if last and last.record["instances"] != self._instances:
            raise ValueError(
                f"the graph or nodes table of {config.out} has changed; start a new run"
            )
        self._baselines = _fitting(BASELINES, self._envs)
        self._rules = _fitting(self._learner.rules, self._envs)
        self._baseline = self._baselines[0] if len(set(self._baselines)) == 1 else "greedy"
        self._rule = next(name for name in self._learner.rules if name in self._rules)

    def train(self, command: str) -> None:
        config, last = self._config, self._last
        logs = config.out / "tensorboard"
        replaces_a_run = config.overwrite and checkpoint.saved_in(config.out)
        outdated_logs = list(logs.glob("events.*")) if replaces_a_run else []
        with progress_bar() as bar:
            task = bar.add_task(f"playing {self._baseline}", total=config.steps)

            def report(steps: int) -> None:
                bar.update(task, completed=min(steps, config.steps))

            record = last.record if last else self._new_record(command)
            record["device"] = config.device
            with closing(configure(str(logs), ["tensorboard"])) as log:
                self._learner.start(record, last.tensors if last else None, log)
                bar.update(task, description="training")
                report(record["steps"])
                while record["steps"] < config.steps:
                    end = record["steps"] + math.ceil(config.steps / config.checkpoints)
                    record["steps"] = self._learner.learn_until(min(end, config.steps), report)
                    percent = self._validate_and_save(record)
                    while outdated_logs:  # of an overwritten run, which now has its replacement
                        outdated_logs.pop().unlink(missing_ok=True)
                    log.record("eval/percent_of_baseline", percent)
                    log.dump(record["steps"])
                    draw_curve(config.out / checkpoint.CURVE, record, self._baseline, self._rule)
                    bar.update(task, description=f"{percent:.1f}% of {self._baseline}")
        self._report_best(record)

    def _new_record(self, command: str) -> checkpoint.RunRecord:
        """Play the baseline and the fixed rule in the validation worlds."""
        episodes = max(self._config.eval_episodes or self._learner.validation_episodes(), 4)
        baseline_spreads = _spreads(self._envs, episodes, list(map(make, self._baselines)))
        if not baseline_spreads.any():
            raise ValueError(f"{self._baseline} reaches no one here; raise budget or beta")
        rule_spreads = _spreads(self._envs, episodes, list(map(make, self._rules)))
        return {
            "command": command,
            "config": self._config.settings(),
            "versions": versions(),
            "instances": self._instances,
            "steps": 0,
            "curve": [],
            "rule_percent": self._learner.percent(rule_spreads, baseline_spreads).value,
            "baseline_spreads": baseline_spreads.tolist(),
        }

    def _validate_and_save(self, record: checkpoint.RunRecord) -> float:
        """Add a point to the learning curve, save a checkpoint, and return the point's value."""
        learner, baseline_spreads = self._learner, np.array(record["baseline_spreads"])
        agents = [learner.agent() for _ in self._envs]
        spreads = _spreads(self._envs, len(baseline_spreads), agents)
        percent = learner.percent(spreads, baseline_spreads)
        is_best = all(percent.value >= point["value"] for point in record["curve"])
        if self._earlier_seconds is not None:
            seconds = self._earlier_seconds + time.perf_counter() - self._began
            record["seconds"] = max(round(seconds, 1), 0.1)  # the tables show no time for 0
        record["curve"].append({"steps": record["steps"], **percent._asdict()})
        checkpoint.save(self._config.out, record, learner.state(), is_best)
        return percent.value

    def _report_best(self, record: checkpoint.RunRecord) -> None:
        best = max(reversed(record["curve"]), key=lambda point: point["value"])
        say(
            f"best checkpoint: step {best['steps']:,}, {best['value']:.1f}% of {self._baseline} in "
            f"the worlds that chose it ({self._rule}: {record['rule_percent']:.1f}%)"
        )
        flags = _test_flags(self._config, self._envs[0], self._baseline)
        say(f"test it in new worlds: imma-evaluate {flags}")


def _test_flags(config: TrainConfig, env: IMMAEnv, baseline: str) -> str:
    """Return the flags that set the policy beside the best agents that do not learn."""
    policy = shlex.quote(f"{config.policy},path={config.out}")
    agents = f"--agents {baseline} {_best_rivals(env.instance)} {policy}"
    if source := config.graph or config.env:
        settings = IDS.get(config.env or "", {}) if config.graph else {}
        given = settings | config.given_arguments() | {"graph": source}
        plurals = {"graph": "graphs", "budget": "budgets"}
        where = instance_flags({plurals.get(name, name): given[name] for name in given})
        return f"{where} {agents}"
    if config.policy == "gnn" or (config.policy == "mpnn" and env.instance.model.synergy):
        return f"--suite generated --standard --agents {policy}"
    return agents


def _best_rivals(instance: Instance) -> str:
    if instance.model.synergy:
        return "draft-greedy wave-search" if instance.wave > 1 else "draft-greedy search"
    has_pool = not instance.is_papers_setting and fits("pooled-greedy", instance)
    return "pooled-greedy max-reach" if has_pool else "max-reach"


def _fitting(names: Sequence[str], envs: list[IMMAEnv]) -> list[str]:
    return [first_that_fits(names, env.instance) for env in envs]


def _spreads(envs: list[IMMAEnv], episodes: int, agents: list[Agent]) -> Array:
    """Play each env with its agent, in worlds that neither training nor any leaderboard uses."""
    spreads = np.zeros(episodes, np.int64)
    for first, env in enumerate(envs[:episodes]):
        player = Player(env, agents.pop(0))  # popped, so that its samples are freed in turn
        for episode in range(first, episodes, len(envs)):
            spreads[episode] = player.play(*episode_seeds("validation", episode)).spread
    return spreads
