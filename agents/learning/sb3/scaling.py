"""The scaling of observations that a Stable-Baselines3 model was trained under."""

import os
import pickle
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecNormalize

from agents.protocol import UnsuitableInstanceError
from imma_env.support.arrays import Array


class _Statistics(NamedTuple):
    """What `VecNormalize` knows of one array."""

    mean: Array
    scale: Array
    limit: float

    def normalise(self, values: Array) -> Array:
        scaled = (values - self.mean) / self.scale
        return np.clip(scaled, -self.limit, self.limit).astype(np.float32)


class Scaling:
    """Applies `RescaleObservation` and then `VecNormalize`, or refuses where one is missing.

    Attributes:
        settings: What it adds to the agent's fingerprint.
    """

    def __init__(self, model: Any, origin: str, vec_normalize: Any, rescale: bool | None) -> None:
        self._trained_on = model.observation_space
        self._rescale = rescale
        self._statistics: dict[str | None, _Statistics] = {}  # by key, or under None for a Box
        self.settings: list[object] = ["rescale"] if rescale else []
        is_bounded_box = isinstance(self._trained_on, spaces.Box) and self._trained_on.is_bounded()
        if rescale and not is_bounded_box:
            raise ValueError(
                f"rescale needs a bounded Box, and {origin} observes {self._trained_on}"
            )
        if vec_normalize is None:
            _check_not_normalised(model, origin)
        elif vec_normalize is not False:
            self._take_statistics(_load(vec_normalize), origin)

    def _take_statistics(self, wrapper: VecNormalize, origin: str) -> None:
        if not wrapper.norm_obs:
            return
        if spaces.flatdim(wrapper.observation_space) != spaces.flatdim(self._trained_on):
            raise ValueError(f"vec_normalize is of another env than {origin}; pass its own")
        by_key: Any = wrapper.obs_rms
        if not isinstance(by_key, dict):
            by_key = {None: by_key}
        for key, running in by_key.items():
            mean = running.mean.copy()
            scale = np.sqrt(running.var + wrapper.epsilon)
            self._statistics[key] = _Statistics(mean, scale, wrapper.clip_obs)
            self.settings += [key, mean.tobytes(), scale.tobytes(), wrapper.clip_obs]

    def prepare(self, raw: spaces.Box) -> None:
        """Take the space that the env gives before any scaling."""
        low, high = self._trained_on.low, self._trained_on.high
        if self._rescale:
            self._slope = ((high - low) / (raw.high - raw.low)).astype(raw.dtype)
            self._offset = (low - self._slope * raw.low).astype(raw.dtype)
        elif self._rescale is None and _looks_scaled(self._trained_on, raw):
            raise UnsuitableInstanceError(
                "the model's observation space shows that it was trained on scaled "
                "observations; pass rescale=True if RescaleObservation did that, rescale=False "
                "to play it on raw ones, or write an agent that applies your wrapper"
            )

    def __call__(self, observed: Any) -> Any:
        if self._rescale:
            observed = self._slope * observed + self._offset
        for key, statistics in self._statistics.items():
            if key is None:
                observed = statistics.normalise(observed)
            else:
                observed = observed | {key: statistics.normalise(observed[key])}
        return observed


def _looks_scaled(trained_on: spaces.Box, raw: spaces.Box) -> bool:
    """Another budget or cost moves some upper bounds, but neither the first nor a lower one."""
    low, high = trained_on.low, trained_on.high
    if not np.isfinite(high).all() or np.ptp(high) == 0 < np.ptp(raw.high):
        return True
    return bool((low != raw.low).any() or high.flat[0] != raw.high.flat[0])


def _load(source: Any) -> VecNormalize:
    if isinstance(source, str | os.PathLike):
        if not Path(source).expanduser().is_file():
            raise FileNotFoundError(f"vec_normalize: there is no file {str(source)!r}")
        try:
            source = pickle.loads(Path(source).expanduser().read_bytes())
        except Exception as error:
            source = error
    if not isinstance(source, VecNormalize):
        raise ValueError("vec_normalize must be a VecNormalize, the file that it saved, or False")
    return source


def _check_not_normalised(model: Any, origin: str) -> None:
    """Under VecNormalize a model keeps an unnormalised observation beside its last one."""
    if not (hasattr(model, "_last_obs") and hasattr(model, "_last_original_obs")):
        return warnings.warn(
            f"cannot tell whether {origin} was trained under VecNormalize, with this version of "
            "Stable-Baselines3 (we have tried 2.9); pass vec_normalize=FILE or False",
            stacklevel=2,
        )
    if model._last_original_obs is None:
        return
    space, last = model.observation_space, model._last_obs
    parts = [(space, last)]
    if isinstance(space, spaces.Dict):
        parts = [(space[key], last[key]) for key in space]
    boxes = [(box, values) for box, values in parts if isinstance(box, spaces.Box)]
    is_outside = any(((values < box.low) | (values > box.high)).any() for box, values in boxes)
    # Flat observations start with the mask, as do the rows of node features.
    has_soft_mask = isinstance(space, spaces.Box) and (last[..., 0] % 1).any()
    message = (
        f"{origin} was trained under VecNormalize; pass vec_normalize=FILE with the statistics "
        "that it saved, or vec_normalize=False if it normalised rewards alone"
    )
    if is_outside or has_soft_mask:
        raise ValueError(message)
    if not hasattr(model, "replay_buffer"):  # an off-policy model keeps one in any case
        warnings.warn(message, stacklevel=2)
