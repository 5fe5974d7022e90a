"""Distributions of willingness and of thresholds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from imma_env.support.arrays import Array, as_floats
from imma_env.support.checks import unknown_name


class Distribution:
    """What the distributions share: a form as plain data."""

    def to_dict(self: Any) -> dict[str, Any]:
        """Return the plain-data form, which an env takes as well and a spec's JSON holds."""
        return asdict(self)


@dataclass(frozen=True)
class Uniform(Distribution):
    """The uniform distribution on [low, high], for `threshold` or `beta`.

    Args:
        low: The lower end. It is one number for all nodes, an array in node order, or a mapping
            or pandas Series by label.
        high: The upper end, given in any of the same ways.

    Raises:
        ValueError: Unless 0 <= low <= high <= 1 for every node.
    """

    low: Any = 0.0
    high: Any = 1.0
    distribution: str = field(default="uniform", init=False, repr=False)

    def __post_init__(self) -> None:
        low, high = _plain_end("low", self.low), _plain_end("high", self.high)
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)
        if self.goes_by_label:
            return  # the graph is needed to pair the ends
        if isinstance(low, tuple) and isinstance(high, tuple) and len(low) != len(high):
            raise ValueError(
                f"Uniform has {len(low)} lows and {len(high)} highs; give one of each for each node"
            )
        lows, highs = np.broadcast_arrays(np.atleast_1d(low), np.atleast_1d(high))
        is_valid = (lows >= 0) & (lows <= highs) & (highs <= 1)
        if not is_valid.all():
            index = is_valid.argmin()
            where = f" at index {index}" if len(lows) > 1 else ""
            raise ValueError(
                "threshold or beta needs 0 <= low <= high <= 1, "
                f"got Uniform(low={lows[index]}, high={highs[index]}){where}"
            )

    @property
    def goes_by_label(self) -> bool:
        """Whether an end names its nodes."""
        return isinstance(self.low, dict) or isinstance(self.high, dict)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Draw `size` values. The ends must be numbers, or arrays of that length."""
        low, high = np.asarray(self.low), np.asarray(self.high)
        return low + (high - low) * rng.random(size)


def _plain_end(name: str, end: Any) -> Any:
    """Turn an end of a range into values that JSON can hold."""
    try:
        if isinstance(end, Mapping) or hasattr(end, "iloc"):
            return {label: float(as_floats(value)) for label, value in end.items()}
        if isinstance(end, Real):
            return as_floats(np.asarray(end)).item()
        if np.ndim(end) == 1:
            return tuple(as_floats(end).tolist())
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"threshold or beta needs 0 <= low <= high <= 1, and {name} must be a number or one for "
        f"each node, got {end!r:.60}"
    )


@dataclass(frozen=True)
class TruncatedNormal(Distribution):
    """A normal distribution cut to [low, high], for `beta`.

    Args:
        mean: The mean before the cut.
        std: The standard deviation before the cut.
        low: The lowest value.
        high: The highest value.

    Raises:
        ValueError: Unless all four are numbers, with std > 0 and 0 <= low < high <= 1.
    """

    mean: float = 0.5
    std: float = 1.0
    low: float = 0.0
    high: float = 1.0
    distribution: str = field(default="truncated-normal", init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("mean", "std", "low", "high"):
            value = np.asarray(getattr(self, name))
            if value.size != 1 or value.dtype.kind not in "biuf":
                raise ValueError(
                    f"beta: TruncatedNormal takes one number as {name}, got {value!r:.60}; for a "
                    "range for each node, use Uniform"
                )
            object.__setattr__(self, name, value.item())  # JSON takes no NumPy number
        if not (np.isfinite(self.mean) and 0 < self.std < np.inf):
            raise ValueError(f"beta needs a finite mean and a positive std, got {self}")
        if not 0 <= self.low < self.high <= 1:
            raise ValueError(f"beta needs 0 <= low < high <= 1, got {self}")

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Draw `size` values by inversion: scipy.stats would cost more than the rest of a reset."""
        sign = 1 if self.low + self.high <= 2 * self.mean else -1  # the left tail is the exact one
        ends = np.sort(sign * (np.array([self.low, self.high]) - self.mean) / self.std)
        log_low, log_high = log_ndtr(ends)
        quantiles = log_high + np.log1p(rng.random(size) * np.expm1(log_low - log_high))
        return np.clip(self.mean + sign * self.std * ndtri_exp(quantiles), self.low, self.high)


@dataclass(frozen=True)
class HiddenBeta(Distribution):
    """A prior for `beta` that keeps the betas hidden, so that a campaign learns from the answers.

    In each world, every group has a rate of yes that is drawn around `mean`, and each of its people
    has a beta that is drawn around that rate. Both draws are from Beta distributions. With both
    correlations at 0, everyone's beta is `mean`.

    Args:
        mean: The chance that a first trial is accepted, before any answer.
        group_correlation: The correlation between the first answers of two people in one group.
        retry_correlation: Within a group, the correlation between two answers of one person.

    Raises:
        ValueError: Unless 0 < mean < 1, and both correlations are at least 0 and below 1.
    """

    mean: float = 0.3
    group_correlation: float = 0.15
    retry_correlation: float = 0.3
    distribution: str = field(default="hidden", init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("mean", "group_correlation", "retry_correlation"):
            value = getattr(self, name)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not is_number or not 0 <= value < 1 or (name == "mean" and value == 0):
                lowest = "above 0" if name == "mean" else "of at least 0"
                raise ValueError(
                    f"beta: HiddenBeta's {name} must be a number {lowest} and below 1, "
                    f"got {value!r:.60}"
                )
            object.__setattr__(self, name, as_floats(value).item())

    @property
    def own_weight(self) -> float:
        """How much one of a person's own answers counts, where the group's rate counts 1."""
        return self.retry_correlation / (1 - self.retry_correlation)


_KINDS: dict[str, Any] = {
    kind.distribution: kind for kind in (Uniform, TruncatedNormal, HiddenBeta)
}


def from_plain_data(argument: str, value: Any) -> Any:
    """Turn what `to_dict` gave back into a distribution, and leave any other value as it is."""
    if not isinstance(value, dict) or not isinstance(value.get("distribution"), str):
        return value
    settings = dict(value)
    name = settings.pop("distribution")
    if name not in _KINDS:
        raise ValueError(f"{argument}: {unknown_name('distribution', name, _KINDS)}")
    try:
        return _KINDS[name](**settings)
    except TypeError as error:
        raise ValueError(f"{argument}: {error}") from None
