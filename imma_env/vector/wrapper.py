"""What the wrappers of the native vector env share: following its episodes through autoresets."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.vector.native import IMMAVectorEnv


class FeatureWrapper(VectorWrapper):
    """Observes a table for each episode, whose columns are `names`."""

    names: tuple[str, ...]

    def __init__(self, env: VectorEnv) -> None:
        if (
            not isinstance(env.unwrapped, IMMAVectorEnv)
            or env.single_observation_space != env.unwrapped.single_observation_space
        ):
            single = type(self).__name__.removeprefix("Vector")
            raise TypeError(
                f"env must be IMMA's native vector env with its own observation, got {env}; for "
                f"another kind, pass vectorization_mode='sync' and wrappers=[{single}] to "
                "gym.make_vec"
            )
        super().__init__(env)
        self._native = env.unwrapped
        self._instances: list[Instance] = list(self._native.get_attr("instance"))
        self._rows, self._has_ended = np.arange(self.num_envs), np.zeros(self.num_envs, bool)

    def _observes(self, space: spaces.Box, names: tuple[str, ...]) -> None:
        self.names, self.single_observation_space = names, space
        self.observation_space = batch_space(space, self.num_envs)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        observation, info = self.env.reset(seed=seed, options=options)
        self._has_ended[chosen] = False
        self._begin(chosen)
        return self._features(self._rows, observation), info

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        step: Any = self._native.step_in_place if self.env is self._native else self.env.step
        observation, rewards, terminated, truncated, info = step(actions)
        over, mode = terminated | truncated, self._native.autoreset_mode
        if mode is AutoresetMode.NEXT_STEP:
            self._begin(self._has_ended)
            self._has_ended = over
        elif mode is AutoresetMode.SAME_STEP and over.any():
            rows = np.flatnonzero(over)
            last = {key: np.stack([x[key] for x in info["final_obs"][rows]]) for key in observation}
            for row, features in zip(rows, self._features(rows, last), strict=True):
                info["final_obs"][row] = features
            self._begin(over)
        return self._features(self._rows, observation), rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        return self._native.action_masks()

    def _begin(self, chosen: Array) -> None:
        if not chosen.any():
            return
        rows = np.flatnonzero(chosen)
        for row in rows.tolist():
            if (instance := self._native.envs[row].instance) is not self._instances[row]:
                self._instances[row] = instance
                self._adopt(row)
        self._restart(rows)

    def _adopt(self, row: int) -> None:
        """Take note that a row has a new instance."""
        raise NotImplementedError

    def _restart(self, rows: Array) -> None:
        raise NotImplementedError

    def _features(self, rows: Array, seen: Observation) -> Array:
        """Return the tables of these episodes, from a batch of their observations."""
        raise NotImplementedError
