"""Record `search` into a Minari data set, load it back, and rebuild its env from it."""

import os
import tempfile

import gymnasium as gym
import minari

import agents

with tempfile.TemporaryDirectory() as folder:
    os.environ["MINARI_DATASETS_PATH"] = folder  # leave this out to keep the data set
    env = minari.DataCollector(gym.make("imma_env:IMMA-Majority-v0"))
    agent = agents.make("search", moves=500)
    for seed in range(5):
        observation, over = env.reset(seed=seed)[0], False
        agent.reset(env.unwrapped.instance, seed=seed)
        while not over:
            observation, _, over, _, _ = env.step(agent.act(observation))
    env.create_dataset("imma/majority-search-v0", algorithm_name="search", description="A sample")

    dataset = minari.load_dataset("imma/majority-search-v0")
    rebuilt = dataset.recover_environment()
    for seed, episode in enumerate(dataset):
        rebuilt.reset(seed=seed)
        replayed = sum(rebuilt.step(action)[1] for action in episode.actions)
        assert replayed == episode.rewards.sum()
        print(f"episode {episode.id}: spread {replayed:.0f}, as recorded")
