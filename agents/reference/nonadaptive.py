"""Algorithm 4 and IMM: the whole seeding vector is fixed before the first step."""

import math
import warnings
from collections import deque
from collections.abc import Callable
from numbers import Real

import numpy as np

from agents.protocol import BaseAgent, require_papers_setting
from agents.sampling.coverage import Coverage
from agents.sampling.monte_carlo import added_spreads, mean_spread
from agents.sampling.reverse import has_sets
from agents.sampling.stored import default_size
from agents.support.choice import best_per_cost
from imma_env.problem.budget import allows, covers, is_gone, trial_chance
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.checks import (
    MOST_DRAWS,
    between_0_and_1,
    must_be,
    true_or_false,
    whole_number,
)
from imma_env.support.draws import new_key

# From a seeding vector and the legal nodes to the expected gain of one more trial on each node.
Gains = Callable[[Array, Array], Array]
_MOST_MEMBERS = 2**27  # of a sample that `accuracy` asks for: about 1 GB
_TRIAL_SETS = 4000


class _NonAdaptive(BaseAgent):
    """Plays its plan in order. A trial on an active node is skipped, and its cost is not reused.

    Attributes:
        plan: Each trial still to come, with the chance that it happens: 1, except the last.
    """

    plan: deque[tuple[int, float]]

    def _prepare(self) -> None:
        instance = self.instance
        if not (instance.is_one_wave and instance.has_known_betas):
            require_papers_setting(instance)
        # In one wave no one is asked twice, since a retry must wait for an answer.
        self._max_trials = np.minimum(instance.max_trials, 1 if instance.is_one_wave else np.inf)

    def _start(self) -> None:
        self._make_plan()
        self._coin = self.rng.random()

    def _make_plan(self) -> None:
        raise NotImplementedError

    def _plan_greedily(self, gains: Gains, first: int | None = None) -> Array:
        """Plan greedily by these gains, perhaps after a given node. Return the seeding vector."""
        instance = self.instance
        trials = np.zeros(instance.graph.num_nodes, np.int32)
        left, budget = instance.budget, instance.spending
        self.plan = deque()
        while not is_gone(budget, left):
            costs = instance.next_cost(trials)
            legal = (trials < self._max_trials) & allows(budget, left, costs)
            if not legal.any():
                break
            imagined: Observation = {"trials": trials, "action_mask": legal.view(np.int8)}
            node = best_per_cost(instance, imagined, gains(trials, legal), times_beta=False)
            node = node if first is None or self.plan else first
            self.plan.append((node, trial_chance(budget, left, costs[node])))
            trials[node] += 1
            left -= costs[node]
        return trials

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
        self.simulations = whole_number("simulations", simulations, 1, MOST_DRAWS)
        self.shared_draws = true_or_false("shared_draws", shared_draws)

    def _make_plan(self) -> None:
        model, beta = self.instance.model, self.instance.beta
        none_active = np.zeros(len(beta), np.int8)

        def shared(trials: Array, legal: Array) -> Array:
            chances = 1 - (1 - beta) ** trials
            nodes = np.flatnonzero(legal)
            key = new_key(self.rng)
            return beta * added_spreads(model, none_active, chances, nodes, self.simulations, key)

        def spread(trials: Array) -> float:
            chances = 1 - (1 - beta) ** trials
            return mean_spread(model, none_active, chances, self.simulations, new_key(self.rng))

        def separate(trials: Array, legal: Array) -> Array:
            gains = np.full(len(beta), -spread(trials))
            for node in np.flatnonzero(legal):
                one_more = trials.copy()
                one_more[node] += 1
                gains[node] += spread(one_more)
            return gains

        self._plan_greedily(shared if self.shared_draws else separate)


class _OnSets(_NonAdaptive):
    fits = staticmethod(has_sets)

    def _plan_on(self, coverage: Coverage, first: int | None = None) -> Array:
        beta = self.instance.beta
        return self._plan_greedily(lambda trials, _: coverage.gains(beta, trials), first)


class NonAdaptiveSampledGreedy(_OnSets):
    """Algorithm 4 with the RR-set estimator, on samples + samples_per_budget x budget sets.

    With `accuracy`, the sample doubles until fresh sets confirm the plan's spread to within that
    share. It is 0.01 unless `samples` is given.
    """

    revision = 2

    def __init__(
        self,
        samples: int | None = None,
        samples_per_budget: float = 0,
        accuracy: float | None = None,
    ) -> None:
        if accuracy is None and samples is None:
            accuracy = 0.01
        self.accuracy = None if accuracy is None else between_0_and_1("accuracy", accuracy)
        self.samples = None if samples is None else whole_number("samples", samples, 1, MOST_DRAWS)
        if not isinstance(samples_per_budget, Real) or not 0 <= samples_per_budget <= 10**6:
            raise must_be("samples_per_budget", "from 0 to 1,000,000", samples_per_budget)
        self.samples_per_budget: float = float(samples_per_budget)

    def _make_plan(self) -> None:
        model, beta = self.instance.model, self.instance.beta
        coverage = Coverage(model, new_key(self.rng), self._sample_size())
        trials = self._plan_on(coverage)
        while self.accuracy is not None:
            if 2 * coverage.num_members > _MOST_MEMBERS:
                warnings.warn(
                    f"accuracy {self.accuracy:g} is not confirmed with {coverage.num_sets:,} sets, "
                    "and more would not fit in memory; ask for less",
                    stacklevel=2,
                )
                return
            # A sample flatters the plan that was fitted to it by more than that plan loses.
            hoped, hoped_error = coverage.spread(beta, trials)
            coverage = Coverage(model, new_key(self.rng), 2 * coverage.num_sets)
            confirmed, error = coverage.spread(beta, trials)
            shortfall = max(hoped - confirmed, 0) + 2 * np.hypot(hoped_error, error)
            trials = self._plan_on(coverage)  # in any case, since the larger sample is paid for
            if shortfall <= self.accuracy * confirmed:
                return

    def _sample_size(self) -> int | None:
        """None leaves the size to the graph, and lets it shrink to fit in memory."""
        extra = round(self.samples_per_budget * self.instance.budget)
        if not self.samples and not extra:
            return None
        return (self.samples or default_size(self.instance.graph)) + extra


