"""Which agents choose the waves of a piece of advice, and how many campaigns they can afford."""

import contextlib
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from agents import registry
from agents.advice.situation import Situation
from agents.advice.waves import BestConnected, WaveChooser
from agents.playing.entrants import make_entrants
from agents.protocol import Agent, BaseAgent, UnsuitableInstanceError
from agents.sampling.stored import default_size
from imma_env.problem.instance import Instance

_FEWEST_CAMPAIGNS, _USUAL_CAMPAIGNS = 30, 400
_FORECAST_WORK = 3e8  # nodes and arcs, times trials, times campaigns
_PLANNING_FACTOR = 60  # how much longer a planner takes for a trial than pooled greedy


class Choosers(NamedTuple):
    """Who chooses the waves.

    Attributes:
        name: Of the agent that chooses the next wave.
        later_waves: Chooses those of a forecast. It may be the same agent with less effort.
        obvious: Follows the obvious rule, which is shown beside the advice.
        may_be_overruled: Whether a clearly better wave may replace the agent's.
    """

    name: str
    next_wave: WaveChooser
    later_waves: WaveChooser
    obvious: WaveChooser
    may_be_overruled: bool


def choosers_for(agent: Any, instance: Instance, situation: Situation, wave: int) -> Choosers:
    """Set up the user's agent, or for None the best that fits."""
    chooser_for = partial(WaveChooser, given=instance, settled=situation.instance, size=wave)
    if agent is None:
        name, chosen = _best_agent(situation, wave)
        is_own = False
    else:
        name, chosen, is_own = _given_agent(agent)
    next_wave = later_waves = chooser_for(chosen, is_own=is_own)
    if isinstance(chosen, BaseAgent):
        quicker = chosen.for_forecasts(instance.model)
        later_waves = next_wave if quicker is chosen else chooser_for(quicker)
    may_be_overruled = agent is None and name != "optimal"
    return Choosers(name, next_wave, later_waves, chooser_for(BestConnected()), may_be_overruled)


def _best_agent(situation: Situation, wave: int) -> tuple[str, Agent]:
    instance, state, is_blind = situation[:3]
    if wave == 1 and not is_blind and not state.pending.any():  # which `optimal` counts on
        with contextlib.suppress(UnsuitableInstanceError):
            optimal = registry.make("optimal")
            optimal.reset(instance)
            return "optimal", optimal
    name = registry.first_that_fits(["wave-search", "pooled-greedy"], instance)
    return name, registry.make(name)


def _given_agent(agent: Any) -> tuple[str, Agent, bool]:
    (entrant,) = make_entrants([agent])
    if entrant.error:
        reason = entrant.error.splitlines()[-1]
        raise ValueError(f"agent {entrant.name!r} cannot be built: {reason}")
    return entrant.name, entrant.try_to_build(), entrant.record.is_own


def usual_simulations(
    chooser: WaveChooser, instance: Instance, left: float, is_last_wave: bool
) -> int:
    """Return as many of an agent's campaigns as take a few seconds, judging by their work.

    Args:
        left: The budget that each campaign has to spend.
        is_last_wave: Whether the next wave uses that up, so that the agent has nothing to choose.
    """
    model, graph = instance.model, instance.graph
    trials = max(left / instance.cost[:, 0].mean(), 1)
    work_per_trial = graph.num_nodes + graph.num_arcs
    if chooser.way_of_choosing == "lookup" or is_last_wave:
        most = _USUAL_CAMPAIGNS
    elif chooser.way_of_choosing == "pool":
        most = _USUAL_CAMPAIGNS
        if not model.is_memoryless:  # each yes then goes over the whole pool
            work_per_trial += default_size(graph)
    else:
        most = _USUAL_CAMPAIGNS // 4
        work_per_trial *= _PLANNING_FACTOR if model.is_certain else 8 * _PLANNING_FACTOR
    return int(np.clip(_FORECAST_WORK / work_per_trial / trials, _FEWEST_CAMPAIGNS, most))
