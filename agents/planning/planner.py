"""From an observation to a table, a shortlist and an annealed plan."""

from typing import NamedTuple

import numpy as np

from agents.planning.anneal import anneal
from agents.planning.board import GAIN, LINEAR, SQUARED, draw_boards, mean_returns
from agents.planning.drafts import make_drafts
from agents.planning.plan import Table, losses, new_table, yes_prices
from imma_env.arrays import Array, top
from imma_env.diffusion.threshold import LinearThreshold
from imma_env.draws import new_key
from imma_env.observation import Observation
from imma_env.problem.instance import Instance

_LISTED = 400
_MARGIN = 1.01
_SURVEY_WORLDS, _SURVEY_WORK = 100, 2e7
_LATER_SHARE = 0.1  # of the moves, once there is a plan to mend


def prices_of(instance: Instance, observation: Observation) -> Array:
    trials, legal = observation["trials"], observation["action_mask"]
    return yes_prices(instance.beta, instance.cost, trials, instance.max_trials, legal)


def shortlist(returns: Array, prices: Array, count: int) -> Array:
    """Take in turn the best nodes for their price by gain, and by gain with each credit."""
    nodes = np.flatnonzero(prices < np.inf)
    gain, linear, squared = (returns[row, nodes] for row in (GAIN, LINEAR, SQUARED))
    merits = (gain, gain + squared, gain + 2 * linear)
    merged = np.stack([top(merit / prices[nodes], count) for merit in merits], axis=1).ravel()
    return nodes[merged[np.sort(np.unique(merged, return_index=True)[1])[:count]]]


class Plan(NamedTuple):
    nodes: Array
    value: float
    best_with: Array  # (n,), the best value seen of a plan with each node
    returns: Array  # (3, n), each node's gain and credits now
    table: Table
    beats_greedy: bool = False  # by enough to give up greedy's readiness to try unlikely nodes

    def stakes(self) -> Array:
        """Return how much hangs on each node. Asking the highest first leaves room to replan."""
        affordable = np.minimum(1, self.table.budget / self.table.prices[self.nodes])
        return losses(self.table, self.nodes) * affordable


class Planner:
    """Keeps one episode's plan, and anneals it again at every state."""

    def __init__(
        self, instance: Instance, rng: np.random.Generator, moves: int, worlds: int
    ) -> None:
        assert isinstance(instance.model, LinearThreshold)
        self._instance, self._model, self._rng, self._moves = instance, instance.model, rng, moves
        self._worlds = 1 if instance.model.is_certain else worlds
        self._nodes = np.empty(0, np.int64)

    def update(self, observation: Observation) -> Plan:
        model, active = self._model, observation["active"]
        legal, prices = (
            np.flatnonzero(observation["action_mask"]),
            prices_of(self._instance, observation),
        )
        returns = mean_returns(
            model, active, legal, new_key(self._rng), _SURVEY_WORLDS, _SURVEY_WORK
        )
        boards = draw_boards(model.arcs, active, new_key(self._rng), self._worlds)
        table = new_table(model.arcs, boards, prices, float(observation["budget"][0]))
        best_with = np.zeros(len(prices))
        if not (prices < np.inf).any():
            return Plan(legal[:0], 0.0, best_with, returns, table)
        # A long plan needs a longer list to choose from.
        room = int(min(2 * table.budget / prices.min(), len(prices)))
        ranked = shortlist(returns, prices, max(_LISTED, 2 * room))
        drafts = make_drafts(table, ranked, self._nodes)
        starts = [draft.nodes for draft in drafts]
        moves = self._moves * (_LATER_SHARE if len(self._nodes) else 1)

        def improve(start: Array, share: float) -> tuple[Array, float]:
            count, key = max(1, int(share * moves)), new_key(self._rng)
            return anneal(table, model.graph.incoming, ranked, start, count, key, best_with)

        short_runs = [improve(start, 0.4 / len(starts)) for start in starts]
        self._nodes, value = improve(max(short_runs, key=lambda run: run[1])[0], 0.6)
        beats_greedy = len(self._nodes) > 1 and value > _MARGIN * drafts[0].value
        return Plan(self._nodes, value, best_with, returns, table, beats_greedy)
