"""Train stock MaskablePPO on a shortlist until it beats greedy, and put it on the leaderboard."""

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import agents

envs = VecNormalize(agents.make_vec_env("IMMA-Majority-v0", 64, shortlist=96), norm_obs=False)
settings: dict = {"n_steps": 64, "batch_size": 512, "n_epochs": 4, "gamma": 1, "gae_lambda": 1}
settings |= {"ent_coef": 0.02, "policy_kwargs": {"net_arch": []}, "seed": 0}
entrants = ["mc-greedy", "draft-greedy", MaskablePPO("MlpPolicy", envs, **settings).learn(600_000)]
for row in agents.evaluate("IMMA-Majority-v0", entrants, episodes=300, out="results/sb3").rows:
    print(f"{row['agent']:13} {row['percent']:.1f} ± {row['percent_high'] - row['percent']:.1f}%")
