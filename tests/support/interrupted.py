"""Interrupts every family of agent and wrapper many times, and prints what else was raised."""

import random
import signal
import sys

import gymnasium as gym
import numpy as np
from helpers import play

import agents
import imma_env

THRESHOLDS = {"diffusion": "linear-threshold", "threshold": 0.5}
HIDDEN = {"diffusion": "linear-threshold", "threshold": imma_env.Uniform(0.3, 0.6)}
AGENTS = [
    ("sampled-greedy", {}, {}),
    ("certified-greedy", {}, {}),
    ("pooled-greedy", {"samples": 3000}, {"wave": 2}),
    ("pooled-greedy", {"samples": 3000}, {"diffusion": "linear-threshold"}),
    ("nonadaptive-sampled-greedy", {"samples": 3000}, {}),
    ("mc-greedy", {"simulations": 10}, {"beta": imma_env.HiddenBeta()}),
    ("max-reach", {}, {}),
    ("draft-greedy", {}, THRESHOLDS | {"beta": 1}),
    ("search", {"moves": 200}, HIDDEN),
    ("wave-search", {"effort": 0.002}, THRESHOLDS | {"wave": 3}),
    ("gnn", {}, THRESHOLDS),
]


def of_agent(name, options, settings):
    env = imma_env.IMMAEnv("lesmis", budget=4, **settings)
    agent = agents.make(name, **options)
    return lambda: play(env, agent, 0)


def of_wrapper(env):
    def run():
        env.reset(seed=0)
        env.step(imma_env.action_masks(env).argmax(axis=-1))

    return run


def jobs():
    yield from (of_agent(*case) for case in AGENTS)
    for env_id in ("IMMA-v0", "IMMA-Majority-v0"):
        for wrapper in (imma_env.NodeFeatures, imma_env.Shortlist):
            yield of_wrapper(wrapper(gym.make(env_id).unwrapped))
        for wrapper in (imma_env.VectorNodeFeatures, imma_env.VectorShortlist):
            yield of_wrapper(wrapper(gym.make_vec(env_id, 8)))


signal.signal(signal.SIGALRM, signal.default_int_handler)
rng = random.Random(0)
interrupts = 0
for job in jobs():
    job()
    for _ in range(int(sys.argv[1])):
        try:
            signal.setitimer(signal.ITIMER_REAL, 1e-4 + 0.01 * rng.random() ** 2)
            while signal.getitimer(signal.ITIMER_REAL)[0]:
                job()
            np.sort(np.zeros(1))  # some Python code, in which a signal that has just come is raised
        except KeyboardInterrupt:
            interrupts += 1
print(interrupts)
