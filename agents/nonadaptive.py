"""Algorithm 4: the whole seeding vector is fixed before the first step."""

from collections import deque
from collections.abc import Callable
from numbers import Real

import numpy as np

from agents.choice import best_per_cost
from agents.protocol import BaseAgent
from agents.sampling.monte_carlo import added_spreads, mean_spread
from agents.sampling.pool import Coverage, default_size
from imma_env.arrays import Array
from imma_env.checks import whole_number
from imma_env.draws import new_key
from imma_env.observation import Observation
from imma_env.problem.budget import allows, is_gone, trial_chance

# From a seeding vector and the legal nodes to the expected gain of one more trial on each node.
Gains = Callable[[Array, Array], Array]


class _NonAdaptive(BaseAgent):
    """Plays its plan in order. A trial on an active node is skipped, and its cost is not reused.

    Attributes:
        plan: Each trial still to come, with the chance that it happens: 1, except the last.
    """

    plan: deque[tuple[int, float]]

    def _estimator(self) -> Gains:
        raise NotImplementedError

    def _start(self) -> None:
        instance, gains = self.instance, self._estimator()
        trials = np.zeros(instance.graph.num_nodes, np.int32)
        left, budget = instance.budget, instance.spending
        self.plan = deque()
        while not is_gone(budget, left):
            costs = instance.next_cost(trials)
            legal = (trials < instance.max_trials) & allows(budget, left, costs)
            if not legal.any():
                break
            imagined: Observation = {"trials": trials, "action_mask": legal.view(np.int8)}
            node = best_per_cost(instance, imagined, gains(trials, legal), times_beta=False)
            self.plan.append((node, trial_chance(budget, left, costs[node])))
            trials[node] += 1
            left -= costs[node]
        self._coin = self.rng.random()

    def _choose(self, observation: Observation) -> int | None:
        while self.plan:
            node, chance = self.plan.popleft()
            if not observation["action_mask"][node]:
                continue
            # The env tosses a coin too if the trial is unaffordable; ours makes up the rest.
            cost = self.instance.cost[node, observation["trials"][node]]
            env_chance = trial_chance(self.instance.spending, float(observation["budget"][0]), cost)
            if chance == 1 or self._coin * env_chance < chance:
                return node
        return None


class NonAdaptiveMonteCarloGreedy(_NonAdaptive):
    """Algorithm 4 with Monte Carlo gains.

    All candidates are compared in the same simulations. `shared_draws=False` estimates each
    spread on its own, as the paper describes, which is much slower and noisier.
    """

    def __init__(self, simulations: int = 300, shared_draws: bool = True) -> None:
        self.simulations = whole_number("simulations", simulations, 1)
        if not isinstance(shared_draws, bool):
            raise ValueError(f"shared_draws must be True or False, got {shared_draws!r}")
        self.shared_draws = shared_draws

    def _estimator(self) -> Gains:
        model, beta = self.instance.model, self.instance.beta
        none_active = np.zeros(len(beta), np.int8)

        def shared(trials: Array, legal: Array) -> Array:
            chances, nodes = 1 - (1 - beta) ** trials, np.flatnonzero(legal)
            key = new_key(self.rng)
            return beta * added_spreads(model, none_active, chances, nodes, self.simulations, key)

        def spread(trials: Array) -> float:
            chances = 1 - (1 - beta) ** trials
            return mean_spread(model, none_active, chances, self.simulations, new_key(self.rng))

        def separate(trials: Array, legal: Array) -> Array:
            gains = np.full(len(beta), -spread(trials))
            for node in np.flatnonzero(legal):
                gains[node] += spread(trials + (np.arange(len(beta)) == node))
            return gains

        return shared if self.shared_draws else separate


class NonAdaptiveSampledGreedy(_NonAdaptive):
    """Algorithm 4 with the RR-set estimator, on samples + samples_per_budget x budget sets."""

    def __init__(self, samples: int | None = None, samples_per_budget: float = 0) -> None:
        self.samples = None if samples is None else whole_number("samples", samples, 1)
        if not isinstance(samples_per_budget, Real) or not 0 <= samples_per_budget < np.inf:
            raise ValueError(f"samples_per_budget must be at least 0, got {samples_per_budget!r}")
        self.samples_per_budget: float = float(samples_per_budget)

    def _estimator(self) -> Gains:
        graph, beta = self.instance.graph, self.instance.beta
        extra = round(self.samples_per_budget * self.instance.budget)
        size = (self.samples or default_size(graph)) + extra if self.samples or extra else None
        coverage = Coverage(self.instance.model, new_key(self.rng), size)
        return lambda trials, _: coverage.gains(beta, trials)
