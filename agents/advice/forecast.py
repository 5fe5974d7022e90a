"""Playing many campaigns that follow the advice, to see where they end."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.advice.campaign import Campaign
from agents.advice.situation import Situation
from agents.advice.waves import WaveChooser
from agents.playing.episode import EpisodeSeeds, episode_seeds
from agents.playing.seeding import global_generators
from agents.support.statistics import Estimate, mean_interval
from imma_env.support.arrays import Array
from imma_env.support.threads import in_threads, threads_for

_MOST_THREADS = 8  # each has an agent, and so may have a pool of RR sets
_POINTS = 41  # at which the spread is noted, between what has been spent and the whole budget


class Forecast(NamedTuple):
    """The courses of some simulated campaigns.

    Attributes:
        spent: (points,), rising from what the log has spent to the whole budget.
        spreads: (campaigns, points), how many have the message when no more than that is spent.
        chances: (n,), the share of the campaigns in which each node has it in the end.
    """

    spent: Array
    spreads: Array
    chances: Array

    @property
    def mean(self) -> Estimate:
        """The expected final spread, with its 95% interval."""
        return mean_interval(self.spreads[:, -1])

    @property
    def ranges(self) -> Array:
        """(2, points), the 5th and the 95th percentile of one campaign."""
        # With Weibull's positions a further campaign falls inside 9 times in 10, even for few.
        return np.quantile(self.spreads, [0.05, 0.95], axis=0, method="weibull")


class Forecaster:
    """Plays campaigns from one situation. Campaign i has the same world for any way of asking."""

    def __init__(self, situation: Situation, seed: int) -> None:
        self._situation = situation
        self._seed = seed
        budget = situation.instance.budget
        self._spent = np.linspace(budget - situation.state.budget_left, budget, _POINTS)

    def run(
        self, chooser: WaveChooser, first: list[int], count: int, advance: Callable[[], None]
    ) -> Forecast:
        """Play `count` campaigns that begin with the wave `first`. Call `advance` after each."""
        idle = [(Campaign(self._situation), chooser)]  # each thread needs a pair of its own
        times_reached = np.zeros(len(self._situation.is_gone))
        lock = threading.Lock()

        def play(number: int) -> Array:
            try:
                pair = idle.pop()
            except IndexError:
                pair = Campaign(self._situation), chooser.twin()
            spreads, reached = self._play(*pair, first, number)
            idle.append(pair)
            with lock:
                np.add(times_reached, reached, out=times_reached)
            advance()
            return spreads

        threads = 1
        if chooser.gains_from_threads:
            threads = min(threads_for(np.inf), _MOST_THREADS)
        with global_generators(self._seed):
            spreads = np.array(in_threads(play, range(count), threads))
        return Forecast(self._spent, spreads, times_reached / count)

    def without_asking(self, count: int) -> float:
        """Return the mean spread in the same worlds, if no one else is asked."""
        campaign, spreads = Campaign(self._situation), []
        for number in range(count):
            campaign.reset(self._seeds(number).world)
            campaign.end_wave()
            spreads.append(np.count_nonzero(campaign.reached()))
        return float(np.mean(spreads))

    def _seeds(self, number: int) -> EpisodeSeeds:
        return episode_seeds(("forecast", self._seed), number)

    def _play(
        self, campaign: Campaign, chooser: WaveChooser, first: list[int], number: int
    ) -> tuple[Array, Array]:
        """Return the spread at each point, and whom the campaign reaches in the end."""
        seeds = self._seeds(number)
        campaign.reset(seeds.world)
        spreads = np.full(_POINTS, np.count_nonzero(campaign.reached()), np.int32)
        for node in first:
            campaign.ask(node)
        has_started = False
        while True:
            campaign.end_wave()
            reached = campaign.reached()
            point = np.searchsorted(self._spent, campaign.spent * (1 - 1e-9))
            spreads[min(point, _POINTS - 1) :] = np.count_nonzero(reached)
            if not campaign.is_wave_open:
                return spreads, reached
            if not has_started:
                chooser.start(np.random.default_rng(seeds.agent))
                has_started = True
            if not chooser.ask_wave(campaign):
                return spreads, reached
