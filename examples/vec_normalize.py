"""Train under `VecNormalize`, which takes only the keys that are not binary, and be scored so."""

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import agents

envs = VecNormalize(
    agents.make_vec_env("IMMA-Tiny-v0", 8), norm_obs_keys=["budget", "next_cost", "trials"]
)
model = MaskablePPO("MultiInputPolicy", envs, n_steps=64, seed=0).learn(2048)

# A model in memory brings its statistics. For files: sb3,path=model.zip,vec_normalize=stats.pkl
for row in agents.evaluate("IMMA-Tiny-v0", ["optimal", model], episodes=200).rows:
    print(f"{row['agent']:12} {row['percent_of_optimal']:5.1f}% of optimal")
