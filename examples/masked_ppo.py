"""Train stock MaskablePPO on a shortlist until it beats greedy, and put it on the leaderboard."""

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import agents

envs = VecNormalize(agents.make_vec_env("IMMA-Majority-v0", 64, shortlist=24), norm_obs=False)
model = MaskablePPO("MlpPolicy", envs, n_steps=64, batch_size=512, n_epochs=4, gamma=1, seed=0)
entrants = ["mc-greedy", "draft-greedy", model.learn(1_500_000)]
for row in agents.evaluate("IMMA-Majority-v0", entrants, episodes=300, out="results/ppo").rows:
    print(f"{row['agent']:13} {row['percent']:.1f} ± {row['percent_high'] - row['percent']:.1f}%")
