"""Many episodes, stepped together."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from imma_env.arrays import Array
from imma_env.checks import whole_number
from imma_env.env import IMMAEnv
from imma_env.observation import INFO_KEYS, Observation
from imma_env.problem.instance import Instance
from imma_env.problem.rules import Campaigns
from imma_env.problem.start import read_start


def make_vector_env(
    num_envs: int = 1,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    **arguments: Any,
) -> VectorEnv:
    """Serve `gym.make_vec`. Episodes that render get one env each."""
    num_envs, mode = whole_number("num_envs", num_envs, 1), AutoresetMode(autoreset_mode)
    single = IMMAEnv(**arguments)
    if single.render_mode:
        return SyncVectorEnv([lambda: copy.deepcopy(single)] * num_envs, autoreset_mode=mode)
    return IMMAVectorEnv(single, num_envs, mode)


class IMMAVectorEnv(VectorEnv):
    """Gives the very results of a `SyncVectorEnv` of `IMMAEnv`s, with a leading batch axis."""

    def __init__(self, single: IMMAEnv, num_envs: int, autoreset_mode: AutoresetMode) -> None:
        self.num_envs = num_envs
        self.autoreset_mode = autoreset_mode
        self.metadata = {"render_modes": [], "autoreset_mode": autoreset_mode}
        self.single_action_space = single.action_space
        self.single_observation_space = single.observation_space
        self.action_space = batch_space(single.action_space, num_envs)
        self.observation_space = batch_space(single.observation_space, num_envs)
        self._episodes = single.new_batch(num_envs)
        self._generators: dict[int, np.random.Generator] = {}

    @property
    def instance(self) -> Instance:
        """The instance that all episodes share."""
        if self._episodes.recipe:
            raise AttributeError("each episode has an instance of its own; use call('instance')")
        return self._episodes.instances[0]

    @property
    def _state(self) -> Campaigns:
        return self._episodes.state

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        if isinstance(seed, int | np.integer):
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else seed
        if len(seeds) != self.num_envs:
            raise ValueError(f"seed must be one integer or {self.num_envs}, got {len(seeds)}")
        options = dict(options or {})
        chosen = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise ValueError(f"reset_mask must be a bool array of shape ({self.num_envs},)")
        rows = np.flatnonzero(chosen).tolist()
        instances = self._episodes.instances
        starts = {x: read_start(x, options) for x in dict.fromkeys(instances[row] for row in rows)}
        for row in rows:
            if seeds[row] is not None or row not in self._generators:
                self._generators[row] = seeding.np_random(seeds[row])[0]
            if start := starts[instances[row]]:
                self._episodes.resume(row, self._generators[row], start)
            else:
                self._episodes.restart(row, self._generators[row])
        return self._observe(), self._info(chosen)

    def step(self, actions: Any) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        ledger = self._state.ledger
        was_over = ledger["over"].copy()
        self._episodes.step_all(self._check(actions, was_over))
        self._restart(was_over)
        rewards, over = ledger["reward"].astype(np.float64), ledger["over"].copy()
        final: dict[str, Any] = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and over.any():
            observations = np.full(self.num_envs, None, object)
            for row in np.flatnonzero(over).tolist():
                observations[row] = self._episodes.observe(row)
            final = {"final_obs": observations, "final_info": self._info(over)}
            final |= {"_final_obs": over.copy(), "_final_info": over.copy()}
            self._restart(over)
        info = self._info(np.ones(self.num_envs, bool)) | final
        return self._observe(), rewards, over, np.zeros(self.num_envs, bool), info

    def action_masks(self) -> Array:
        """Return (num_envs, n) bool, true for legal actions."""
        return self._state.legal.astype(bool)

    def call(self, name: str) -> tuple[Any, ...]:
        """Give `action_masks` or `instance` for each copy, as other vector envs do."""
        if name not in ("action_masks", "instance"):
            raise AttributeError(f"for {name!r}, make the env with vectorization_mode='sync'")
        return (*self._episodes.instances,) if name == "instance" else (*self.action_masks(),)

    def _check(self, actions: Any, was_over: Array) -> Array:
        if len(self._generators) < self.num_envs:
            raise ResetNeeded("step() was called before reset(); call reset() first")
        if self.autoreset_mode is AutoresetMode.DISABLED and was_over.any():
            raise ResetNeeded(
                f"step() was called after episode {was_over.argmax()}'s end; "
                "call reset(options={'reset_mask': terminated}) first"
            )
        nodes, size = np.asarray(actions), self._state.legal.shape[1]
        well_formed = nodes.shape == (self.num_envs,) and nodes.dtype.kind in "iu"
        if not well_formed or (((nodes < 0) | (nodes >= size)) & ~was_over).any():
            raise ValueError(
                f"actions must be {self.num_envs} integers from 0 to {size - 1}, got {actions!r}"
            )
        if self._episodes.raises:
            for row in np.flatnonzero(~was_over).tolist():
                self._episodes.refuse_masked(row, int(nodes[row]))
        return nodes.astype(np.int64)

    def _restart(self, chosen: Array) -> None:
        for row in np.flatnonzero(chosen).tolist():
            self._episodes.restart(row, self._generators[row])

    def _observe(self) -> Observation:
        return self._episodes.observe(slice(None))

    def _info(self, chosen: Array) -> dict[str, Any]:
        info = {}
        for key in INFO_KEYS:
            info[key], info[f"_{key}"] = self._state.ledger[key] * chosen, chosen.copy()
        return info
