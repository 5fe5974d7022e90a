"""`advise`: whom to ask next, and where that leads."""

import contextlib
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from agents import registry
from agents.advice.state import settle
from agents.advice.waves import Waves
from agents.cli.terminal import progress_bar
from agents.playing.entrants import make_entrants
from agents.playing.seeding import global_generators
from agents.protocol import Agent, UnsuitableInstanceError, seeded_stream
from agents.reference.adaptive import PooledGreedy
from agents.reference.exact import ExactGreedy
from agents.support.statistics import mean_interval
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.start import StartState
from imma_env.support.checks import whole_number

_FEWEST_CAMPAIGNS, _MOST_CAMPAIGNS = 30, 400
_POOL_WORK = 3e8  # nodes and arcs, times trials, times campaigns: a few seconds


class Advice:
    """The next wave, and the model's forecast, which is worked out when it is first read.

    Attributes:
        ask: The labels of those to ask next, all at once.
        agent: The name of the agent that chose them.
        spread, spread_low, spread_high: The expected final spread with its 95% interval, if such
            waves follow until the budget ends. It comes from `simulations` campaigns.
    """

    def __init__(
        self,
        waves: Waves,
        agent: str,
        state: StartState,
        seed: int | None,
        simulations: int,
        progress: bool,
    ) -> None:
        self.agent, self.simulations, self.state, self.instance = (
            agent,
            simulations,
            state,
            waves.instance,
        )
        self._waves, self._progress, self._rng = waves, progress, seeded_stream(seed)
        with global_generators(int(self._rng.integers(2**32))):
            self.nodes = waves.choose(state, self._rng)
        self.ask: list[Hashable] = [self.instance.graph.labels[node] for node in self.nodes]

    @cached_property
    def _forecast(self) -> Any:
        seed, streams = int(self._rng.integers(2**32)), self._rng.spawn(self.simulations)
        with progress_bar(self._progress and bool(self.nodes)) as bar, global_generators(seed):
            each = bar.track(streams, description="campaigns for the forecast")
            return mean_interval(
                np.array([self._waves.play(self.state, self.nodes, x) for x in each])
            )

    @property
    def spread(self) -> float:
        return float(self._forecast.value)

    @property
    def spread_low(self) -> float:
        return max(float(self._forecast.low), float(self.state.active.sum()))

    @property
    def spread_high(self) -> float:
        return min(float(self._forecast.high), float(len(self.state.active)))

    def __repr__(self) -> str:
        return f"<Advice from {self.agent}: ask {self.ask}>"


def advise(
    instance: Instance,
    active: Iterable[Hashable] = (),
    trials: Mapping[Hashable, int] | None = None,
    wave: int = 1,
    seed: int | None = 0,
    *,
    agent: Any = None,
    simulations: int | None = None,
    progress: bool = False,
) -> Advice:
    """Choose whom to ask next in a campaign under way.

    Args:
        instance: `env.unwrapped.instance`. Its budget is that of the whole campaign.
        active: The labels of all who have the message.
        trials: How often each label has been asked.
        wave: How many to ask at once. Fewer come back where the budget or the people run out.
        seed: One seed gives one answer.
        agent: As `evaluate` takes one. By default the best that fits and needs no torch.
        simulations: The campaigns behind the forecast. By default 30 to 400.
        progress: Show a progress bar while the forecast is made.

    Where the state departs from the model, a warning says what is assumed.
    """
    wave = whole_number("wave", wave, 1)
    settled, state = settle(check_instance(instance), active, {} if trials is None else trials)
    name, chosen = _best_agent(settled, wave) if agent is None else _given_agent(agent)
    # A learned agent knows its instance by the fingerprint, which settling changes.
    is_ours = type(chosen).__module__.startswith("agents.") and not getattr(
        chosen, "training", None
    )
    waves = Waves(settled, settled if is_ours else instance, chosen, wave)
    if simulations is None:
        size = instance.graph.num_nodes + instance.graph.num_arcs
        quick = _POOL_WORK / size / max(state.budget_left / instance.cost[:, 0].mean(), 1)
        quick *= isinstance(chosen, PooledGreedy | ExactGreedy)
        simulations = int(np.clip(quick, _FEWEST_CAMPAIGNS, _MOST_CAMPAIGNS))
    return Advice(waves, name, state, seed, whole_number("simulations", simulations, 2), progress)


def _best_agent(instance: Instance, wave: int) -> tuple[str, Agent]:
    if wave == 1:  # it is the best only where each answer is seen before the next trial
        with contextlib.suppress(UnsuitableInstanceError):
            (optimal := registry.make("optimal")).reset(instance)
            return "optimal", optimal
    names = ["search"] if instance.model.synergy else ["pooled-greedy", "mc-greedy"]
    name = registry.first_that_fits(names, instance)
    return name, registry.make(name)


def _given_agent(agent: Any) -> tuple[str, Agent]:
    (entrant,) = make_entrants([agent])
    if entrant.error:
        raise ValueError(
            f"agent {entrant.name!r} cannot be built: {entrant.error.splitlines()[-1]}"
        )
    return entrant.name, entrant.try_to_build()
