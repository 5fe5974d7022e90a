"""Train a stock Stable-Baselines3 model, briefly, and put it on the leaderboard."""

import gymnasium as gym
from sb3_contrib import MaskablePPO

import agents

model = MaskablePPO("MultiInputPolicy", gym.make("imma_env:IMMA-Tiny-v0"), n_steps=256, seed=0)
model.learn(2048).save("runs/stock.zip")

board = agents.evaluate("IMMA-Tiny-v0", ["optimal", "sb3,path=runs/stock.zip"], episodes=200)
for row in board.rows:
    print(f"{row['agent']:25} {row['percent_of_optimal']:5.1f}% of optimal")
