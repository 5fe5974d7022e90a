"""Checking an agent's wave against others that it may have missed.

Greedy goes by gain for cost. So it may spend a little on the cheap, and then lack the budget for
one dear person who is worth more than all of them. And a last wave is a knapsack problem, which
greedy need not solve. Such rivals are simulated in the same worlds, and a clear winner is taken.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from agents.advice.campaign import Campaign
from agents.advice.gains import Prospects
from agents.advice.situation import Situation
from agents.advice.waves import WaveChooser
from imma_env.problem.budget import covers
from imma_env.support.arrays import Array, top

_MOST_DEAR, _DEAR_TRIED = 2000, 3  # nodes whose gain is estimated, and those that get a wave
_DEAR_SHARE = 0.1  # of the budget left; leaving out a cheaper node loses little
_MOST_TO_ENUMERATE = 12  # legal nodes


class Openings:
    """The waves with which a campaign could go on.

    Attributes:
        prospects: For what their yeses would add.
    """

    def __init__(self, situation: Situation, size: int, rng: np.random.Generator) -> None:
        self._situation = situation
        self._size = size
        self._rng = rng
        self._campaign = Campaign(situation)
        self._campaign.reset(0)
        observation = self._campaign.observe()
        self._legal = np.flatnonzero(observation["action_mask"])
        self._costs = situation.instance.next_cost(situation.state.trials)
        self._degrees = np.diff(situation.instance.graph.outgoing.offsets)
        self.prospects = Prospects(situation.instance, observation, np.uint64(rng.integers(2**63)))

    def of_agent(
        self, chooser: WaveChooser, first: list[int] | None = None, size: int | None = None
    ) -> list[int]:
        """Return the wave that an agent chooses, perhaps after the nodes `first`."""
        self._campaign.reset(0)  # no answer is seen within a wave, so any world will do
        chooser.start(self._rng)
        return chooser.ask_wave(self._campaign, first or [], size)

    def is_last(self, wave: list[int]) -> bool:
        """Tell whether a wave leaves too little for any further trial."""
        return not len(self._legal) or not self._fits(wave, self._costs[self._legal].min())

    def best(self, chooser: WaveChooser, wave: list[int]) -> list[int]:
        """Return the agent's wave, unless another is clearly better."""
        has_synergy = bool(self._situation.instance.model.synergy)
        if not wave or (has_synergy and not self.is_last(wave)):
            return wave  # a planner has weighed the dear, and counts on what later waves will see
        rivals = [[node] for node in self._dear_nodes(wave)]
        if self.is_last(wave):
            rivals += self._best_connected()
        if not rivals:
            return wave
        # Each is followed by what the rest of the budget would buy, with no answer seen.
        plans = [self._completed(chooser, each) for each in [wave, *rivals]]
        if self.is_last(wave) and len(self._legal) <= _MOST_TO_ENUMERATE:
            plans += self._all_full_waves()
        spreads = self.prospects.spreads(plans)
        winner = int(spreads.mean(axis=1).argmax())
        lead = spreads[winner] - spreads[0]
        is_clear = lead.mean() > 2 * lead.std() / len(lead) ** 0.5
        return plans[winner][: self._size] if is_clear else wave

    def _completed(self, chooser: WaveChooser, first: list[int]) -> list[int]:
        if self.is_last(first):
            return first
        return self.of_agent(chooser, first, size=len(self._costs))

    def _fits(self, wave: list[int], cost: float) -> bool:
        instance, state = self._situation.instance, self._situation.state
        return bool(covers(instance.spending, state.budget_left - self._costs[wave].sum(), cost))

    def _dear_nodes(self, wave: list[int]) -> list[int]:
        """Return the strongest of those who cost more than someone in the wave."""
        floor = max(self._costs[wave].min(), _DEAR_SHARE * self._situation.state.budget_left)
        nodes = self._legal[self._costs[self._legal] > floor]
        nodes = nodes[top(self._degrees[nodes], _MOST_DEAR)]
        if not len(nodes):
            return []
        merits = self.prospects.chances[nodes] * self.prospects.gains(nodes)
        return [node for node in nodes[top(merits, _DEAR_TRIED)].tolist() if node not in wave]

    def _best_connected(self) -> list[list[int]]:
        """Return the waves by ties alone, by ties and chance, and by those for the cost."""
        by_chance = self._degrees * self.prospects.chances
        return [
            self._filled(merits) for merits in (self._degrees, by_chance, by_chance / self._costs)
        ]

    def _filled(self, merits: Array) -> list[int]:
        wave: list[int] = []
        for node in self._legal[np.argsort(-merits[self._legal].astype(float), kind="stable")]:
            if self._fits(wave, self._costs[node]):
                wave.append(int(node))
                if len(wave) == self._size or self.is_last(wave):
                    break
        return wave

    def _all_full_waves(self) -> Iterator[list[int]]:
        """Yield every wave to which no one could be added."""
        legal = self._legal.tolist()
        for size in range(1, min(self._size, len(legal)) + 1):
            for wave in map(list, itertools.combinations(legal, size)):
                others = [node for node in legal if node not in wave]
                has_room = any(self._fits(wave, self._costs[node]) for node in others)
                if self._fits(wave[1:], self._costs[wave[0]]) and (
                    size == self._size or not has_room
                ):
                    yield wave
