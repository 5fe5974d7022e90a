"""Adaptive greedy policies, which differ in how they estimate a node's spread."""

import numpy as np

from agents.protocol import BaseAgent, WayOfChoosing, agent_stream
from agents.sampling.certificate import Certifier
from agents.sampling.monte_carlo import added_spreads
from agents.sampling.pending import PendingCounts
from agents.sampling.pool import new_pool
from agents.sampling.reverse import has_sets, reverse_sampler
from agents.sampling.stopping import select_node
from agents.support.choice import ChancesPerCost, best_per_cost
from agents.support.pending import wave_gains
from imma_env.diffusion import Diffusion
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN
from imma_env.problem.observation import Observation, pending_chances
from imma_env.support.arrays import Array
from imma_env.support.checks import MOST_DRAWS, between_0_and_1, whole_number
from imma_env.support.draws import new_key


class SampledGreedy(BaseAgent):
    """Algorithms 2 and 3: the baseline, with a guarantee in the paper's setting.

    Under hidden betas and in waves it plays by the same rule, and no guarantee is claimed.

    Args:
        epsilon: How far each choice may fall short of the best, as a share. Less takes more sets.
    """

    fits = staticmethod(has_sets)
    allows_for_pending = True

    def __init__(self, epsilon: float = 0.5) -> None:
        self.epsilon = between_0_and_1("epsilon", epsilon)

    def _prepare(self) -> None:
        self._sampler = reverse_sampler(self.instance.model)
        self._chances = ChancesPerCost(self.instance)

    def _choose(self, observation: Observation) -> int:
        weights = self._chances(observation)
        highest = weights.max()
        if not highest:
            return int(observation["action_mask"].argmax())
        # The bounds hold for values in [0, 1] only, and this frees them of the unit of cost.
        weights /= highest
        active, pending = observation["active"], pending_chances(self.instance, observation)
        if pending is not None:
            return select_node(self._sampler, active, weights, self.epsilon, self.rng, pending)
        return self._select(active, weights)

    def _select(self, active: Array, weights: Array) -> int:
        return select_node(self._sampler, active, weights, self.epsilon, self.rng)


class CertifiedGreedy(SampledGreedy):
    """Greedy on reused RR sets, with each choice proved to be within 1 - epsilon of the best.

    While an answer is pending it chooses as `SampledGreedy` does, with no such proof.

    Args:
        epsilon: As for `SampledGreedy`.
        pool_seed: The pools come from this, not from an episode's seed, as episodes share them.
    """

    def __init__(self, epsilon: float = 0.5, pool_seed: int = 0) -> None:
        super().__init__(epsilon)
        self.pool_seed = whole_number("pool_seed", pool_seed, 0)

    def _prepare(self) -> None:
        super()._prepare()
        instance, rng = self.instance, agent_stream(self.pool_seed)
        affordable = 1 + instance.budget / instance.cost[:, 0].min()
        most_choices = max(1, int(min(affordable, instance.max_trials.sum())))
        self._certifier = Certifier(instance.model, self._sampler, rng, self.epsilon, most_choices)

    def _start(self) -> None:
        self._certifier.start()

    def _select(self, active: Array, weights: Array) -> int:
        return self._certifier.choose(active, weights, self.rng)


class MonteCarloGreedy(BaseAgent):
    """Algorithm 1: every legal node's spread is simulated before every trial.

    Args:
        simulations: The number behind each gain. Known thresholds need only one.
    """

    allows_for_pending = True

    def __init__(self, simulations: int = 300) -> None:
        self.simulations = whole_number("simulations", simulations, 1, MOST_DRAWS)

    def _prepare(self) -> None:
        model = self.instance.model
        self._estimator = None
        if isinstance(model, LinearThreshold) and model.is_certain:
            self._estimator = GainEstimator(model, credits=False)

    def _choose(self, observation: Observation) -> int:
        active, legal = observation["active"], observation["action_mask"]
        key = new_key(self.rng)
        if self._estimator:
            gains = wave_gains(self.instance, self._estimator, observation, key, 1)[GAIN]
        else:
            pending = pending_chances(self.instance, observation)
            chances = np.zeros(len(legal)) if pending is None else pending
            model, nodes = self.instance.model, np.flatnonzero(legal)
            gains = added_spreads(model, active, chances, nodes, self.simulations, key)
        return best_per_cost(self.instance, observation, gains)


class PooledGreedy(BaseAgent):
    """Greedy on one pool of RR sets that is repaired as nodes turn active. No guarantee.

    Args:
        samples: The number of sets. By default it grows with the root of the number of nodes.
        pool_seed: The pool comes from this and not from an episode's seed, since episodes share it.
    """

    fits = staticmethod(has_sets)
    allows_for_pending = True

    def __init__(self, samples: int | None = None, pool_seed: int = 0) -> None:
        self.samples = None if samples is None else whole_number("samples", samples, 1, MOST_DRAWS)
        self.pool_seed = whole_number("pool_seed", pool_seed, 0)

    def way_of_choosing(self, model: Diffusion) -> WayOfChoosing:
        return "pool"

    def _prepare(self) -> None:
        model, key = self.instance.model, new_key(agent_stream(self.pool_seed))
        self.pool = new_pool(model, reverse_sampler(model), key, self.samples)

    def _start(self) -> None:
        self._pending_counts = PendingCounts(self.pool)

    def _choose(self, observation: Observation) -> int:
        active, pending = observation["active"], pending_chances(self.instance, observation)
        self.pool.update(active)
        counts = self.pool.counts if pending is None else self._pending_counts(active, pending)
        return best_per_cost(self.instance, observation, counts)
