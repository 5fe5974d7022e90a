"""The native vector env as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from imma_env import VectorNodeFeatures
from imma_env.arrays import Array
from imma_env.observation import INFO_KEYS


class NativeVecEnv(VecEnv):
    """Gives the results of a `DummyVecEnv` of the same envs, and their masks."""

    def __init__(self, env_id: str, num_envs: int, node_features: bool, **arguments: Any) -> None:
        envs = gym.make_vec(env_id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
        self._native: Any = envs
        self._envs = VectorNodeFeatures(envs) if node_features else envs
        super().__init__(num_envs, self._envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        if any(
            options is not self._options[0] and options != self._options[0]
            for options in self._options[1:]
        ):
            raise ValueError("options must be the same for all copies of the native vector env")
        seeds: Any = list(self._seeds)
        observation, info = self._envs.reset(seed=seeds, options=self._options[0] or None)
        self.reset_infos = _one_each(info)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, terminated, truncated, info = self._envs.step(self._actions)
        infos, over = _one_each(info), terminated | truncated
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

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        values = self._native.get_attr(attr_name)
        return [values[row] for row in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        values = self.get_attr(attr_name) if self.has_attr(attr_name) else [None] * self.num_envs
        for row in self._get_indices(indices):
            values[row] = value
        self._native.set_attr(attr_name, values)

    def env_method(
        self, method_name: str, *_: Any, indices: VecEnvIndices = None, **__: Any
    ) -> list[Any]:
        return self.get_attr(method_name, indices)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _one_each(info: dict[str, Sequence[Any]]) -> list[dict[str, Any]]:
    columns = (np.asarray(info[key]).tolist() for key in INFO_KEYS)
    return [dict(zip(INFO_KEYS, values, strict=True)) for values in zip(*columns, strict=True)]
