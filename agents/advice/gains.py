"""What some people's yeses would add, from where a campaign stands."""

from collections.abc import Sequence

import numpy as np

from agents.sampling.monte_carlo import added_spreads, simulate, simulations_within
from imma_env import Instance
from imma_env.problem.observation import Observation, chances_of_yes, pending_chances
from imma_env.support.arrays import Array
from imma_env.support.draws import Key

_MOST_WORK = 4e7  # arcs, for one question


class Prospects:
    """Simulates yeses on top of the unseen spread and the pending answers, in common worlds.

    Attributes:
        chances: (n,), that each node accepts its next trial.
    """

    def __init__(self, instance: Instance, observation: Observation, key: Key) -> None:
        self._model = instance.model
        self._active = observation["active"]
        self._key = key
        self.chances = chances_of_yes(instance, observation)
        under_way = pending_chances(instance, observation)
        self._under_way = np.zeros(len(self.chances)) if under_way is None else under_way

    def gains(self, nodes: Array) -> Array:
        """Return the people that each node's yes would add by itself."""
        return self._added(self._under_way, nodes, _MOST_WORK)

    def gains_together(self, nodes: Array) -> Array:
        """Return the people that each node's yes would add, if all the others said yes too."""
        gains = np.zeros(len(nodes))
        for index in range(len(nodes)):
            chances = self._under_way.copy()
            chances[np.delete(nodes, index)] = 1
            gains[index] = self._added(chances, nodes[[index]], _MOST_WORK / len(nodes))[0]
        return gains

    def spreads(self, plans: Sequence[Sequence[int]]) -> Array:
        """Return (plans, simulations): whom one trial on each of a plan's nodes would reach."""
        model, active = self._model, self._active
        most_work = 4 * _MOST_WORK / len(plans)
        count = simulations_within(model, active, self._with_trials(plans[0]), most_work)
        results = [
            simulate(model, active, self._with_trials(plan), self._key, range(count))[0]
            for plan in plans
        ]
        return np.array(results)

    def _with_trials(self, nodes: Sequence[int]) -> Array:
        chances = self._under_way.copy()
        chances[list(nodes)] = self.chances[list(nodes)]
        return chances

    def _added(self, chances: Array, nodes: Array, most_work: float) -> Array:
        model, active = self._model, self._active
        count = simulations_within(model, active, chances, most_work, nodes)
        return added_spreads(model, active, chances, nodes, count, self._key)[nodes]
