"""`advise`: whom to ask next, and where that leads."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from agents.advice.choosers import Choosers, choosers_for, usual_simulations
from agents.advice.forecast import Forecast, Forecaster
from agents.advice.log import Log
from agents.advice.openings import Openings
from agents.advice.rate import without_drawn_values
from agents.advice.situation import Situation, settle, surely_reached, warn_of_unlikely_spread
from agents.advice.waves import WaveChooser
from agents.playing.seeding import global_generators
from agents.protocol import UnsuitableInstanceError, seeded_stream
from agents.support.terminal import progress_bar
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.start import arrays_by_node, assume_accepted
from imma_env.support.checks import true_or_false, whole_number
from imma_env.support.hints import hint

MOST_SIMULATIONS = 1_000_000


class Advice:
    """The next wave, and the model's forecast, which is worked out when it is first read.

    `advise` makes one. The forecast assumes that such waves follow until the budget ends.

    Attributes:
        ask: The labels of those to ask next, all at once.
        agent: The name of the agent that chose them.
        simulations: The number of simulated campaigns behind the forecast.

    `situation`, `prospects`, `forecast` and `obvious_forecast` serve `imma-advise`, and may change.
    """

    def __init__(
        self,
        situation: Situation,
        choosers: Choosers,
        seed: int | None,
        simulations: int | None,
        progress: bool,
    ) -> None:
        self.situation = situation
        self.instance = situation.instance
        self.state = situation.state
        self.agent = choosers.name
        self._choosers = choosers
        self._progress = progress
        rng = seeded_stream(seed)
        self._forecaster = Forecaster(situation, int(rng.integers(2**32)))
        self._openings = Openings(situation, choosers.next_wave.size, rng)
        self.prospects = self._openings.prospects
        with global_generators(int(rng.integers(2**32))):
            wave = self._openings.of_agent(choosers.next_wave)
            if choosers.may_be_overruled:
                wave = self._openings.best(choosers.later_waves, wave)
        self.nodes = self._without_the_needless(wave)
        self.ask: list[Hashable] = [self.instance.graph.labels[node] for node in self.nodes]
        self.simulations = simulations or usual_simulations(
            choosers.later_waves,
            self.instance,
            self.state.budget_left,
            self._openings.is_last(self.nodes),
        )

    @cached_property
    def gains(self) -> list[float]:
        """For each of `ask`, the people that a yes would add by itself, that person included."""
        return list(map(float, self.prospects.gains(np.array(self.nodes, np.int64))))

    @property
    def spread(self) -> float:
        """The expected number of people who have the message in the end."""
        return float(self.forecast.mean.value)

    @cached_property
    def spread_without_asking(self) -> float:
        """How many of `spread` need no further ask, since earlier and pending yeses reach them."""
        return self._forecaster.without_asking(self.simulations)

    @property
    def spread_low(self) -> float:
        """The lower end of the 95% interval of `spread`. One campaign may end far below it."""
        return max(float(self.forecast.mean.low or 0), float(self.situation.known))

    @property
    def spread_high(self) -> float:
        """The upper end of the 95% interval of `spread`."""
        return min(float(self.forecast.mean.high or 0), float(len(self.state.active)))

    @property
    def campaign_low(self) -> float:
        """The 5th percentile of one campaign's final spread."""
        return float(self.forecast.ranges[0, -1])

    @property
    def campaign_high(self) -> float:
        """The 95th percentile of one campaign's final spread."""
        return float(self.forecast.ranges[1, -1])

    @cached_property
    def forecast(self) -> Forecast:
        return self._run(self._choosers.later_waves, self.nodes, "campaigns for the forecast")

    @cached_property
    def obvious_forecast(self) -> Forecast:
        obvious = self._choosers.obvious
        return self._run(obvious, self._openings.of_agent(obvious), "and by the obvious rule")

    def _run(self, chooser: WaveChooser, first: list[int], description: str) -> Forecast:
        with progress_bar(self._progress and bool(first)) as bar:
            line = bar.add_task(description, total=self.simulations)
            return self._forecaster.run(
                chooser, first, self.simulations, partial(bar.advance, line)
            )

    def _without_the_needless(self, wave: list[int]) -> list[int]:
        """Leave out whom the sure yeses before them in the wave are sure to reach."""
        active, kept = self.state.active, []
        for node in wave:
            if active[node]:
                continue
            kept.append(node)
            if self.prospects.chances[node] == 1:
                active = active.copy()
                active[node] = 1
                active = surely_reached(self.instance.model, active)
        return kept

    def __repr__(self) -> str:
        return f"<Advice from {self.agent}: ask {self.ask}>"


