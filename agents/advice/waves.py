"""Choosing several people to ask at once, and playing a campaign in such waves."""

from typing import NamedTuple

import numpy as np

from agents.advice.world import World
from agents.protocol import Agent
from agents.reference.adaptive import PooledGreedy
from agents.reference.planners import CreditGreedy
from agents.sampling.stored import Discount
from agents.support.choice import best_per_cost
from imma_env import Instance
from imma_env.problem.start import StartState
from imma_env.support.checks import check_action


class Waves(NamedTuple):
    """An agent that asks up to `size` people before it sees any answer."""

    instance: Instance
    shown: Instance  # the one that the agent is given
    agent: Agent
    size: int

    def choose(
        self, state: StartState, rng: np.random.Generator, is_first: bool = True
    ) -> list[int]:
        # Other agents may trust that what they were shown has happened.
        can_go_on = isinstance(self.agent, PooledGreedy | CreditGreedy)
        if is_first or not (can_go_on or self.size == 1):
            self._reset(rng)
        if isinstance(self.agent, PooledGreedy):
            return self._by_coverage(self.agent, World(self.instance, state, rng))
        wave: list[int] = []
        while self._by_imagining(World(self.instance, state, rng), wave):
            if not can_go_on:
                self._reset(rng)
        return wave

    def _reset(self, rng: np.random.Generator) -> None:
        self.agent.reset(self.shown, seed=int(rng.integers(2**32)))

    def play(self, state: StartState, first: list[int], rng: np.random.Generator) -> int:
        """Return the final spread of one campaign that begins with the wave `first`."""
        for_world, for_agent = rng.spawn(2)
        world, wave, is_first = World(self.instance, state, for_world), first, True
        while wave:
            for node in wave:
                world.ask(node, world.would_accept(node))
            wave, is_first = self.choose(world.state, for_agent, is_first), False
        return int(world.active.sum())

    def _by_coverage(self, agent: PooledGreedy, world: World) -> list[int]:
        """Each next person is the best for what the others, with their chances, would miss."""
        pool, wave = agent.pool, list[int]()
        pool.update(world.active)
        discount = Discount(np.ones(pool.num_sets), pool.counts.astype(float))
        while len(wave) < self.size:
            seen = world.observe(self.shown.beta)
            seen["action_mask"][wave] = 0
            if (node := best_per_cost(self.instance, seen, discount.counts)) < 0:
                break
            wave.append(node)
            world.ask(node, accepts=False)
            if len(wave) < self.size:
                pool.discount(node, self.instance.beta[node], discount)
        return wave

    def _by_imagining(self, world: World, wave: list[int]) -> bool:
        """Add whom the agent would ask, had the others that it adds said yes.

        Return whether those yeses have left no one. The wave then goes on as if they were noes.
        """
        for node in (earlier := wave.copy()):
            world.ask(node, accepts=self.instance.beta[node] == 1)
        while len(wave) < self.size:
            seen = world.observe(self.shown.beta)
            seen["action_mask"][earlier] = 0
            if not (legal := seen["action_mask"].copy()).any():
                return len(wave) > len(earlier) and world.left > 0
            if (action := self.agent.act(seen)) is None or action in earlier:
                break
            if not legal[node := check_action(action, len(legal))]:
                raise ValueError(
                    f"agent chose {self.instance.graph.labels[node]!r}, who cannot be asked; "
                    "use an agent that keeps to action_mask"
                )
            wave.append(node)
            world.ask(node, accepts=True)
        return False
