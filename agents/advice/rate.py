"""The overall rate of yes, learnt from a log.

In the env the groups are independent, so the answers in one say nothing of another. A campaign does
not know the mean that they share, nor how much they differ. Here both are estimated from all
answers, and then taken as the prior (empirical Bayes).
"""

from dataclasses import replace

import numpy as np
from scipy.special import betainc, softmax

from agents.advice.log import Log
from imma_env import HiddenBeta, Instance
from imma_env.problem.group_rates import log_likelihoods
from imma_env.problem.start import arrays_by_node, mask_of
from imma_env.problem.willingness import KNOWN, HiddenWillingness
from imma_env.support.arrays import Array
from imma_env.support.hints import HIDDEN, hint

_MEANS = np.linspace(0.005, 0.995, 100)
_CORRELATIONS = np.geomspace(0.01, 0.6, 9)
_RATE_EDGES = np.linspace(0, 1, 201)


def without_drawn_values(instance: Instance) -> Instance:
    """Hide the betas that the env has drawn by default, and refuse any other random values."""
    drawn_beta, is_default_draw, has_drawn_arcs, _ = instance.provenance
    if has_drawn_arcs:
        raise ValueError(
            "advice cannot rest on trivalency's random probabilities; give your own as "
            f"{hint(edge_probability=...)}, or leave it out"
        )
    if drawn_beta is None or not (is_drawn := instance.beta == drawn_beta).any():
        return instance
    if not is_default_draw:
        raise ValueError(
            "advice cannot rest on betas that were drawn at random; give each person's own, or "
            f"pass {hint(beta=HIDDEN)} to have them learnt from the answers"
        )
    prior = HiddenBeta()
    beta, group = np.where(is_drawn, prior.mean, instance.beta), np.where(is_drawn, 0, KNOWN)
    return replace(instance, beta=beta, prior=prior, group=group, group_names=(None,))


def with_learnt_prior(instance: Instance, log: Log) -> Instance:
    """Return the instance with the mean and the group correlation that the log points to.

    With one group it comes back as it is, since the env learns that group's rate.
    """
    prior, willingness = instance.prior, instance.willingness
    if prior is None or not isinstance(willingness, HiddenWillingness):
        return instance
    counts = _counts_by_group(instance, willingness, log)
    if len(counts) < 2 or not counts.any():
        return instance
    means, correlations = (grid.ravel() for grid in np.meshgrid(_MEANS, _CORRELATIONS))
    log_weights = _log_hyperprior(prior, means, correlations)
    log_weights += _log_evidence(counts[counts.any(axis=1)], prior.own_weight, means, correlations)
    weights = softmax(log_weights)
    learnt = replace(
        prior,
        mean=round(float(weights @ means), 3),
        group_correlation=round(float(weights @ correlations), 3),
    )
    beta = np.where(instance.group == KNOWN, instance.beta, learnt.mean)
    return replace(instance, beta=beta, prior=learnt)


def _log_hyperprior(prior: HiddenBeta, means: Array, correlations: Array) -> Array:
    """The mean is as unsure as one group's rate, and the correlation by a factor of about e."""
    concentration = 1 / prior.group_correlation - 1
    of_means = (prior.mean * concentration - 1) * np.log(means)
    of_means += ((1 - prior.mean) * concentration - 1) * np.log1p(-means)
    return of_means - np.log(correlations / prior.group_correlation) ** 2 / 2


def _log_evidence(counts: Array, own_weight: float, means: Array, correlations: Array) -> Array:
    """Return the log likelihood of all groups' answers under each pair, up to a constant."""
    rates = (_RATE_EDGES[1:] + _RATE_EDGES[:-1]) / 2
    by_group = counts @ log_likelihoods(rates, own_weight, counts.shape[1] - 1)
    concentrations = (1 / correlations - 1)[:, None]
    a, b = means[:, None] * concentrations, (1 - means[:, None]) * concentrations
    chances_of_rates = np.diff(betainc(a, b, _RATE_EDGES), axis=1)
    evidence = softmax(by_group, axis=1) @ chances_of_rates.T
    return np.log(np.maximum(evidence, 1e-300)).sum(axis=0)


def _counts_by_group(instance: Instance, willingness: HiddenWillingness, log: Log) -> Array:
    accepted, trials = arrays_by_node(instance, log.accepted, log.trials)
    answers = np.minimum(trials - mask_of(instance, "pending", log.pending), instance.cost.shape[1])
    return willingness.beliefs_after(answers.astype(np.int32), accepted.astype(np.int8)).counts[0]
