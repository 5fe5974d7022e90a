"""The arguments of a vector env's `reset`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from imma_env.support.arrays import Array
from imma_env.support.checks import whole_number


def seeds_of_episodes(seed: Any, num_envs: int) -> Sequence[int | None]:
    """Give each episode its seed. One integer stands for it and the integers that follow."""
    if seed is None:
        return [None] * num_envs
    if np.ndim(seed) == 0:
        first = whole_number("seed", seed, 0)
        return range(first, first + num_envs)
    if len(seed) != num_envs:
        raise ValueError(f"seed must be one integer or {num_envs}, got {len(seed)}")
    return [None if each is None else whole_number("seed", each, 0) for each in seed]


def chosen_episodes(options: dict[str, Any], num_envs: int) -> Array:
    """Take `reset_mask` out of the options. By default all are chosen."""
    is_chosen = np.asarray(options.pop("reset_mask", np.ones(num_envs, bool)))
    if is_chosen.shape != (num_envs,) or is_chosen.dtype != bool:
        raise ValueError(f"reset_mask must be a bool array of shape ({num_envs},)")
    return is_chosen
