"""The scaling of observations that a Stable-Baselines3 model was trained under."""

import os
import pickle
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecNormalize

from agents.protocol import UnsuitableInstanceError


class Scaling:
    """Applies `RescaleObservation` and then `VecNormalize`, or refuses where one is missing.

    Attributes:
        settings: What it adds to the agent's fingerprint.
    """

    def __init__(self, model: Any, origin: str, vec_normalize: Any, rescale: bool | None) -> None:
        self._trained_on, self._rescale = model.observation_space, rescale
        self._statistics: dict[str | None, tuple[Any, Any, float]] = {}
        self.settings: list[object] = ["rescale"] if rescale else []
        if rescale and not (
            isinstance(self._trained_on, spaces.Box) and self._trained_on.is_bounded()
        ):
            raise ValueError(
                f"rescale needs a bounded Box, and {origin} observes {self._trained_on}"
            )
        if vec_normalize is None:
            _check_not_normalised(model, origin)
        elif vec_normalize is not False and (wrapper := _load(vec_normalize)).norm_obs:
            if spaces.flatdim(wrapper.observation_space) != spaces.flatdim(self._trained_on):
                raise ValueError(f"vec_normalize is of another env than {origin}; pass its own")
            by_key: Any = (
                wrapper.obs_rms if isinstance(wrapper.obs_rms, dict) else {None: wrapper.obs_rms}
            )
            for key, running in by_key.items():
                mean, scale = running.mean.copy(), np.sqrt(running.var + wrapper.epsilon)
                self._statistics[key] = mean, scale, wrapper.clip_obs
                self.settings += [key, mean.tobytes(), scale.tobytes(), wrapper.clip_obs]

    def prepare(self, raw: spaces.Box) -> None:
        """Take the space that the env gives before any scaling."""
        low, high = self._trained_on.low, self._trained_on.high
        if self._rescale:
            self._slope = ((high - low) / (raw.high - raw.low)).astype(raw.dtype)
            self._offset = (low - self._slope * raw.low).astype(raw.dtype)
        elif self._rescale is None:
            # Another budget or cost moves some upper bounds, but neither the first nor a lower one.
            is_level = np.ptp(high) == 0 < np.ptp(raw.high) if np.isfinite(high).all() else True
            if is_level or (low != raw.low).any() or high.flat[0] != raw.high.flat[0]:
                raise UnsuitableInstanceError(
                    "the model's observation space shows that it was trained on scaled "
                    "observations; pass rescale=True if RescaleObservation did that, rescale=False "
                    "to play it on raw ones, or write an agent that applies your wrapper"
                )

    def __call__(self, seen: Any) -> Any:
        if self._rescale:
            seen = self._slope * seen + self._offset
        for key, (mean, scale, limit) in self._statistics.items():
            values = np.clip(((seen if key is None else seen[key]) - mean) / scale, -limit, limit)
            seen = (
                values.astype(np.float32)
                if key is None
                else seen | {key: values.astype(np.float32)}
            )
        return seen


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
    space, last, original = model.observation_space, model._last_obs, model._last_original_obs
    if original is None:
        return
    parts = (
        [(space[x], last[x]) for x in space] if isinstance(space, spaces.Dict) else [(space, last)]
    )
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
