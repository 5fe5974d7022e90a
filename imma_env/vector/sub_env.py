"""One episode of the native vector env, with the attributes of a single env."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn

from gymnasium.envs.registration import EnvSpec

from imma_env.env import IMMAEnv
from imma_env.problem.episodes import EpisodeBatch

_ARGUMENTS_OF_THE_BATCH = ("num_envs", "vectorization_mode", "autoreset_mode")
_FIELDS_OF_THE_SPEC = ("max_episode_steps", "disable_env_checker")


class SubEnv(IMMAEnv):
    """It holds the episode's generator and a user's attributes, and moves with its batch alone."""

    def __init__(
        self,
        single: IMMAEnv,
        episodes: EpisodeBatch,
        row: int,
        batch_spec: Callable[[], EnvSpec | None],
    ) -> None:
        vars(self).update(vars(single), _episodes=episodes, _row=row)
        self._batch_spec = batch_spec  # a function, since Gymnasium sets the spec later

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        """The spec that `gym.make` would have given this episode's env."""
        spec = self._batch_spec()
        if spec is None:
            return None
        arguments, fields = {}, {}
        for name, value in spec.kwargs.items():
            if name in _FIELDS_OF_THE_SPEC:
                if value not in (None, -1):
                    fields[name] = value
            elif name not in _ARGUMENTS_OF_THE_BATCH:
                arguments[name] = value
        return replace(spec, kwargs=arguments, **fields)

    def reset(self, *_: Any, **__: Any) -> NoReturn:
        raise AttributeError(
            "a copy moves with its batch and keeps no history; reset with "
            "options={'reset_mask': ...}, or make the env with vectorization_mode='sync'"
        )

    step = end_wave = spread_graph = reset
