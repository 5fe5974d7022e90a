"""The planner behind `wave-search`: from an observation to the people of the next wave.

It plans the budget that is left, as a sampled plan. Several plans are made in different ways, each
is improved a little, and the best is improved further. The wave then takes the nodes on which most
of that plan hangs, so that later waves can make up for their noes.
"""

import math

import numpy as np

from agents.planning.candidates import candidate_source
from agents.planning.plan import CreditWeights, try_yes
from agents.planning.planner import PlanningResult
from agents.planning.sampled_plan import Greedy, TrialProblem, value_of_trials
from agents.planning.sampled_search import complete, improve
from agents.planning.situation import prices_of, promising_nodes
from agents.planning.wave_situation import trial_problem_for, usual_trial_cost
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN
from imma_env.features.gains.worlds import Worlds
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array, top
from imma_env.support.draws import new_key

_EPISODE_WORK = 2e8  # arcs, for the local search of a whole episode
_WORLD_COUNTS = (7, 13, 31, 61)  # primes, as `play_answers` needs
_MOST_WORK_PER_PLAY = 2e6  # arcs; where a plan spreads far, there are fewer worlds
_MOST_WORK_PER_PICK = 2e6  # arcs; and a greedy start tries fewer candidates
_CANDIDATES, _RANKED = 96, 384  # the nodes that starts and local search choose from
_JUDGING_ROUNDS = 6  # of fresh luck, to tell which of several plans is best
_NO_CREDIT = CreditWeights(0.0, 0.0)
_BOLD = CreditWeights(0.5, 1.5)


class WavePlanner:
    """Keeps one episode's plan, and plans again for each wave.

    Args:
        effort: A factor for the work.
    """

    def __init__(
        self, instance: Instance, estimator: GainEstimator, rng: np.random.Generator, effort: float
    ) -> None:
        self._instance = instance
        self._estimator = estimator
        self._rng = rng
        self._effort = effort
        self._last_plan = np.empty(0, np.int64)

    def next_wave(self, observation: Observation, sure: PlanningResult) -> Array:
        """Return nodes in the order in which to ask them. There may be too few, or too many.

        Args:
            sure: The best plan for this state that takes every yes as sure.
        """
        instance = self._instance
        if not (sure.bench.prices < np.inf).any():
            return self._last_plan[:0]
        worlds = self._worlds(observation, sure)
        prices = prices_of(instance, observation)
        trials = trial_problem_for(instance, observation, worlds, prices, new_key(self._rng))
        ranked = promising_nodes(sure.bench.gains, sure.bench.prices, _RANKED)
        wave_cost = instance.wave * usual_trial_cost(instance, observation)
        budget_share = min(wave_cost, trials.problem.budget) / instance.budget
        work = self._effort * _EPISODE_WORK * min(budget_share, 1)

        def improved(plan: Array, share: float) -> Array:
            key = new_key(self._rng)
            source = candidate_source(trials.problem, instance.graph.incoming, ranked, key)
            return improve(trials, plan, source, share * work)

        starts = self._starts(trials, sure)
        best = self._best(trials, starts + [improved(each, 0.5 / len(starts)) for each in starts])
        self._last_plan = self._best(trials, [best, improved(best, 0.5)])
        return self._by_stake(trials, self._last_plan)

    def _worlds(self, observation: Observation, sure: PlanningResult) -> Worlds:
        graph = self._instance.graph
        work_per_world = graph.num_nodes / 4 + sure.value * graph.num_arcs / graph.num_nodes
        most = min(_MOST_WORK_PER_PLAY / work_per_world, _WORLD_COUNTS[-1] * self._effort**0.5)
        count = max((each for each in _WORLD_COUNTS if each <= most), default=_WORLD_COUNTS[0])
        worlds = self._estimator.worlds(observation["active"], new_key(self._rng), count)
        if len(worlds.gaps) == 1:  # thresholds are known, and the worlds differ in answers alone
            return worlds._replace(gaps=np.tile(worlds.gaps, (count, 1)))
        return worlds

    def _starts(self, trials: TrialProblem, sure: PlanningResult) -> list[Array]:
        """Return plans to improve: some good beginnings, each completed greedily."""
        candidates = promising_nodes(sure.bench.gains, sure.bench.prices, _CANDIDATES)
        plain = Greedy(candidates, _NO_CREDIT, _MOST_WORK_PER_PICK)
        chances, costs = trials.chances[:, 0], trials.costs[:, 0]
        degrees = np.diff(self._instance.graph.outgoing.offsets)
        no_nodes = candidates[:0]
        beginnings = [
            sure.nodes.repeat(trials.costs.shape[1]),
            top(degrees * chances / costs, _CANDIDATES),
            no_nodes,
        ]
        if len(self._last_plan):
            beginnings.append(self._last_plan)
        # Greedy, which goes by cost, may spend so much that it cannot pay for the best node.
        strongest = top(
            np.where(sure.bench.prices < np.inf, chances * sure.bench.gains[GAIN], 0), 1
        )
        if costs[strongest[0]] > 2 * costs[candidates[0]]:
            beginnings.append(strongest)
        luck = new_key(self._rng)
        starts = [complete(trials, beginning, plain, luck) for beginning in beginnings]
        return [*starts, complete(trials, no_nodes, plain._replace(weights=_BOLD), luck)]

    def _best(self, trials: TrialProblem, plans: list[Array]) -> Array:
        rounds = math.ceil(_JUDGING_ROUNDS * self._effort**0.5)
        lucks = [new_key(self._rng) for _ in range(rounds)]

        def value(plan: Array) -> float:
            return sum(value_of_trials(trials, plan.copy(), luck) for luck in lucks)

        return max(plans, key=value)

    def _by_stake(self, trials: TrialProblem, plan: Array) -> Array:
        """Order a plan's nodes by what each one's yes adds to all the others' trials."""
        nodes = np.unique(plan)
        luck = new_key(self._rng)
        stakes = np.zeros(len(nodes))
        for index, node in enumerate(nodes):
            others = plan[plan != node]
            value_of_trials(trials, others, luck)
            stakes[index] = try_yes(trials.problem, node)[0]
        is_one_wave = len(plan) == len(nodes) <= self._instance.wave
        if is_one_wave and trials.costs[plan, 0].sum() > trials.problem.budget:
            return plan  # its last trial overdraws, and must stay last
        return nodes[np.argsort(-stakes, kind="stable")]
