"""One state of an episode, in which long plans are annealed in fresh worlds."""

import numpy as np

from agents.planning.candidates import candidate_source
from agents.planning.plan import PlanningProblem
from agents.planning.sampled_plan import with_pending
from agents.planning.situation import prices_of, problem_for, promising_nodes, threshold_model
from agents.planning.swaps import Effort, improve_by_swaps
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.worlds import draw_worlds
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, pending_chances
from imma_env.support.arrays import Array
from imma_env.support.draws import Key, new_key

FEWEST_CANDIDATES = 400
_RANKING_WORLDS, _RANKING_WORK = 16, 2e6
_MOST_CELLS = 4_000_000  # worlds times nodes; each takes 40 bytes


class LongSituation:
    """What plans are made from. Several threads may use it at once.

    Attributes:
        length: The most nodes that the budget buys.
        ranked: Promising nodes, best first.
    """

    def __init__(
        self, instance: Instance, estimator: GainEstimator, observation: Observation, key: Key
    ) -> None:
        self._instance = instance
        self._observation = observation
        self.prices = prices_of(instance, observation)
        active, is_askable = observation["active"], self.prices < np.inf
        self.budget = float(observation["budget"][0])
        self.length = int(np.count_nonzero(np.sort(self.prices).cumsum() <= self.budget))
        self.ranked = np.flatnonzero(is_askable)
        if len(self.ranked):
            gains = estimator.gains(active, is_askable, key, _RANKING_WORLDS, _RANKING_WORK)
            count = max(FEWEST_CANDIDATES, 4 * self.length)
            self.ranked = promising_nodes(gains, self.prices, count)

    def problem(self, worlds: int, rng: np.random.Generator) -> PlanningProblem:
        """Draw fresh worlds, with the pending answers played in them."""
        instance, observation = self._instance, self._observation
        model = threshold_model(instance.model)
        count = 1 if model.is_certain else max(1, min(worlds, _MOST_CELLS // len(self.prices)))
        drawn = draw_worlds(model.arcs, observation["active"], new_key(rng), count)
        problem = problem_for(instance, observation, drawn, self.prices)
        pending = pending_chances(instance, observation)
        return problem if pending is None else with_pending(problem, np.ceil(pending), new_key(rng))

    def improve(
        self,
        start: Array,
        worlds: int,
        effort: tuple[float, float],
        rng: np.random.Generator,
        overspending: float = 1.0,
    ) -> Array:
        """Anneal in fresh worlds. `effort` is the work and the temperature."""
        problem = self.problem(worlds, rng)
        problem = problem._replace(budget=overspending * problem.budget)
        source = candidate_source(problem, self._instance.graph.incoming, self.ranked, new_key(rng))
        whole_effort = Effort(*effort, self._instance.spending.slack)
        return improve_by_swaps(problem, source, start, whole_effort).nodes

    def best_connected(self, overspending: float) -> Array:
        """Return the nodes with the most arcs for their price, as far as the budget goes."""
        degrees = np.diff(self._instance.graph.outgoing.offsets)
        nodes = np.argsort(-((1 + degrees) / self.prices), kind="stable")
        return nodes[self.prices[nodes].cumsum() <= overspending * self.budget]
