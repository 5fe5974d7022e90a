"""The planner behind `search`: from an observation to the best plan that annealing finds.

At each state it ranks the nodes, makes drafts, gives each draft a short run of annealing, and gives
the best of those a long one. The last state's plan is among the drafts, so later states need only
a tenth of the moves.
"""

from typing import NamedTuple

import numpy as np

from agents.planning.anneal import Annealer
from agents.planning.drafts import make_drafts
from agents.planning.plan import (
    Plan,
    PlanningProblem,
    Tally,
    extend_plan,
    leave_one_out_losses,
)
from agents.planning.situation import prices_of, problem_for, promising_nodes
from agents.support.choice import best_per_cost
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN
from imma_env.problem.budget import is_gone
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.draws import new_key

_FEWEST_CANDIDATES = 400
_RANKING_WORLDS, _RANKING_WORK = 100, 2e7
_LATER_SHARE = 0.1  # of the moves, once there is a plan to mend
_SHORT_RUNS_SHARE, _LONG_RUN_SHARE = 0.4, 0.6
_MARGIN = 1.01  # by which a plan must beat greedy's


class PlanningResult(NamedTuple):
    """The best plan for a state, and what was learnt on the way to it.

    Attributes:
        nodes, value: The plan.
        best_with: (n,), the best value seen of a plan with each node in it.
        gains: (3, n), each legal node's gain and credits in this state.
        beats_greedy: Whether it is ahead by enough to give up greedy's readiness to try unlikely
            nodes.
    """

    nodes: Array
    value: float
    best_with: Array
    gains: Array
    problem: PlanningProblem
    beats_greedy: bool

    def stakes(self) -> Array:
        """Return how much hangs on each node. Asking the highest first leaves room to replan."""
        affordable_share = np.minimum(1, self.problem.budget / self.problem.prices[self.nodes])
        return leave_one_out_losses(self.problem, self.nodes) * affordable_share


class Planner:
    """Keeps one episode's plan, and anneals it again at every state.

    Args:
        moves: The effort for the first plan.
        worlds: In how many worlds plans are played, if thresholds are hidden.
    """

    def __init__(
        self,
        instance: Instance,
        estimator: GainEstimator,
        rng: np.random.Generator,
        moves: int,
        worlds: int,
    ) -> None:
        self._instance = instance
        self._estimator = estimator
        self._rng = rng
        self._moves = moves
        self._worlds = worlds
        self._last_nodes = np.empty(0, np.int64)

    def adopt(self, nodes: Array) -> None:
        """Go on from a plan that was made elsewhere."""
        self._last_nodes = nodes

    def update(self, observation: Observation, most_budget: float = np.inf) -> PlanningResult:
        """Plan for the whole budget that is left, or for so much of it."""
        instance, estimator, rng = self._instance, self._estimator, self._rng
        active, legal = observation["active"], observation["action_mask"]
        gains = estimator.gains(active, legal, new_key(rng), _RANKING_WORLDS, _RANKING_WORK).copy()
        worlds = estimator.worlds(active, new_key(rng), self._worlds)
        prices = prices_of(instance, observation)
        problem = problem_for(instance, observation, worlds, prices)
        problem = problem._replace(budget=min(problem.budget, most_budget))
        if not (prices < np.inf).any():
            no_nodes = self._last_nodes[:0]
            return PlanningResult(no_nodes, 0.0, np.zeros(len(prices)), gains, problem, False)

        # A long plan needs more candidates to choose from.
        longest_plan = int(min(2 * problem.budget / prices.min(), len(prices)))
        candidates = promising_nodes(gains, prices, max(_FEWEST_CANDIDATES, 2 * longest_plan))
        drafts = make_drafts(problem, candidates, self._last_nodes)
        greedy = exact_greedy_plan(instance, estimator, observation, problem) or drafts[0]
        annealer = Annealer(problem, instance.graph.incoming, candidates)
        nodes, value = self._anneal(annealer, drafts)
        self._last_nodes = nodes

        # A last trial that may overdraw is worth what greedy says. One that must fit may not be.
        is_a_plan = len(nodes) > 1 or instance.spending.hard
        beats_greedy = is_a_plan and value > _MARGIN * greedy.value
        return PlanningResult(nodes, value, annealer.best_with, gains, problem, beats_greedy)

    def _anneal(self, annealer: Annealer, drafts: list[Plan]) -> Plan:
        moves = self._moves * (_LATER_SHARE if len(self._last_nodes) else 1)

        def improve(plan: Plan, share: float) -> Plan:
            return annealer.improve(plan.nodes, max(1, int(share * moves)), new_key(self._rng))

        short_runs = [improve(draft, _SHORT_RUNS_SHARE / len(drafts)) for draft in drafts]
        return improve(max(short_runs, key=lambda plan: plan.value), _LONG_RUN_SHARE)


def exact_greedy_plan(
    instance: Instance, estimator: GainEstimator, observation: Observation, problem: PlanningProblem
) -> Plan | None:
    """Return the very asks of `mc-greedy`, or None if an answer or a threshold is left to luck."""
    askable = problem.prices < np.inf
    if not instance.model.is_certain or (instance.beta[askable] < 1).any():
        return None
    unused_key = np.uint64(0)
    nodes = np.empty(len(askable), np.int64)
    active = observation["active"]
    tally = Tally(0, 0.0, problem.budget)
    while not is_gone(instance.spending, tally.left):
        legal = (askable & (active == 0) & (problem.least_budgets <= tally.left)).view(np.int8)
        if not legal.any():
            break
        gains = estimator.gains(active, legal, unused_key, 1)[GAIN]
        node = best_per_cost(instance, observation | {"action_mask": legal}, gains)
        tally = Tally(*extend_plan(problem, nodes, tally, node))
        active = (problem.worlds.gaps[0] <= 0).view(np.int8)
    return Plan(nodes[: tally.size], tally.value)
