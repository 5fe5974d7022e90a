"""Allowing for the trials of the present wave, whose answers have not come.

The pending answers are treated as independent of one another. Under hidden betas that is
an approximation, since people of one group answer alike.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from imma_env.diffusion import Diffusion
from imma_env.diffusion.frontier import new_queue
from imma_env.diffusion.model import condition, draw_world, spread, update_observed
from imma_env.features.gains.estimator import GainEstimator
from imma_env.problem.instance import Instance
from imma_env.problem.observation import UNSEEN, Observation, pending_chances
from imma_env.support.arrays import Array
from imma_env.support.draws import Key, new_key

MOST_OUTCOMES = 32


def wave_gains(
    instance: Instance, estimator: GainEstimator, observation: Observation, key: Key, worlds: int
) -> Array:
    """Return the legal nodes' (3, n) gains and credits, on top of what the pending may reach."""
    active, legal = observation["active"], observation["action_mask"]
    chances = pending_chances(instance, observation)
    if chances is None:
        return estimator.gains(active, legal, key, worlds)
    rng = np.random.default_rng(key)
    worlds_per_outcome = max(1, worlds // MOST_OUTCOMES)
    mean = np.zeros((3, len(active)))
    for probability, later in _possible_outcomes(instance.model, active, chances, rng):
        wanted = legal & (1 - later)
        if wanted.any():
            gains = estimator.gains(later, wanted, new_key(rng), worlds_per_outcome)
            mean += probability * gains * wanted
    return mean


def _possible_outcomes(
    model: Diffusion, active: Array, chances: Array, rng: np.random.Generator
) -> Iterator[tuple[float, Array]]:
    """Yield who may be active once the pending have answered, each time with its probability.

    The list is exact if thresholds are known and few are pending. Otherwise it is a sample.

    Args:
        chances: (n,), each pending node's chance of a yes, and 0 for the others.
    """
    nodes = np.flatnonzero(chances)
    chances = chances[nodes]
    if model.is_certain and 2 ** len(nodes) <= MOST_OUTCOMES:
        patterns = np.array(list(itertools.product([False, True], repeat=len(nodes))), bool)
        probabilities = np.where(patterns, chances, 1 - chances).prod(axis=1)
    else:
        patterns = rng.random((MOST_OUTCOMES, len(nodes))) < chances
        probabilities = np.full(MOST_OUTCOMES, 1 / MOST_OUTCOMES)
    for probability, says_yes in zip(probabilities, patterns, strict=True):
        if probability > 0:
            yield probability, _after_yeses(model, active, nodes[says_yes], new_key(rng))["active"]


def as_if_accepted(
    instance: Instance, observation: Observation, rng: np.random.Generator
) -> Observation:
    """Return the observation that might follow if all the pending said yes.

    This suits planners, which take every yes as sure. If those yeses would leave no one to ask,
    the observation comes back as it is, since the wave must go on.
    """
    chances = pending_chances(instance, observation)
    if chances is None:
        return observation
    seed_nodes = np.flatnonzero(chances)
    imagined = _after_yeses(instance.model, observation["active"], seed_nodes, new_key(rng))
    imagined["action_mask"] = observation["action_mask"] & (1 - imagined["active"])
    imagined["pending"] = np.zeros_like(observation["pending"])
    if not imagined["action_mask"].any():
        return observation
    return {key: values for key, values in (observation | imagined).items() if key != UNSEEN}


def _after_yeses(model: Diffusion, active: Array, seed_nodes: Array, key: Key) -> Observation:
    """Spread in an imagined world, and return `active` and what else the model shows."""
    active = active.copy()
    memory = model.new_memory()
    queue = new_queue(len(active))
    condition(model.arcs, active, memory)
    draw_world(model.arcs, key, memory)
    queue[: len(seed_nodes)] = seed_nodes
    spread(model.arcs, key, active, memory, queue, len(seed_nodes))
    observed = np.zeros((len(model.observed), len(active)), np.float32)
    nodes = np.flatnonzero(active).astype(np.uint32)
    update_observed(model.arcs, memory, nodes, len(nodes), observed)
    return {"active": active} | dict(zip(model.observed, observed, strict=True))