class IMM(_OnSets):
    """Greedy on as many RR sets as Tang, Shi and Xiao's IMM takes: the classic problem's baseline.

    Its lower bound on the best spread comes from a trial plan that is valued on fresh sets, in
    place of IMM's own search. The last sample is fresh too. Under uneven costs, greedy's plan is
    compared with one that starts with the best single node.

    Args:
        epsilon: In the classic problem, the plan has 1 - 1/e - epsilon of the best set's spread.
    """

    revision = 2

    def __init__(self, epsilon: float = 0.1) -> None:
        self.epsilon = between_0_and_1("epsilon", epsilon)

    def _make_plan(self) -> None:
        model = self.instance.model
        lower_bound, members_per_set = self._trial_spread()
        if lower_bound <= 0:
            return
        wanted = imm_sets(model.graph.num_nodes, len(self.plan), self.epsilon, lower_bound)
        sets = min(wanted, int(_MOST_MEMBERS / members_per_set))
        if sets < wanted:
            warnings.warn(
                f"epsilon {self.epsilon:g} needs {wanted:,} sets, and only {sets:,} fit in memory; "
                "the plan has no guarantee",
                stacklevel=2,
            )
        coverage = Coverage(model, new_key(self.rng), sets)
        trials = self._plan_on(coverage)
        if not _has_even_costs(self.instance):
            self._try_the_best_node_first(coverage, trials)

    def _try_the_best_node_first(self, coverage: Coverage, trials: Array) -> None:
        """Greedy goes by gain for the cost, and may spend too much to pay for that node."""
        instance, greedy_plan = self.instance, self.plan
        is_affordable = covers(instance.spending, instance.budget, instance.cost[:, 0])
        gains = coverage.gains(instance.beta, np.zeros_like(trials))
        gains = np.where(is_affordable & (self._max_trials > 0), gains, 0)
        if gains.max() > 0:
            greedy_spread = self._planned_spread(coverage)
            self._plan_on(coverage, int(gains.argmax()))
            if self._planned_spread(coverage) <= greedy_spread:
                self.plan = greedy_plan

    def _planned_spread(self, coverage: Coverage) -> float:
        """The last trial counts by the chance that it happens."""
        beta, (last, chance) = self.instance.beta, self.plan[-1]
        trials = np.bincount([node for node, _ in self.plan], minlength=len(beta)).astype(np.int32)
        with_last = coverage.spread(beta, trials)[0]
        trials[last] -= 1
        return chance * with_last + (1 - chance) * coverage.spread(beta, trials)[0]

    def _trial_spread(self) -> tuple[float, float]:
        """Return a lower bound on a trial plan's spread, and the mean size of a set."""
        model, beta = self.instance.model, self.instance.beta
        coverage = Coverage(model, new_key(self.rng), _TRIAL_SETS)
        while True:
            trials = self._plan_on(coverage)
            coverage = Coverage(model, new_key(self.rng), 4 * coverage.num_sets)
            spread, error = coverage.spread(beta, trials)
            is_sure = error <= spread / 50 and (spread > 0 or not beta @ trials)
            if is_sure or 4 * coverage.num_members > _MOST_MEMBERS:
                # IMM's own margin, which at its usual epsilon is six standard errors or more.
                lower_bound = min(spread / (1 + 2**0.5 * self.epsilon), spread - 6 * error)
                return max(lower_bound, spread / 2), coverage.num_members / coverage.num_sets


def _has_even_costs(instance: Instance) -> bool:
    return not np.ptp(instance.cost[:, 0])


def imm_sets(num_nodes: int, seed_nodes: int, epsilon: float, lower_bound: float) -> int:
    """Return IMM's number of sets, for a chance of failure of 1 / (2 n)."""
    log_failure = math.log(4 * num_nodes)
    log_choices = math.log(math.comb(num_nodes, min(seed_nodes, num_nodes // 2)))
    ratio = 1 - 1 / math.e
    deviation = ratio * math.sqrt(log_failure) + math.sqrt(ratio * (log_choices + log_failure))
    return math.ceil(2 * num_nodes * (deviation / epsilon) ** 2 / lower_bound)
