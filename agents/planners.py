"""Agents for threshold diffusion that look past the next gain."""

from numbers import Real

import numpy as np

from agents.choice import best_per_cost
from agents.planning.board import GAIN, LINEAR, SQUARED, mean_returns, synergy, threshold_model
from agents.planning.planner import Planner
from agents.protocol import BaseAgent
from imma_env.checks import whole_number
from imma_env.diffusion import Diffusion
from imma_env.draws import new_key
from imma_env.observation import Observation


class CreditGreedy(BaseAgent):
    """Greedy plus credit for pressure, which fades as the budget runs out. For thresholds."""

    def __init__(self, credit: float = 0.5, simulations: int = 300) -> None:
        if not isinstance(credit, Real) or not 0 <= credit < np.inf:
            raise ValueError(f"credit must be a finite number of at least 0, got {credit!r}")
        self.credit: float = float(credit)
        self.simulations: int = whole_number("simulations", simulations, 1)

    @staticmethod
    def fits(model: Diffusion) -> bool:
        return model.takes_thresholds

    def _prepare(self) -> None:
        self._model = threshold_model(self.instance.model)
        self._synergy = synergy(self._model)

    def _choose(self, observation: Observation) -> int:
        legal, key = np.flatnonzero(observation["action_mask"]), new_key(self.rng)
        returns = mean_returns(
            self._model, observation["active"], legal, key, self.simulations, np.inf
        )
        share = float(observation["budget"][0]) / self.instance.budget
        credit = self.credit * self._synergy * share**0.5 * (returns[LINEAR] + returns[SQUARED])
        return best_per_cost(self.instance, observation, returns[GAIN] + credit)


class Search(CreditGreedy):
    """Anneals a plan for the whole budget left, makes its first trial, and plans again.

    `moves` is the effort for the first plan, and each later one gets a tenth. Hidden thresholds
    are planned for in `worlds` draws.
    """

    def __init__(self, moves: int = 20_000, worlds: int = 16) -> None:
        super().__init__()
        self.moves, self.worlds = whole_number("moves", moves, 1), whole_number("worlds", worlds, 1)

    def _start(self) -> None:
        self._planner = Planner(self.instance, self.rng, self.moves, self.worlds)

    def _choose(self, observation: Observation) -> int:
        if not self._synergy:  # a plan would only fit the luck of its few worlds
            return super()._choose(observation)
        plan = self._planner.update(observation)
        if not plan.beats_greedy:
            return best_per_cost(self.instance, observation, plan.returns[GAIN])
        return int(plan.nodes[plan.stakes().argmax()])
