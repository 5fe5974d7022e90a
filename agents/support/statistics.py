"""95% intervals. Episodes are independent of each other, and paired across agents."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from imma_env.support.arrays import Array

_FEWEST_FOR_A_TIE = 20  # in a few worlds, unlike agents may happen to score the very same


class Estimate(NamedTuple):
    """A value and its interval, which one episode alone does not give."""

    value: float
    low: float | None = None
    high: float | None = None


def mean_interval(values: Array) -> Estimate:
    """Student's t interval."""
    return pooled_interval([(np.arange(len(values)), values)])


def geometric_percent(spreads: Array, baseline: Array) -> Estimate:
    """Sum up episodes on many graphs, so that no giant spread decides."""
    logs = mean_interval(np.log1p(spreads) - np.log1p(baseline))
    return Estimate(*(x if x is None else 100 * math.exp(x) for x in logs))  # type: ignore[arg-type]


def pooled_interval(samples: list[tuple[Array, Array]]) -> Estimate:
    """Estimate the mean of several means, from the episode numbers and values of each.

    Episode i has one seed on every instance, so its errors are added up before they are squared.
    """
    mean = float(np.mean([values.mean() for _, values in samples]))
    fewest = min(len(values) for _, values in samples)
    if fewest < 2:
        return Estimate(mean)
    errors = np.zeros(max(episodes.max() for episodes, _ in samples) + 1)
    for episodes, values in samples:
        errors[episodes] += (values - values.mean()) / (len(values) * (len(values) - 1)) ** 0.5
    half = float(stdtrit(fewest - 1, 0.975) * np.sqrt((errors**2).sum()) / len(samples))
    return Estimate(mean, mean - half, mean + half)


def with_training_luck(worlds: Estimate, *runs: Sequence[float]) -> Estimate:
    """Widen an interval over worlds by the scatter of each list of training runs' scores.

    The runs' part takes Student's quantile for 97.5%. With three runs whose scores are skewed, as
    they often are, that for 95% would cover less than nine times in ten.
    """
    if worlds.high is None or any(len(scores) < 2 for scores in runs):
        return Estimate(worlds.value)
    halves = [worlds.high - worlds.value]
    for scores in runs:
        standard_error = np.std(scores, ddof=1) / len(scores) ** 0.5
        halves.append(stdtrit(len(scores) - 1, 0.9875) * standard_error)
    half = math.hypot(*halves)
    return Estimate(worlds.value, worlds.value - half, worlds.value + half) if runs else worlds


def percent_terms(values: Array, baseline: Array) -> Array:
    """Return a term per world; their mean is the ratio of means in percent.

    To first order their scatter is the ratio's own (the delta method), and unlike ratios they
    can be averaged over instances that share their worlds.
    """
    ratio = values.mean() / baseline.mean()
    return 100 * (ratio + (values - ratio * baseline) / baseline.mean())


def verdict(percent: Estimate | None) -> str:
    """Say whether the interval tells an agent from the baseline."""
    if percent is None or percent.low is None or percent.high is None:
        return "unknown"
    if percent.low > 100:
        return "better"
    return "worse" if percent.high < 100 else "indistinguishable"


def episodes_to_reach(estimate: Estimate, episodes: int, half_width: float) -> int:
    """Return the count at which an interval from so many episodes would shrink to `half_width`."""
    assert estimate.high is not None
    return math.ceil(episodes * ((estimate.high - estimate.value) / half_width) ** 2)


def _effective_episodes(samples: list[Array]) -> int:
    """Return the one count that would give all the samples together their present error."""
    counts = np.array([len(values) for values in samples])
    variances = np.array([values.var(ddof=1) for values in samples])
    if not variances.any():
        return int(counts.min())
    return round(float(variances.sum() / (variances / counts).sum()))


def resolution(percent: Estimate | None, samples: list[Array]) -> tuple[bool | None, int | None]:
    """Say of a tie whether it is shown to be within 1%, and else about how many episodes tell.

    Args:
        samples: The terms of each instance that `percent` pools. The count is for each of them.
    """
    if percent is None or verdict(percent) != "indistinguishable":
        return None, None
    assert percent.low is not None
    assert percent.high is not None
    fewest = min(map(len, samples))
    if percent.low >= 99 and percent.high <= 101 and fewest >= _FEWEST_FOR_A_TIE:
        return True, None
    # The interval must clear 100, or fit within 1% of it. A larger gap may be luck.
    gap = min(abs(percent.value - 100), 1)
    needed = episodes_to_reach(percent, _effective_episodes(samples), max(gap, 1 - gap))
    needed = max(needed, fewest + 1, _FEWEST_FOR_A_TIE)
    step = 10 ** max(0, len(str(needed)) - 2)  # to two significant digits
    return False, math.ceil(needed / step) * step
