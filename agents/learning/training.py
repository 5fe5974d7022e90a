"""The training loop of every policy: learn a round, validate, save."""

import re
import shlex
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch
from stable_baselines3.common.logger import configure

from agents.cli.flags import instance_flags
from agents.cli.terminal import progress_bar, say
from agents.learning import checkpoint
from agents.learning.config import TrainConfig
from agents.learning.curve import draw_curve
from agents.learning.gnn.learner import ImitationLearner
from agents.learning.learner import Learner
from agents.learning.ppo.learner import PPOLearner
from agents.learning.specialist.learner import RewardLearner
from agents.playing.episode import Player, episode_seeds
from agents.playing.problems import fingerprint
from agents.protocol import Agent
from agents.registry import BASELINES, first_that_fits, make
from agents.support.files import versions
from imma_env import IMMAEnv
from imma_env.registration import IDS
from imma_env.support.arrays import Array, digest

_LEARNERS: dict[str, Callable[[TrainConfig], Learner]] = {
    "ppo": PPOLearner,
    "gnn": ImitationLearner,
    "specialist": RewardLearner,
}


def train(
    config: TrainConfig, command: str, last: checkpoint.Checkpoint | None, is_usual_length: bool
) -> None:
    torch.set_num_threads(1)  # more threads would add in another order
    # A run from before times were kept has none.
    began, earlier = time.perf_counter(), last.record.get("seconds") if last else 0
    learner = _LEARNERS[config.policy](config)
    if is_usual_length and isinstance(learner, RewardLearner):
        config.steps = learner.usual_steps()
    envs = learner.validation_envs
    if config.env or config.graph:
        say(f"{config.graph or config.env}: {envs[0].instance.graph}")
    instances = digest(*map(fingerprint, envs))
    if last and last.record["instances"] != instances:
        raise ValueError(f"the graph or nodes table of {config.out} has changed; start a new run")
    episodes = max(config.eval_episodes or learner.validation_episodes(), 4)
    validate = partial(_spreads, envs, len(last.record["baseline_spreads"]) if last else episodes)
    baselines, rules = _fitting(BASELINES, envs), _fitting(learner.rules, envs)
    baseline = baselines[0] if len(set(baselines)) == 1 else "greedy"
    rule = next(name for name in learner.rules if name in rules)
    logs = config.out / "tensorboard"
    outdated_logs = [] if last else list(logs.glob("events.*"))

    with progress_bar() as bar:
        task = bar.add_task(f"playing {baseline}", total=config.steps)
        if last:
            record = last.record
        else:
            spreads = validate(list(map(make, baselines)))
            if not spreads.any():
                raise ValueError(f"{baseline} reaches no one here; raise budget or beta")
            record = {"command": command, "config": config.settings(), "versions": versions()}
            record |= {"instances": instances, "steps": 0, "curve": []}
            record["rule_percent"] = learner.percent(
                validate(list(map(make, rules))), spreads
            ).value
            record["baseline_spreads"] = spreads.tolist()
        log = configure(str(logs), ["tensorboard"])
        try:
            learner.start(record, last.tensors if last else None, log)
            bar.update(task, description="training", completed=min(record["steps"], config.steps))
            while record["steps"] < config.steps:
                steps = learner.learn_round(
                    lambda x: bar.update(task, completed=min(x, config.steps))
                )
                spreads = validate([learner.agent() for _ in envs])
                percent = learner.percent(spreads, np.array(record["baseline_spreads"]))
                is_best = all(percent.value >= point["value"] for point in record["curve"])
                record["steps"] = steps
                if earlier is not None:
                    record["seconds"] = round(earlier + time.perf_counter() - began, 1)
                record["curve"].append({"steps": steps, **percent._asdict()})
                checkpoint.save(config.out, record, learner.state(), is_best)
                while outdated_logs:  # of an overwritten run, which now has its replacement
                    outdated_logs.pop().unlink(missing_ok=True)
                log.record("eval/percent_of_baseline", percent.value)
                log.dump(steps)
                draw_curve(config.out / "learning_curve.png", record, baseline, rule)
                bar.update(task, description=f"{percent.value:.1f}% of {baseline}")
        finally:
            log.close()
    best = max(reversed(record["curve"]), key=lambda point: point["value"])
    say(
        f"best checkpoint: step {best['steps']:,}, {best['value']:.1f}% of {baseline} in the "
        f"worlds that chose it ({rule}: {record['rule_percent']:.1f}%)"
    )
    say(f"test it in new worlds: imma-evaluate {_test_flags(config, envs[0], baseline)}")


def _test_flags(config: TrainConfig, env: IMMAEnv, baseline: str) -> str:
    """Set the policy beside the best agents that do not learn."""
    where, plans = "", bool(env.instance.model.synergy)
    if source := config.graph or config.env:
        settings = IDS.get(config.env or "", {}) if config.graph else {}
        flags = instance_flags(settings | config.given_arguments() | {"graph": source})
        where = re.sub(r"(^| )--(graph|budget) ", r"\1--\2s ", flags) + " "
    elif config.policy == "gnn":
        where, baseline, plans = "--suite majority ", "mc-greedy", True
    rivals = "draft-greedy search" if plans else "max-reach"
    return (
        f"{where}--agents {baseline} {rivals} {shlex.quote(f'{config.policy},path={config.out}')}"
    )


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
