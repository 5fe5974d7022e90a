"""What the wrappers of the native vector env share: following its episodes through autoresets."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.unpickling import OwnsItsArrays
from imma_env.vector.native import IMMAVectorEnv


class FeatureWrapper(VectorWrapper, OwnsItsArrays):
    """Observes a table for each episode, whose columns are `names`.

    A subclass keeps features from step to step, so it is told when an episode begins anew.
    """

    names: tuple[str, ...]

    def __init__(self, env: VectorEnv) -> None:
        native = env.unwrapped
        has_own_observation = env.single_observation_space == native.single_observation_space
        if not isinstance(native, IMMAVectorEnv) or not has_own_observation:
            single = type(self).__name__.removeprefix("Vector")
            raise TypeError(
                f"env must be IMMA's native vector env with its own observation, got {env}; for "
                f"another kind, pass vectorization_mode='sync' and wrappers=[{single}] to "
                "gym.make_vec"
            )
        super().__init__(env)
        self._native = native
        self._instances: list[Instance] = list(native.get_attr("instance"))
        self._all_rows = np.arange(self.num_envs)
        self._has_ended = np.zeros(self.num_envs, bool)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Reset as the vector env does, and return the tables in place of its observation."""
        is_reset = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        batch, info = self.env.reset(seed=seed, options=options)
        self._has_ended[is_reset] = False
        self._begin_episodes(is_reset)
        return self._tables(self._all_rows, batch), info

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Step as the vector env does, and return the tables in place of its observation."""
        step: Any = self._native.step_in_place if self.env is self._native else self.env.step
        batch, rewards, terminated, truncated, info = step(actions)
        is_over, mode = terminated | truncated, self._native.autoreset_mode
        if mode is AutoresetMode.NEXT_STEP:
            self._begin_episodes(self._has_ended)
            self._has_ended = is_over
        elif mode is AutoresetMode.SAME_STEP and is_over.any():
            self._convert_final_observations(np.flatnonzero(is_over), info["final_obs"])
            self._begin_episodes(is_over)
        return self._tables(self._all_rows, batch), rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        """Return (num_envs, actions) bool, true for legal actions."""
        return self._native.action_masks()

    def _set_table_space(self, space: spaces.Box, names: tuple[str, ...]) -> None:
        self.names = names
        self.single_observation_space = space
        self.observation_space = batch_space(space, self.num_envs)

    def _convert_final_observations(self, rows: Array, final: Array) -> None:
        batch = {key: np.stack([final[row][key] for row in rows]) for key in final[rows[0]]}
        for row, table in zip(rows, self._tables(rows, batch), strict=True):
            final[row] = table

    def _begin_episodes(self, is_new: Array) -> None:
        if not is_new.any():
            return
        rows = np.flatnonzero(is_new)
        for row in rows.tolist():
            instance = self._native.envs[row].instance
            if instance is not self._instances[row]:
                self._instances[row] = instance
                self._set_instance(row, instance)
        self._restart(rows)

    def _set_instance(self, row: int, instance: Instance) -> None:
        """Take note that an episode has a new instance."""
        raise NotImplementedError

    def _restart(self, rows: Array) -> None:
        """Take note that these episodes begin anew."""
        raise NotImplementedError

    def _tables(self, rows: Array, batch: Observation) -> Array:
        """Return the tables of these episodes, from a batch of their observations."""
        raise NotImplementedError
