"""The bridges to Stable-Baselines3: a saved model as an agent, and the env as its `VecEnv`."""
