"""One way in which a campaign may go on, with the agents' own keys."""

import numpy as np

from imma_env import Instance
from imma_env.diffusion.frontier import new_queue
from imma_env.diffusion.model import condition, draw_world, spread, update_observed
from imma_env.problem.budget import covers
from imma_env.problem.observation import Observation
from imma_env.problem.start import StartState
from imma_env.support.arrays import Array
from imma_env.support.draws import new_key


class World:
    """An imagined campaign from some state on. Unlike an env, it pays for a whole wave."""

    def __init__(self, instance: Instance, state: StartState, rng: np.random.Generator) -> None:
        self._instance, self._key, model = instance, new_key(rng), instance.model
        self.active, self.trials, self.left = (
            state.active.copy(),
            state.trials.copy(),
            state.budget_left,
        )
        self._memory, self._queue = model.new_memory(), new_queue(len(self.active))
        self._observed = np.zeros((len(model.observed), len(self.active)), np.float32)
        self._costs = instance.next_cost(self.trials)
        condition(model.arcs, self.active, self._memory)
        draw_world(model.arcs, self._key, self._memory)
        nodes = np.flatnonzero(self.active).astype(np.uint32)
        update_observed(model.arcs, self._memory, nodes, len(nodes), self._observed)

    @property
    def state(self) -> StartState:
        return StartState(self.active, self.trials, self.active, self.active, self.left)

    def would_accept(self, node: int) -> bool:
        """As in the env, the key fixes each answer, so two ways of asking can be paired."""
        luck = np.random.default_rng([self._key, node, self.trials[node]]).random()
        return bool(luck < self._instance.beta[node])

    def ask(self, node: int, accepts: bool) -> None:
        instance, arcs = self._instance, self._instance.model.arcs
        self.left = max(self.left - self._costs[node], 0.0)
        self.trials[node] += 1
        self._costs[node] = instance.cost[
            node, min(self.trials[node], instance.max_trials[node] - 1)
        ]
        if accepts and not self.active[node]:
            self._queue[0] = node
            size = spread(arcs, self._key, self.active, self._memory, self._queue, 1)
            update_observed(arcs, self._memory, self._queue, size, self._observed)

    def observe(self, beta: Array) -> Observation:
        """Only those are legal who might accept, and whose trial the budget covers."""
        instance = self._instance
        legal = (self.active == 0) & (self.trials < instance.max_trials) & (instance.beta > 0)
        legal &= covers(instance.spending, self.left, self._costs)
        return {
            "action_mask": legal.view(np.int8),
            "active": self.active.copy(),
            "beta": beta.astype(np.float32),
            "budget": np.array([self.left], np.float32),
            "next_cost": self._costs.astype(np.float32),
            "trials": self.trials.copy(),
        } | dict(zip(instance.model.observed, self._observed.copy(), strict=True))
