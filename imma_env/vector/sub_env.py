"""One episode of the native vector env, with the attributes of a single env."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn

from gymnasium.envs.registration import EnvSpec

from imma_env.env import IMMAEnv
from imma_env.problem.episodes import Episodes

_OF_THE_BATCH = ("num_envs", "vectorization_mode", "autoreset_mode")
_OF_THE_SPEC = ("max_episode_steps", "disable_env_checker")


class EnvCopy(IMMAEnv):
    """It holds the episode's generator and a user's attributes, and moves with its batch alone."""

    def __init__(
        self, single: IMMAEnv, episodes: Episodes, row: int, spec: Callable[[], EnvSpec | None]
    ) -> None:
        vars(self).update(vars(single), _episodes=episodes, _row=row)
        self._spec_of_batch = spec  # Gymnasium sets it once the batch is built

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        if (spec := self._spec_of_batch()) is None:
            return None
        own = {x: y for x, y in spec.kwargs.items() if x not in _OF_THE_BATCH}
        lifted = {x: y for x in _OF_THE_SPEC if (y := own.pop(x, None)) not in (None, -1)}
        return replace(spec, kwargs=own, **lifted)

    def reset(self, *_: Any, **__: Any) -> NoReturn:
        raise AttributeError(
            "a copy moves with its batch and keeps no history; reset with "
            "options={'reset_mask': ...}, or make the env with vectorization_mode='sync'"
        )

    step = spread_graph = reset
