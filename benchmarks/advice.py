"""What waves cost, and how long advice takes."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

import agents
from agents.advice.waves import Waves
from agents.advice.world import World
from agents.reference.adaptive import PooledGreedy
from agents.support.statistics import Estimate, mean_interval, percent_terms
from benchmarks.measure import Row, in_turns
from imma_env.problem.start import StartState
from imma_env.support.arrays import Array


class _BestSingles(Waves):
    """Fills a wave with those who would each be best alone."""

    def choose(
        self, state: StartState, rng: np.random.Generator, is_first: bool = True
    ) -> list[int]:
        world, wave = World(self.instance, state, rng), list[int]()
        if isinstance(self.agent, PooledGreedy):
            if is_first:
                self.agent.reset(self.instance)
            self.agent.pool.update(world.active)
            gains = self.agent.pool.counts
        else:
            gains = agents.expected_gains(self.instance, world.observe(self.instance.beta))
        while len(wave) < self.size:
            seen = world.observe(self.instance.beta)
            seen["action_mask"][wave] = 0
            if not (merits := seen["action_mask"] * seen["beta"] * gains / seen["next_cost"]).any():
                break
            wave.append(int(merits.argmax()))
            world.ask(wave[-1], accepts=False)
        return wave


def _spreads(waves: Waves, state: StartState, count: int) -> Array:
    """Campaign i has the same world for every way of asking."""
    streams = np.random.default_rng(0).spawn(count)
    firsts = [waves.choose(state, np.random.default_rng(seed)) for seed in range(10)]
    return np.array([waves.play(state, firsts[i % 10], x) for i, x in enumerate(streams)])


def _text(estimate: Estimate, digits: int = 1) -> str:
    half = (estimate.high or estimate.value) - estimate.value
    return f"{estimate.value:.{digits}f} ± {half:.{digits}f}"


def waves() -> Iterator[Row]:
    """Whole campaigns that follow the advice. Percentages are paired."""
    for env_id, count in (("IMMA-v0", 4000), ("IMMA-Majority-v0", 200)):
        env: Any = gym.make(env_id).unwrapped
        for size in (1, 5, int(env.instance.budget)):
            advice = agents.advise(env.instance, wave=size)
            settings = advice.instance, advice.instance, agents.make(advice.agent), size
            ours = _spreads(Waves(*settings), advice.state, count)
            row = Row(f"spread in waves of {size}, {env_id}", _text(mean_interval(ours)))
            if size == 5:
                other = _spreads(_BestSingles(*settings), advice.state, count)
                lead = _text(mean_interval(percent_terms(ours, other)), 2)
                row = row._replace(other=f"{lead}% of the best singles' {other.mean():.1f}")
            yield row


def command() -> Iterator[Row]:
    words = [sys.executable, "-m", "agents.advice.command", "--graph", "epinions"]
    for flags in ([], ["--wave", "10"]):
        run = partial(subprocess.run, words + flags, check=True, capture_output=True)
        yield Row(
            f"seconds, imma-advise on epinions {' '.join(flags)}",
            f"{in_turns(run, repeats=1)[0]:.1f}",
        )
