"""Many episodes, stepped together."""

import copy
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space
from gymnasium.wrappers import TimeLimit

from imma_env.env import IMMAEnv
from imma_env.problem.instance import Instance
from imma_env.problem.observation import INFO_KEYS, Observation
from imma_env.problem.start import read_start
from imma_env.problem.step import Campaigns
from imma_env.support.arrays import Array
from imma_env.support.checks import whole_number
from imma_env.vector.sub_env import EnvCopy

_SPACES = ("action_space", "observation_space")


def make_vector_env(
    num_envs: int = 1,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    max_episode_steps: int | None = None,
    disable_env_checker: bool | None = None,
    **arguments: Any,
) -> VectorEnv:
    """Serve `gym.make_vec`. Episodes that render get one env each.

    It takes `gym.make`'s own two arguments as well. There is no checker here to disable.
    """
    num_envs, mode = whole_number("num_envs", num_envs, 1), AutoresetMode(autoreset_mode)
    single = IMMAEnv(**arguments)
    has_limit = max_episode_steps not in (None, -1)
    limit = whole_number("max_episode_steps", max_episode_steps, 1) if has_limit else None
    if single.render_mode:
        limited = TimeLimit(single, limit) if limit else single
        return SyncVectorEnv([lambda: copy.deepcopy(limited)] * num_envs, autoreset_mode=mode)
    return IMMAVectorEnv(single, num_envs, mode, limit)


class IMMAVectorEnv(VectorEnv):
    """Gives the very results of a `SyncVectorEnv` of `IMMAEnv`s, with a leading batch axis."""

    copy, observation_mode = True, "same"

    def __init__(
        self,
        single: IMMAEnv,
        num_envs: int,
        autoreset_mode: AutoresetMode,
        max_episode_steps: int | None = None,
    ) -> None:
        self.num_envs = num_envs
        self.autoreset_mode = autoreset_mode
        self.metadata = IMMAEnv.metadata | {"autoreset_mode": autoreset_mode}
        self.single_action_space = single.action_space
        self.single_observation_space = single.observation_space
        self.action_space = batch_space(single.action_space, num_envs)
        self.observation_space = batch_space(single.observation_space, num_envs)
        self._episodes = single.new_batch(num_envs)
        spec = partial(getattr, self, "spec")
        self.envs = [EnvCopy(single, self._episodes, row, spec) for row in range(num_envs)]
        self._was_reset = np.zeros(num_envs, bool)
        self._most_steps, self._steps = max_episode_steps, np.zeros(num_envs, np.int64)

    @property
    def instance(self) -> Instance:
        """The instance that all episodes share."""
        if self._episodes.recipe:
            raise AttributeError("each episode has an instance of its own; use call('instance')")
        return self._episodes.instances[0]

    @property
    def np_random(self) -> Any:
        return self.get_attr("np_random")

    @np_random.setter
    def np_random(self, generators: Any) -> None:
        self.set_attr("np_random", generators)

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        return self.get_attr("np_random_seed")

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
            Env.reset(self.envs[row], seed=seeds[row])  # which only seeds
            if start := starts[instances[row]]:
                self._episodes.resume(row, self.envs[row].np_random, start)
            else:
                self._episodes.restart(row, self.envs[row].np_random)
        self._steps[chosen], self._was_reset[chosen] = 0, True
        return _copied(self._episodes.views), self._info(chosen)

    def step(self, actions: Any) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        observation, rewards, terminated, truncated, info = self.step_in_place(actions)
        return _copied(observation), rewards, terminated, truncated, info

    def step_in_place(
        self, actions: Any
    ) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Step, and lend the state's own arrays as the observation, for IMMA's wrappers to read."""
        ledger = self._state.ledger
        was_over = ledger["over"].copy()
        self._episodes.step_all(self._check(actions, was_over))
        self._steps += 1
        self._restart(was_over)
        rewards, terminated = ledger["reward"].astype(np.float64), ledger["over"].copy()
        truncated = self._steps >= (self._most_steps or np.inf)
        over = terminated | truncated
        ledger["over"] = over
        final: dict[str, Any] = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and over.any():
            observations = np.full(self.num_envs, None, object)
            for row in np.flatnonzero(over).tolist():
                observations[row] = self._episodes.observe(row)
            final = {"final_obs": observations, "final_info": self._info(over)}
            final |= {"_final_obs": over.copy(), "_final_info": over.copy()}
            self._restart(over)
        info = self._info(np.ones(self.num_envs, bool)) | final
        return self._episodes.views, rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        """Return (num_envs, n) bool, true for legal actions."""
        return self._state.legal.astype(bool)

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Call each copy's method of this name, or give its attribute."""
        found = (env.get_wrapper_attr(name) for env in self.envs)
        return tuple(x(*arguments, **keywords) if callable(x) else x for x in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Keep a generator, or a value of the user's own, for each copy."""
        values = values if isinstance(values, list | tuple) else (values,) * self.num_envs
        if len(values) != self.num_envs:
            raise ValueError(f"values must be one value or {self.num_envs}, got {len(values)}")
        if name != "np_random" and (hasattr(IMMAEnv, name) or name in _SPACES):
            raise AttributeError(f"to set {name!r}, make the env with vectorization_mode='sync'")
        for env, value in zip(self.envs, values, strict=True):
            setattr(env, name, value)

    def check_actions(self, actions: Any, size: int) -> Array:
        """An episode that is about to restart may be given any integer."""
        given, was_over = np.asarray(actions), self._state.ledger["over"]
        well_formed = given.shape == (self.num_envs,) and given.dtype.kind in "iu"
        if not well_formed or (((given < 0) | (given >= size)) & ~was_over).any():
            raise ValueError(
                f"actions must be {self.num_envs} integers from 0 to {size - 1}, got {actions!r}"
            )
        return given.astype(np.int64)

    def _check(self, actions: Any, was_over: Array) -> Array:
        if not self._was_reset.all():
            raise ResetNeeded("step() was called before reset(); call reset() first")
        if self.autoreset_mode is AutoresetMode.DISABLED and was_over.any():
            raise ResetNeeded(
                f"step() was called after episode {was_over.argmax()}'s end; "
                "call reset(options={'reset_mask': terminated}) first"
            )
        nodes = self.check_actions(actions, self._state.legal.shape[1])
        if self._episodes.raises:
            for row in np.flatnonzero(~was_over).tolist():
                self._episodes.refuse_masked(row, int(nodes[row]))
        return nodes

    def _restart(self, chosen: Array) -> None:
        for row in np.flatnonzero(chosen).tolist():
            self._episodes.restart(row, self.envs[row].np_random)
            self._steps[row] = 0

    def _info(self, chosen: Array) -> dict[str, Any]:
        info = {}
        for key in INFO_KEYS:
            info[key], info[f"_{key}"] = self._state.ledger[key] * chosen, chosen.copy()
        return info


def _copied(observation: Observation) -> Observation:
    return {key: values.copy() for key, values in observation.items()}