def advise(
    instance: Instance,
    active: Iterable[Hashable] | None = None,
    trials: Mapping[Hashable, int] | None = None,
    wave: int | None = None,
    seed: int | None = 0,
    *,
    log: Log | None = None,
    complete: bool | None = None,
    agent: Any = None,
    simulations: int | None = None,
    progress: bool = False,
) -> Advice:
    """Choose whom to ask next in a campaign under way.

    Where the state departs from the model, a warning says what is assumed.

    Args:
        instance: `env.unwrapped.instance`. Its budget is that of the whole campaign. Betas that
            the env has drawn by default are taken as unknown, and are learnt from the answers.
        active: The labels of all who have the message.
        trials: How often each label has been asked.
        wave: How many to ask at once. By default the instance's own, which is usually 1. Fewer come
            back where the budget or the people run out.
        seed: One seed gives one answer.
        log: From `read_log`, in place of `active` and `trials`.
        complete: Whether the campaign knows everyone who has the message. If not, advice and
            forecast average over the ways in which each yes may have spread. By default it does
            only if `active` is given.
        agent: As `evaluate` takes one. By default the best that fits and needs no torch.
        simulations: The campaigns behind the forecast. By default 30 to 400.
        progress: Show a progress bar while the forecast is made.

    Returns:
        The next wave, with a forecast.

    Raises:
        ValueError: If a label is unknown, an argument is faulty, or the instance has other values
            that were drawn at random.
    """
    instance = without_drawn_values(check_instance(instance))
    wave = instance.wave if wave is None else replace(instance, wave=wave).wave
    if simulations is not None:
        simulations = check_simulations(simulations, MOST_SIMULATIONS)
    true_or_false("complete", complete, or_none=True)
    if log is None:
        events = _as_log(
            instance, () if active is None else active, {} if trials is None else trials
        )
        situation = settle(instance, events, active is not None if complete is None else complete)
    elif trials is not None or (active is not None and list(active)):
        raise ValueError("log replaces active and trials; give one or the other")
    else:
        situation = _situation_of_log(instance, log, bool(complete))
    try:
        choosers = choosers_for(agent, instance, situation, wave)
        return Advice(situation, choosers, seed, simulations, progress)
    except UnsuitableInstanceError as error:
        if instance.has_known_betas:
            raise
        advice = f"give yours as {hint(beta=...)}, or leave out {hint(agent=...)}"
        problem = f"{error}. The chances of a yes are unknown here"
        raise UnsuitableInstanceError(f"{problem}; {advice}") from None


def check_simulations(simulations: Any, most: int) -> int:
    count = whole_number("simulations", simulations, 2)
    if count > most:
        raise ValueError(f"{hint(simulations=count)} would take too long; give at most {most:,}")
    return count


def _as_log(instance: Instance, active: Any, trials: Any) -> Log:
    is_active, counts = arrays_by_node(instance, active, trials)
    accepted = assume_accepted(instance, is_active, counts)
    labels = instance.graph.labels
    return Log(
        accepted=[labels[node] for node in np.flatnonzero(accepted)],
        reached=[labels[node] for node in np.flatnonzero(is_active - accepted)],
        trials=dict(trials.items()),
    )


def _situation_of_log(instance: Instance, log: Log, is_complete: bool) -> Situation:
    if not isinstance(log, Log):
        raise TypeError(f"log must come from agents.read_log(path, instance), got {log!r:.60}")
    situation = settle(instance, log, is_complete)
    if is_complete and log.accepted:
        warn_of_unlikely_spread(instance, log)
    return situation
