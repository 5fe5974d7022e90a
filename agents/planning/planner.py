"""From an observation to the best plan that drafts, or annealing, find."""

from typing import NamedTuple

import numpy as np

from agents.planning import drafts
from agents.planning.anneal import anneal
from agents.planning.drafts import Draft
from agents.planning.plan import Table, append, lay_out, losses
from agents.planning.situation import prices_of, promising, table_for
from agents.support.choice import best_per_cost
from imma_env.features.gains.tracker import Outlook
from imma_env.features.gains.worlds import GAIN
from imma_env.problem.budget import is_gone
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.draws import new_key

_LISTED = 400
_MARGIN = 1.01
_SURVEY_WORLDS, _SURVEY_WORK = 100, 2e7
_LATER_SHARE = 0.1  # of the moves, once there is a plan to mend


class Plan(NamedTuple):
    nodes: Array
    value: float
    best_with: Array  # (n,), the best value seen of a plan with each node
    returns: Array  # (3, n), each legal node's gain and credits now
    table: Table
    beats_greedy: bool = False  # by enough to give up greedy's readiness to try unlikely nodes

    def stakes(self) -> Array:
        """Return how much hangs on each node. Asking the highest first leaves room to replan."""
        affordable = np.minimum(1, self.table.budget / self.table.prices[self.nodes])
        return losses(self.table, self.nodes) * affordable


class Planner:
    """Keeps one episode's plan, and anneals it again at every state."""

    def __init__(
        self,
        instance: Instance,
        outlook: Outlook,
        rng: np.random.Generator,
        moves: int,
        worlds: int,
    ) -> None:
        self._instance, self._outlook, self._rng = instance, outlook, rng
        self._moves, self._worlds, self._nodes = moves, worlds, np.empty(0, np.int64)

    def update(self, observation: Observation) -> Plan:
        instance, outlook, rng = self._instance, self._outlook, self._rng
        active, legal = observation["active"], observation["action_mask"]
        returns = outlook.returns(active, legal, new_key(rng), _SURVEY_WORLDS, _SURVEY_WORK).copy()
        boards = outlook.boards(active, new_key(rng), self._worlds)
        table = table_for(instance, observation, boards, prices := prices_of(instance, observation))
        best_with = np.zeros(len(prices))
        if not (prices < np.inf).any():
            return Plan(self._nodes[:0], 0.0, best_with, returns, table)
        # A long plan needs a longer list to choose from.
        room = int(min(2 * table.budget / prices.min(), len(prices)))
        ranked = promising(returns, prices, max(_LISTED, 2 * room))
        starts = drafts.make_drafts(table, ranked, self._nodes)
        greedy = sure_greedy(instance, outlook, observation, table) or starts[0]
        moves = self._moves * (_LATER_SHARE if len(self._nodes) else 1)

        def improve(start: Array, share: float) -> tuple[Array, float]:
            count, key = max(1, int(share * moves)), new_key(rng)
            return anneal(table, instance.graph.incoming, ranked, start, count, key, best_with)

        short_runs = [improve(start.nodes, 0.4 / len(starts)) for start in starts]
        self._nodes, value = improve(max(short_runs, key=lambda run: run[1])[0], 0.6)
        # A last trial that may overdraw is worth what greedy says. One that must fit may not be.
        is_a_plan = len(self._nodes) > 1 or instance.spending.hard
        beats_greedy = is_a_plan and value > _MARGIN * greedy.value
        return Plan(self._nodes, value, best_with, returns, table, beats_greedy)


def sure_greedy(
    instance: Instance, outlook: Outlook, observation: Observation, table: Table
) -> Draft | None:
    """Return the very asks of `mc-greedy`, if no answer and no threshold is left to luck."""
    askable = table.prices < np.inf
    if not instance.model.is_certain or (instance.beta[askable] < 1).any():
        return None
    nodes, active = np.empty(len(askable), np.int64), observation["active"]
    size, value, left = lay_out(table, nodes, 0)
    while not is_gone(instance.spending, left):
        legal = (askable & (active == 0) & (table.floors <= left)).view(np.int8)
        if not legal.any():
            break
        gains = outlook.returns(active, legal, np.uint64(0), 1)[GAIN]
        node = best_per_cost(instance, observation | {"action_mask": legal}, gains)
        size, value, left = append(table, nodes, node, size, value, left)
        active = (table.boards.gaps[0] <= 0).view(np.int8)
    outlook.boards(observation["active"], np.uint64(0), 1)  # the table shares its worths
    return Draft(nodes[:size], value)
