"""The native vector env as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from imma_env import NodeFeatures, Shortlist, VectorNodeFeatures, VectorShortlist
from imma_env.problem.observation import INFO_KEYS
from imma_env.support.unpickling import OwnsItsArrays


class NativeVecEnv(DummyVecEnv, OwnsItsArrays):
    """Steps in one batch. Attributes and methods are those of its copies, each with its wrapper."""

    def __init__(
        self, env_id: str, num_envs: int, features: bool, shortlist: int | None, **arguments: Any
    ) -> None:
        if features and shortlist is not None:
            raise ValueError("node_features and shortlist are two observations; give one")
        envs: Any = gym.make_vec(env_id, num_envs, autoreset_mode="SameStep", **arguments)
        copies = envs.envs
        if features:
            envs = VectorNodeFeatures(envs)
            copies = [NodeFeatures(copy) for copy in copies]
        if shortlist is not None:
            envs = VectorShortlist(envs, shortlist)
            copies = [Shortlist(copy, shortlist) for copy in copies]
        self._envs = envs
        super().__init__([partial(lambda env: env, each) for each in copies])

    def reset(self) -> Any:
        first, *others = self._options
        if any(options is not first and options != first for options in others):
            raise ValueError("options must be the same for all copies of the native vector env")
        seeds: Any = list(self._seeds)
        observation, info = self._envs.reset(seed=seeds, options=first or None)
        self.reset_infos = _one_each(info)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, terminated, truncated, info = self._envs.step(self.actions)
        infos = _one_each(info)
        over = terminated | truncated
        if over.any():
            last = _one_each(info["final_info"])
            for row in np.flatnonzero(over).tolist():
                self.reset_infos[row] = infos[row]
                infos[row] = last[row] | {"terminal_observation": info["final_obs"][row]}
        for each, is_cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            each["TimeLimit.truncated"] = is_cut
        return observation, rewards.astype(np.float32), over, infos

    def close(self) -> None:
        self._envs.close()


def _one_each(info: dict[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Turn Gymnasium's dict of arrays into Stable-Baselines3's list of dicts."""
    columns = (np.asarray(info[key]).tolist() for key in INFO_KEYS)
    return [dict(zip(INFO_KEYS, values, strict=True)) for values in zip(*columns, strict=True)]
