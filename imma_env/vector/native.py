"""The native vector env: many episodes, stepped by one call of a kernel.

It keeps Gymnasium's contract for a `SyncVectorEnv` of single envs, to the bit and in every
autoreset mode. Each episode has a `SubEnv`, which holds its random generator.
"""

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
from imma_env.graphs import limits
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import read_start
from imma_env.problem.state import State
from imma_env.support.arrays import Array
from imma_env.support.checks import whole_number
from imma_env.support.unpickling import OwnsItsArrays
from imma_env.vector.conventions import chosen_episodes, final_infos, infos_of, seeds_of_episodes
from imma_env.vector.sub_env import SubEnv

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
    num_envs = whole_number("num_envs", num_envs, 1, limits.ENVS)
    mode = AutoresetMode(autoreset_mode)
    single = IMMAEnv(**arguments)
    if num_envs * single.instance.graph.num_nodes > limits.NODES_OF_ALL_ENVS:
        raise ValueError(
            f"num_envs times the graph's nodes is past the limit of {limits.NODES_OF_ALL_ENVS:,}; "
            "lower num_envs"
        )
    has_limit = max_episode_steps not in (None, -1)
    limit = whole_number("max_episode_steps", max_episode_steps, 1) if has_limit else None
    if single.render_mode:
        limited = TimeLimit(single, limit) if limit else single
        return SyncVectorEnv([lambda: copy.deepcopy(limited)] * num_envs, autoreset_mode=mode)
    return IMMAVectorEnv(single, num_envs, mode, limit)


class IMMAVectorEnv(VectorEnv, OwnsItsArrays):
    """Gives the very results of a `SyncVectorEnv` of `IMMAEnv`s, with a leading batch axis."""

    copy = True
    observation_mode = "same"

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
        self.envs = [SubEnv(single, self._episodes, row, spec) for row in range(num_envs)]
        self._was_reset = np.zeros(num_envs, bool)
        self._most_steps = max_episode_steps
        self._steps = np.zeros(num_envs, np.int64)

    @property
    def instance(self) -> Instance:
        """The instance that all episodes share."""
        if self._episodes.factory:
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
    def _state(self) -> State:
        return self._episodes.state

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """Reset every episode, or those where `options["reset_mask"]` is true.

        One integer seeds the episodes with it and the integers that follow. The other options are
        those of `IMMAEnv.reset`.
        """
        seeds = seeds_of_episodes(seed, self.num_envs)
        options = dict(options or {})
        is_chosen = chosen_episodes(options, self.num_envs)
        rows = np.flatnonzero(is_chosen).tolist()
        instances = self._episodes.instances
        # All are read first, so that an error changes nothing.
        distinct = dict.fromkeys(instances[row] for row in rows)
        starts = {instance: read_start(instance, options) for instance in distinct}
        for row in rows:
            Env.reset(self.envs[row], seed=seeds[row])  # which only seeds
            if start := starts[instances[row]]:
                self._episodes.resume(row, self.envs[row].np_random, start)
            else:
                self._episodes.restart(row, self.envs[row].np_random)
        self._steps[is_chosen] = 0
        self._was_reset[is_chosen] = True
        return _copied(self._episodes.observations), self._info(is_chosen)

    def step(self, actions: Any) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Ask one node in each episode."""
        observation, rewards, terminated, truncated, info = self.step_in_place(actions)
        return _copied(observation), rewards, terminated, truncated, info

    def step_in_place(
        self, actions: Any
    ) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Step, and lend the state's own arrays as the observation, for IMMA's wrappers to read."""
        status = self._state.status
        was_over = status["over"].copy()
        self._episodes.step_all(self._check(actions, was_over))
        self._steps += 1
        self._restart(was_over)
        rewards = status["reward"].astype(np.float64)
        terminated = status["over"].copy()
        truncated = self._steps >= (self._most_steps or np.inf)
        is_over = terminated | truncated
        status["over"] = is_over
        final_info = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and is_over.any():
            final_info = final_infos(is_over, self._episodes.observe, self._info(is_over))
            self._restart(is_over)
        info = self._info(np.ones(self.num_envs, bool)) | final_info
        return self._episodes.observations, rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        """Return (num_envs, n) bool, true for legal actions."""
        return self._state.legal.astype(bool)

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Call each copy's method of this name, or give its attribute."""
        found = (env.get_wrapper_attr(name) for env in self.envs)
        return tuple(each(*arguments, **keywords) if callable(each) else each for each in found)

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
        """Check actions below `size`. An episode that is about to restart may get any integer."""
        given, was_over = np.asarray(actions), self._state.status["over"]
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

    def _restart(self, is_chosen: Array) -> None:
        for row in np.flatnonzero(is_chosen).tolist():
            self._episodes.restart(row, self.envs[row].np_random)
            self._steps[row] = 0

    def _info(self, is_chosen: Array) -> dict[str, Any]:
        return infos_of(self._state.status, is_chosen, self._state.waves is not None)


def _copied(observation: Observation) -> Observation:
    return {key: values.copy() for key, values in observation.items()}
