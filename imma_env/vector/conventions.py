"""Gymnasium's conventions for vector envs: the arguments of `reset`, and the form of infos."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from imma_env.problem.observation import INFO_KEYS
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


def infos_of(records: Array, is_chosen: Array, has_waves: bool) -> dict[str, Any]:
    """Return the episodes' infos, with zeros for those that are not chosen."""
    infos = {}
    for key in INFO_KEYS:
        infos[key] = records[key] * is_chosen
        infos[f"_{key}"] = is_chosen.copy()
    if not has_waves:
        infos["accepted"] = infos["accepted"] > 0
    return infos


def final_infos(is_over: Array, observe: Callable[[int], Any], infos: object) -> dict[str, Any]:
    """Keep the last observation and info of the episodes that restart within a step."""
    observations = np.empty(len(is_over), object)
    for row in is_over.nonzero()[0].tolist():
        observations[row] = observe(row)
    return {
        "final_obs": observations,
        "final_info": infos,
        "_final_obs": is_over.copy(),
        "_final_info": is_over.copy(),
    }
