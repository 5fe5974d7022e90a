"""Exact greedy and the best policy, by dynamic programming over tiny instances.

A state is an active set and a seeding vector, which also gives the budget left. Each seeding
vector has one array of values, with an entry for every active set.
"""

from collections.abc import Iterator
from math import fsum

import numpy as np

from agents.protocol import (
    BaseAgent,
    UnsuitableInstanceError,
    WayOfChoosing,
    require_papers_setting,
)
from agents.reference.exact_law import members, transitions
from agents.sampling.reverse import has_sets
from imma_env.diffusion import Diffusion
from imma_env.problem.budget import allows, is_gone, trial_chance
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation
from imma_env.problem.start import StartState, observed_state
from imma_env.support.arrays import Array

MOST_NODES = 12
MOST_VECTORS = 50_000
MOST_WORK = 2 * 10**9  # seeding vectors times 3^n
Vector = tuple[int, ...]


class Solver:
    """Solves every state that can follow a start, from the last trial backwards.

    Args:
        look_ahead: True gives the best policy, and False the greedy one.
        start: By default no trial has been made.

    Attributes:
        gains: (n, 2^n), the expected reward of asking each node while each set is active.
        value: The policy's expected spread from the start, if no node is active there.
    """

    def __init__(
        self, instance: Instance, look_ahead: bool, start: StartState | None = None
    ) -> None:
        require_papers_setting(instance)
        num_nodes = instance.graph.num_nodes
        first = tuple(start.trials.tolist()) if start else (0,) * num_nodes
        if num_nodes > MOST_NODES:
            instead = "sampled-greedy" if has_sets(instance.model) else "mc-greedy"
            raise UnsuitableInstanceError(
                f"exact agents take at most {MOST_NODES} nodes, and this graph has {num_nodes:,}; "
                f"use {instead}"
            )
        self._instance = instance
        self._look_ahead = look_ahead
        self._budgets_left = self._affordable_vectors(
            first, start.budget_left if start else instance.budget
        )
        self._transitions = transitions(instance.model)
        self._is_member = members(num_nodes)
        sizes = self._is_member.sum(axis=1)
        self.gains = np.array([moves @ sizes - sizes for moves in self._transitions])
        self.gains *= instance.beta[:, None] * ~self._is_member.T
        self._values: dict[Vector, Array] = {}
        self._choices: dict[Vector, Array] = {}
        for vector in reversed(self._budgets_left):
            self._solve(vector)
        self.value = float(self._values[first][0])

    def knows(self, observation: Observation) -> bool:
        """Tell whether the tables hold these trials with this budget left."""
        left = self._budgets_left.get(tuple(observation["trials"].tolist()), np.nan)
        return bool(abs(left - float(observation["budget"][0])) <= 1e-6 * left)

    def choose(self, observation: Observation) -> int:
        """Look up the policy's choice in a state that the tables hold."""
        active_set = int(observation["active"] @ (1 << np.arange(len(observation["active"]))))
        return int(self._choices[tuple(observation["trials"].tolist())][active_set])

    def _trials(self, vector: Vector, left: float) -> Iterator[tuple[int, float, Vector | None]]:
        """Yield each legal trial's node, cost and next vector, which is None if none is left."""
        instance, budget = self._instance, self._instance.spending
        for node, count in enumerate(vector):
            if count < instance.max_trials[node] and not is_gone(budget, left):
                cost = float(instance.cost[node, count])
                if not is_gone(budget, left - cost):
                    yield node, cost, (*vector[:node], count + 1, *vector[node + 1 :])
                elif allows(budget, left, cost):
                    yield node, cost, None

    def _affordable_vectors(self, first: Vector, budget: float) -> dict[Vector, float]:
        """Return each seeding vector with budget left and how much, by number of trials."""
        num_nodes = len(first)
        limit = min(MOST_VECTORS, MOST_WORK // 3**num_nodes)
        found, left = [first], {first: budget}
        for vector in found:
            last_asked = max((x for x in range(num_nodes) if vector[x] > first[x]), default=0)
            for node, cost, longer in self._trials(vector, left[vector]):
                if longer and node >= last_asked:  # so each vector is met once
                    left[longer] = fsum((left[vector], -cost))
                    found.append(longer)
            if len(found) > limit:
                raise UnsuitableInstanceError(
                    f"exact agents take at most {limit:,} affordable seeding vectors on "
                    f"{num_nodes} nodes, and this instance has more; lower budget or max_trials"
                )
        return left

    def _solve(self, vector: Vector) -> None:
        """Find the choice and the value for one seeding vector, with every active set."""
        left = self._budgets_left[vector]
        values = np.zeros(self.gains.shape)  # of asking each node now, and all that follows
        merits = np.full(self.gains.shape, -np.inf)  # what the policy chooses by
        for node, cost, longer in self._trials(vector, left):
            values[node] = self.gains[node] * trial_chance(self._instance.spending, left, cost)
            if longer in self._values:
                later, beta = self._values[longer], self._instance.beta[node]
                values[node] += beta * (self._transitions[node] @ later) + (1 - beta) * later
            merits[node] = values[node] if self._look_ahead else self.gains[node] / cost
        merits[self._is_member.T] = -np.inf
        best = merits.max(axis=0)
        choices = (merits >= best - 1e-12 * np.abs(best)).argmax(axis=0)  # ties to the lowest
        self._choices[vector] = choices.astype(np.int8)
        self._values[vector] = np.where(best > -np.inf, values[choices, np.arange(len(best))], 0)


class ExactGreedy(BaseAgent):
    """Algorithm 1 with exact gains, for tiny instances."""

    _look_ahead = False

    def way_of_choosing(self, model: Diffusion) -> WayOfChoosing:
        return "lookup"

    def value(self, instance: Instance) -> float:
        """Return this policy's exact expected spread."""
        return Solver(instance, self._look_ahead).value

    def _prepare(self) -> None:
        self._solver = Solver(self.instance, self._look_ahead)

    def _start(self) -> None:
        self._current = self._solver

    def _choose(self, observation: Observation) -> int:
        if not self._current.knows(observation):  # budget was wasted, or given to a reset
            start = observed_state(self.instance, observation)
            self._current = Solver(self.instance, self._look_ahead, start)
        node, legal = self._current.choose(observation), observation["action_mask"]
        # A caller may have masked someone who never accepts.
        return node if legal[node] else int(legal.argmax())


class Optimal(ExactGreedy):
    """The best adaptive policy, for tiny instances."""

    _look_ahead = True
