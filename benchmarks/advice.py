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
from agents.evaluation.statistics import mean_interval
from benchmarks.measure import Row, in_turns
from imma_env.problem.start import Start


class _BestSingles(Waves):
    """Fills a wave with those who would each be best alone."""

    def choose(self, state: Start, rng: np.random.Generator, is_first: bool = True) -> list[int]:
        world, wave = World(self.instance, state, rng), list[int]()
        seen = world.observe(self.instance.beta)
        gains = agents.expected_gains(
            self.instance, seen, int(rng.integers(2**32)), simulations=300
        )
        while len(wave) < self.size:
            seen = world.observe(self.instance.beta)
            seen["action_mask"][wave] = 0
            if not (merits := seen["action_mask"] * seen["beta"] * gains / seen["next_cost"]).any():
                break
            wave.append(int(merits.argmax()))
            world.ask(wave[-1], accepts=False)
        return wave


def waves() -> Iterator[Row]:
    """The forecast is the mean of whole campaigns that follow the advice."""
    for env_id, count in (("IMMA-v0", 1000), ("IMMA-Majority-v0", 150)):
        env: Any = gym.make(env_id).unwrapped
        for size in (1, 5, int(env.instance.budget)):
            advice = agents.advise(env.instance, wave=size, simulations=count)
            ours = f"{advice.spread:.1f} ± {advice.spread_high - advice.spread:.1f}"
            row = Row(f"spread in waves of {size}, {env_id}, {advice.agent}", ours)
            if size == 5:
                singles = _BestSingles(advice.instance, advice.instance, agents.make("random"), 5)
                rng = np.random.default_rng(0)
                first = singles.choose(advice.state, rng)
                spreads = [singles.play(advice.state, first, x) for x in rng.spawn(count)]
                mean, _, high = mean_interval(np.array(spreads))
                other = f"the five best singles {mean:.1f} ± {(high or mean) - mean:.1f}"
                row = row._replace(other=other, ratio=advice.spread / mean)
            yield row


def command() -> Iterator[Row]:
    words = [sys.executable, "-m", "agents.advice.command", "--graph", "epinions"]
    for flags in ([], ["--wave", "10"]):
        run = partial(subprocess.run, words + flags, check=True, capture_output=True)
        yield Row(
            f"seconds, imma-advise on epinions {' '.join(flags)}",
            f"{in_turns(run, repeats=1)[0]:.1f}",
        )
