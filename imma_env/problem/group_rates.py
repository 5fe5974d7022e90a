"""The prior and the posterior of a group's rate of yes, on a grid.

A group's rate r has a Beta prior. Given r, someone who has said no i times says yes with chance
r / (1 + i w), where w is the weight of a person's own answers. So the likelihood of any answers is
a polynomial in r, and depends only on how many yeses there were, and how many noes after each i.

The grid is the Gaussian quadrature of the prior, which integrates polynomials exactly. With 128
points, every chance is exact for up to 254 answers in a group, and very close far beyond that.
"""

import functools
from typing import NamedTuple

import numpy as np

from imma_env.problem.distributions import HiddenBeta
from imma_env.support.arrays import Array, frozen
from imma_env.support.compiling import jitable, kernel

GRID_POINTS = 128
_TOLERANCE = 1e-4  # relative; an ordinary prior is right to about 1e-12
YES = 0  # the column of the yeses, among a group's counts. Column 1 + i has the noes after i noes.


class RateGrid(NamedTuple):
    """The possible rates of a group.

    Attributes:
        rates: (points,), rising.
        log_prior: (points,), the logarithms of their probabilities.
        log_likelihoods: (1 + most trials, points), of one answer for each column of the counts,
            up to a constant.
    """

    rates: Array
    log_prior: Array
    log_likelihoods: Array


@functools.lru_cache(maxsize=64)
def rate_grid(prior: HiddenBeta, most_trials: int) -> RateGrid:
    """Return the grid of a prior.

    Raises:
        ValueError: If the prior is so extreme that rounding spoils its grid.
    """
    with np.errstate(all="ignore"):
        rates, weights = _beta_quadrature(prior.mean, prior.group_correlation)
    if not _has_the_priors_moments(prior, rates, weights):
        raise ValueError(
            f"beta: {prior} is too extreme to compute with; move its mean away from 0 and 1, or "
            "its group_correlation away from 1"
        )
    of_answers = log_likelihoods(rates, prior.own_weight, most_trials)
    return RateGrid(*(frozen(part, float) for part in (rates, np.log(weights), of_answers)))


def _has_the_priors_moments(prior: HiddenBeta, rates: Array, weights: Array) -> bool:
    """Compare the chances of a yes, a no, and one of each in a group, with their exact values."""
    yes, no = prior.mean, 1 - prior.mean
    exact = [yes, no, yes * no * (1 - prior.group_correlation)]
    on_the_grid = [weights @ rates, weights @ (1 - rates), weights @ (rates * (1 - rates))]
    return np.allclose(on_the_grid, exact, rtol=_TOLERANCE, atol=0)


def log_likelihoods(rates: Array, own_weight: float, most_trials: int) -> Array:
    """Return the field of `RateGrid` with this name, for any rates."""
    chances = rates / (1 + own_weight * np.arange(most_trials)[:, None])
    return np.concatenate([[np.log(rates)], np.log1p(-chances)])


def _beta_quadrature(mean: float, correlation: float) -> tuple[Array, Array]:
    """Return the points and the weights, by the method of Golub and Welsch.

    SciPy's `roots_jacobi` overflows for a narrow prior. The recurrence of the orthogonal
    polynomials does not, and gives even the tiny weights far out in the tails to full precision.
    """
    if correlation < 1e-12:
        return np.array([mean]), np.ones(1)
    concentration = 1 / correlation - 1
    a, b = mean * concentration, (1 - mean) * concentration
    k = np.arange(1, GRID_POINTS)
    total = 2 * k + concentration
    # The recurrence's coefficients follow from these two continued-fraction terms.
    odd = np.concatenate([[mean], (k + a) * (k + concentration - 1) / ((total - 1) * total)])
    even = np.concatenate([[0.0], k * (k + b - 1) / ((total - 2) * (total - 1))])
    diagonal = odd + even
    beside = np.sqrt(odd[:-1] * even[1:])
    if not np.isfinite(beside).all():
        return np.array([np.nan]), np.ones(1)
    rates = np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))

    polynomials = [np.ones(GRID_POINTS), (rates - diagonal[0]) / beside[0]]
    for degree in range(1, GRID_POINTS - 1):
        higher = (rates - diagonal[degree]) * polynomials[-1] - beside[degree - 1] * polynomials[-2]
        polynomials.append(higher / beside[degree])
    weights = np.maximum(1 / np.square(polynomials).sum(axis=0), 1e-300)
    return np.clip(rates, 1e-15, 1 - 1e-15), weights / weights.sum()


@kernel
def log_weights(grid: RateGrid, counts: Array) -> Array:
    """Return each rate's prior times the likelihood of a group's answers, as a logarithm."""
    result = grid.log_prior.copy()
    for column, count in enumerate(counts):
        if count:
            for point in range(len(result)):
                result[point] += count * grid.log_likelihoods[column, point]
    return result


@jitable
def posterior(grid: RateGrid, counts: Array) -> Array:
    """Return the probability of each rate, given a group's answers."""
    weights = log_weights(grid, counts)
    highest, total = -np.inf, 0.0
    for weight in weights:
        highest = max(highest, weight)
    for point in range(len(weights)):
        weights[point] = np.exp(weights[point] - highest)
        total += weights[point]
    for point in range(len(weights)):
        weights[point] /= total
    return weights


@kernel
def expected_rate(grid: RateGrid, counts: Array) -> float:
    """Return the posterior mean of a group's rate."""
    mean = 0.0
    for point, probability in enumerate(posterior(grid, counts)):
        mean += probability * grid.rates[point]
    return mean


@jitable
def rate_at(grid: RateGrid, probabilities: Array, quantile: float) -> float:
    """Turn a uniform draw into a rate, for rates with these probabilities."""
    for point, probability in enumerate(probabilities):
        quantile -= probability
        if quantile < 0:
            return float(grid.rates[point])
    return float(grid.rates[-1])
