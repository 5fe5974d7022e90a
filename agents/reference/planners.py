"""Agents for threshold diffusion that look past the next gain."""

from numbers import Real

import numpy as np

from agents.planning import drafts
from agents.planning.plan import losses
from agents.planning.planner import Planner, sure_greedy
from agents.planning.situation import prices_of, promising, table_for, threshold_model
from agents.protocol import BaseAgent
from agents.support.choice import best_per_cost
from imma_env.diffusion import Diffusion
from imma_env.features.gains.tracker import Outlook
from imma_env.features.gains.worlds import GAIN, LINEAR, SQUARED
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.checks import whole_number
from imma_env.support.compiling import kernel
from imma_env.support.draws import new_key


class CreditGreedy(BaseAgent):
    """Greedy plus credit for pressure, which fades as the budget runs out. For thresholds."""

    revision = 2

    def __init__(self, credit: float = 0.5, simulations: int = 300) -> None:
        if not isinstance(credit, Real) or not 0 <= credit < np.inf:
            raise ValueError(f"credit must be a finite number of at least 0, got {credit!r}")
        self.credit: float = float(credit)
        self.simulations: int = whole_number("simulations", simulations, 1)

    @staticmethod
    def fits(model: Diffusion) -> bool:
        return model.takes_thresholds

    def _prepare(self) -> None:
        self._outlook = Outlook(threshold_model(self.instance.model))

    def _choose(self, observation: Observation) -> int:
        active, legal = observation["active"], observation["action_mask"]
        returns = self._outlook.returns(active, legal, new_key(self.rng), self.simulations)
        share = float(observation["budget"][0]) / self.instance.budget
        weight = self.credit * self.instance.model.synergy * share**0.5
        scores = _with_credit(returns, weight, len(active) - int(np.count_nonzero(active)))
        return best_per_cost(self.instance, observation, scores)


@kernel
def _with_credit(returns: Array, weight: float, inactive: int) -> Array:
    """A yes that tips many uses up much credit, but must still count. None wins more than all."""
    gain, linear, squared = returns[GAIN], returns[LINEAR], returns[SQUARED]
    return np.minimum(np.maximum(gain + weight * (linear + squared), gain / 2), inactive)


class DraftGreedy(CreditGreedy):
    """Makes six greedy plans, and asks the node on which most of the best hangs. For thresholds."""

    revision = 1

    def __init__(self) -> None:
        super().__init__()

    def _start(self) -> None:
        self._plan = np.empty(0, np.int64)

    def _choose(self, observation: Observation) -> int:
        instance, outlook, active = self.instance, self._outlook, observation["active"]
        prices = prices_of(instance, observation)
        if not instance.model.synergy or not (askable := prices < np.inf).any():
            return super()._choose(observation)
        effort = (drafts.SURVEY_WORLDS, drafts.SURVEY_WORK)
        returns = outlook.returns(active, askable, new_key(self.rng), *effort)
        credited = returns * [[1], [instance.model.synergy], [instance.model.synergy]]
        listed = promising(credited, prices, drafts.LISTED)
        boards = outlook.boards(active, new_key(self.rng), drafts.WORLDS)
        whole = table_for(instance, observation, boards, prices)
        table, plans = drafts.quick_drafts(whole, listed, self._plan)
        if table.budget == whole.budget:
            plans[0] = sure_greedy(instance, outlook, observation, table) or plans[0]
        self._plan = max(plans, key=lambda plan: plan.value).nodes
        if not len(self._plan):
            return super()._choose(observation)
        return int(self._plan[losses(table, self._plan).argmax()])


class Search(CreditGreedy):
    """Anneals a plan for the whole budget left, makes its first trial, and plans again.

    `moves` is the effort for the first plan, and each later one gets a tenth. Hidden thresholds
    are planned for in `worlds` draws.
    """

    revision = 2

    def __init__(self, moves: int = 20_000, worlds: int = 16) -> None:
        super().__init__()
        self.moves, self.worlds = whole_number("moves", moves, 1), whole_number("worlds", worlds, 1)

    def _start(self) -> None:
        self._planner = Planner(self.instance, self._outlook, self.rng, self.moves, self.worlds)

    def _choose(self, observation: Observation) -> int:
        if not self.instance.model.synergy:  # a plan would only fit the luck of its few worlds
            return super()._choose(observation)
        plan = self._planner.update(observation)
        if not plan.beats_greedy:
            return best_per_cost(self.instance, observation, plan.returns[GAIN])
        return int(plan.nodes[plan.stakes().argmax()])
