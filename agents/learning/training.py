"""Training in rounds. Each round seeds itself, so a resumed run equals an unbroken one."""

import io
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from matplotlib.figure import Figure
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import DummyVecEnv

from agents import make
from agents.evaluation.episode import Player, episode_seeds
from agents.evaluation.files import versions, write_atomically
from agents.evaluation.problems import fingerprint
from agents.evaluation.statistics import Estimate, percent_interval
from agents.evaluation.terminal import progress_bar, say
from agents.learning import checkpoint
from agents.learning.agent import ScorerAgent
from agents.learning.config import TrainConfig
from agents.learning.curriculum import COPIES, training_arguments
from agents.learning.policy import NodePolicy
from agents.learning.wrappers import ExpectedReward, Shortlist
from agents.protocol import Agent
from imma_env import IMMAEnv, NodeFeatures
from imma_env.arrays import Array, digest

BASELINE, RULE = "sampled-greedy", "max-reach"


def train(config: TrainConfig, command: str, last: checkpoint.Checkpoint | None) -> None:
    torch.set_num_threads(1)  # more threads would add in another order
    arguments = training_arguments(config)
    eval_envs = [IMMAEnv(**each) for each in arguments]
    graph = eval_envs[0].instance.graph
    if config.env or config.graph:
        say(f"{config.graph or config.env}: {graph}")
    instances = digest(*map(fingerprint, eval_envs))
    if last and last.record["instances"] != instances:
        raise ValueError(f"the graph or nodes table of {config.out} has changed; start a new run")
    episodes = config.eval_episodes or min(256, 200_000 // graph.num_nodes, config.steps // 200)
    validate = partial(_spreads, eval_envs, max(episodes, 4))

    with progress_bar() as bar:
        task = bar.add_task(f"playing {BASELINE}", total=config.steps)
        record = last.record if last else _first_record(config, command, instances, validate)
        baseline = np.array(record["baseline_spreads"])
        model = _build_model(config, arguments, scale=max(1.0, baseline.mean() / 4))
        policy: Any = model.policy
        if last:
            policy.load_training_state(last.tensors)
        model.num_timesteps = record["steps"]
        model.set_logger(configure(str(config.out / "tensorboard"), ["tensorboard"]))

        def on_step(*_: object) -> bool:
            bar.update(task, completed=min(model.num_timesteps, config.steps))
            share_left = max(0.0, 1 - (model.num_timesteps - 1) / (config.steps + rollout))
            model.lr_schedule = lambda _: config.learning_rate * share_left
            return True

        rollout = model.n_steps * COPIES
        round_steps = rollout * math.ceil(config.steps / config.checkpoints / rollout)
        bar.update(task, description="training", completed=min(record["steps"], config.steps))
        while model.num_timesteps < config.steps:
            _reseed(model, config.seed)
            steps = min(round_steps, config.steps - model.num_timesteps)
            model.learn(steps, ConvertCallback(on_step), reset_num_timesteps=False)
            percent = _percent(validate(ScorerAgent(policy.scorer)), baseline)
            is_best = all(percent.value >= point["value"] for point in record["curve"])
            record["steps"] = model.num_timesteps
            record["curve"].append({"steps": model.num_timesteps, **percent._asdict()})
            checkpoint.save(config.out, record, policy.training_state(), is_best)
            model.logger.record("eval/percent_of_baseline", percent.value)
            model.logger.dump(model.num_timesteps)
            _draw_curve(config.out / "learning_curve.png", record)
            bar.update(task, description=f"{percent.value:.1f}% of {BASELINE}")
        model.logger.close()
    best = max(reversed(record["curve"]), key=lambda point: point["value"])
    say(
        f"best checkpoint: step {best['steps']:,}, {best['value']:.1f}% of {BASELINE} in the "
        f"worlds that chose it ({RULE}: {record['rule_percent']:.1f}%)"
    )
    say(f"test it in new worlds: imma-evaluate --agents {BASELINE} {RULE} ppo,path={config.out}")


def _first_record(
    config: TrainConfig, command: str, instances: str, validate: Callable[[Agent], Array]
) -> dict[str, Any]:
    baseline = validate(make(BASELINE))
    if not baseline.any():
        raise ValueError(f"{BASELINE} reaches no one here; raise budget or beta")
    return {
        "command": command,
        "config": config.settings(),
        "versions": versions(),
        "instances": instances,
        "steps": 0,
        "curve": [],
        "rule_percent": _percent(validate(make(RULE)), baseline).value,
        "baseline_spreads": baseline.tolist(),
    }


def _build_model(config: TrainConfig, arguments: list[dict[str, Any]], scale: float) -> MaskablePPO:
    def make_env(each: dict[str, Any]) -> Shortlist:
        return Shortlist(NodeFeatures(ExpectedReward(IMMAEnv(**each), scale)))

    envs = DummyVecEnv([partial(make_env, each) for each in arguments])
    steps_per_copy = int(np.clip(config.steps // COPIES, 2, 128))
    return MaskablePPO(
        NodePolicy,
        envs,
        n_steps=steps_per_copy,
        batch_size=steps_per_copy * COPIES // 8,
        n_epochs=3,
        learning_rate=config.learning_rate,
        gamma=config.gamma,
        gae_lambda=config.gae_lambda,
        ent_coef=config.entropy,
        policy_kwargs={"hidden_units": config.hidden_units},
        seed=episode_seeds("weights", config.seed)[1],
        device="cpu",
    )


def _reseed(model: MaskablePPO, seed: int) -> None:
    model.set_random_seed(episode_seeds(("training", seed), model.num_timesteps)[1])
    model.set_env(model.get_env(), force_reset=True)  # type: ignore[arg-type]


def _spreads(envs: list[IMMAEnv], episodes: int, agent: Agent) -> Array:
    """Play in worlds that neither training nor any leaderboard uses."""
    players = [Player(env, agent) for env in envs]
    return np.array(
        [
            players[episode % len(players)].play(*episode_seeds("validation", episode)).spread
            for episode in range(episodes)
        ]
    )


def _percent(spreads: Array, baseline: Array) -> Estimate:
    percent = percent_interval(spreads, baseline)
    assert percent is not None
    return percent


def _draw_curve(path: Path, record: dict[str, Any]) -> None:
    keys = ("steps", "value", "low", "high")
    steps, value, low, high = (np.array([x[key] for x in record["curve"]], float) for key in keys)
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(steps, value, "o-", color="#0072B2", label="policy, with its 95% interval")
    axes.fill_between(steps, low, high, color="#0072B2", alpha=0.2, linewidth=0)
    axes.axhline(100, color="black", linewidth=1, label=BASELINE)
    axes.axhline(record["rule_percent"], color="#D55E00", linestyle="--", label=RULE)
    axes.set(xlabel="steps", ylabel=f"spread, % of {BASELINE}", xlim=(0, None))
    axes.legend()
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    write_atomically(path, image.getvalue())
