"""Distributions of willingness and of thresholds."""

from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from imma_env.arrays import Array, as_floats
from imma_env.checks import unknown_name


class _Distribution:
    def to_dict(self: Any) -> dict[str, Any]:
        """Return the plain-data form, which an env takes as well and a spec's JSON holds."""
        return asdict(self)


@dataclass(frozen=True)
class Uniform(_Distribution):
    """The uniform distribution on [low, high], for `threshold` or `beta`."""

    low: float = 0.0
    high: float = 1.0
    distribution: str = field(default="uniform", init=False, repr=False)

    def __post_init__(self) -> None:
        are_numbers = all(isinstance(end, Real) for end in (self.low, self.high))
        if not are_numbers or not 0 <= self.low <= self.high <= 1:
            raise ValueError(f"threshold or beta needs 0 <= low <= high <= 1, got {self}")
        for name in ("low", "high"):
            object.__setattr__(self, name, float(as_floats(getattr(self, name))))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.low + (self.high - self.low) * rng.random(size)


@dataclass(frozen=True)
class TruncatedNormal(_Distribution):
    """A normal distribution cut to [low, high]. `mean` and `std` are those before the cut."""

    mean: float = 0.5
    std: float = 1.0
    low: float = 0.0
    high: float = 1.0
    distribution: str = field(default="truncated-normal", init=False, repr=False)

    def __post_init__(self) -> None:
        if not (np.isfinite(self.mean) and 0 < self.std < np.inf):
            raise ValueError(f"beta needs a finite mean and a positive std, got {self}")
        if not 0 <= self.low < self.high <= 1:
            raise ValueError(f"beta needs 0 <= low < high <= 1, got {self}")
        for name in ("mean", "std", "low", "high"):  # JSON takes no NumPy number
            object.__setattr__(self, name, np.asarray(getattr(self, name)).item())

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Draw by inversion: scipy.stats would cost more than the rest of a reset."""
        sign = 1 if self.low + self.high <= 2 * self.mean else -1  # the left tail is the exact one
        ends = np.sort(sign * (np.array([self.low, self.high]) - self.mean) / self.std)
        log_low, log_high = log_ndtr(ends)
        quantiles = log_high + np.log1p(rng.random(size) * np.expm1(log_low - log_high))
        return np.clip(self.mean + sign * self.std * ndtri_exp(quantiles), self.low, self.high)


def from_plain_data(argument: str, value: Any) -> Any:
    """Turn what `to_dict` gave back into a distribution, and leave any other value as it is."""
    if not isinstance(value, dict) or not isinstance(value.get("distribution"), str):
        return value
    settings, kinds = dict(value), {x.distribution: x for x in (Uniform, TruncatedNormal)}
    if (name := settings.pop("distribution")) not in kinds:
        raise ValueError(f"{argument}: {unknown_name('distribution', name, kinds)}")
    try:
        return kinds[name](**settings)
    except TypeError as error:
        raise ValueError(f"{argument}: {error}") from None
