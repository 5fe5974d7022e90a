"""Save one campaign on Les Misérables as campaign.gif, the manual's animation."""

from typing import Any

from PIL import Image

import agents
from imma_env import IMMAEnv

env = IMMAEnv("lesmis", budget=10, render_mode="rgb_array")
agent = agents.make("sampled-greedy")
observation = env.reset(seed=0)[0]
agent.reset(env.instance, seed=0)
frames: list[Any] = [env.render()]
terminated = False
while not terminated:
    observation, reward, terminated, truncated, info = env.step(agent.act(observation))
    frames.append(env.render())

first, *rest = map(Image.fromarray, frames)
first.save("campaign.gif", save_all=True, append_images=rest, duration=1100, loop=0)
print(f"wrote {len(frames)} frames to campaign.gif")
