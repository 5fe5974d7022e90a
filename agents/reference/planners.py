"""Agents for threshold diffusion that look past the next gain."""

import inspect
import math
from numbers import Real
from typing import Any, cast

import numpy as np

from agents import registry
from agents.planning import drafts
from agents.planning.plan import leave_one_out_losses
from agents.planning.planner import Planner
from agents.planning.settings import MOST_EFFORT, MOST_RESTARTS, Settings
from agents.planning.situation import (
    has_sure_answers,
    prices_of,
    problem_for,
    promising_nodes,
    threshold_model,
)
from agents.planning.wave_planner import WavePlanner
from agents.planning.wave_situation import HORIZON, usual_trial_cost, waves_left
from agents.protocol import Agent, BaseAgent, WayOfChoosing, WeightsFingerprint
from agents.reference.adaptive import PooledGreedy
from agents.sampling.reverse import has_sets
from agents.support.agent_text import parse_agent
from agents.support.choice import best_per_cost
from agents.support.pending import as_if_accepted, wave_gains
from imma_env.diffusion import Diffusion
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN, LINEAR, SQUARED
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.checks import MOST_DRAWS, positive_number, whole_number
from imma_env.support.compiling import kernel
from imma_env.support.draws import new_key

_USUAL = Settings()
_MOST_SAMPLED_WAVES = 6
_FORECAST_EFFORT = 0.05  # in the later waves of a simulated campaign
_FEW_ARCS = 20_000  # on which all gains take far less time than the annealing that follows them
_CREDIT = 0.5


class _ForThresholds(BaseAgent):
    """Declines any other model, and has the greedy choice on which all planners fall back."""

    allows_for_pending = True
    simulations = 300
    _tracked_arcs = -1  # a graph with more has its gains kept up from step to step

    @staticmethod
    def fits(model: Diffusion) -> bool:
        return model.takes_thresholds

    def way_of_choosing(self, model: Diffusion) -> WayOfChoosing:
        return "other" if has_sets(model) else "plan"

    def _prepare(self) -> None:
        model = threshold_model(self.instance.model)
        self._estimator = GainEstimator(model, tracks=model.graph.num_arcs > self._tracked_arcs)

    def _greedy_choice(self, observation: Observation, credit: float = 0) -> int:
        active, key = observation["active"], new_key(self.rng)
        gains = wave_gains(self.instance, self._estimator, observation, key, self.simulations)
        if not credit:
            return best_per_cost(self.instance, observation, gains[GAIN])
        budget_share = float(observation["budget"][0]) / self.instance.budget
        weight = credit * self.instance.model.synergy * budget_share**0.5
        inactive = len(active) - int(np.count_nonzero(active))
        return best_per_cost(self.instance, observation, _with_credit(gains, weight, inactive))


class CreditGreedy(_ForThresholds):
    """Greedy plus credit for pressure, which fades as the budget runs out. For thresholds.

    Args:
        credit: The weight of the credit at the start of an episode.
        simulations: The worlds behind each gain, if thresholds are hidden.
    """

    revision = 2

    def __init__(self, credit: float = _CREDIT, simulations: int = 300) -> None:
        if not isinstance(credit, Real) or not 0 <= credit < np.inf:
            raise ValueError(f"credit must be a finite number of at least 0, got {credit!r}")
        self.credit: float = float(credit)
        self.simulations = whole_number("simulations", simulations, 1, MOST_DRAWS)

    def _choose(self, observation: Observation) -> int:
        return self._greedy_choice(observation, self.credit)


@kernel
def _with_credit(gains: Array, weight: float, inactive: int) -> Array:
    """A yes that tips many uses up much credit, but must still count. None wins more than all."""
    gain = gains[GAIN]
    credited = gain + weight * (gains[LINEAR] + gains[SQUARED])
    return np.minimum(np.maximum(credited, gain / 2), inactive)


class DraftGreedy(_ForThresholds):
    """Makes six greedy plans, and asks the node on which most of the best hangs. For thresholds."""

    def _start(self) -> None:
        self._plan = np.empty(0, np.int64)

    def _choose(self, observation: Observation) -> int:
        instance, estimator = self.instance, self._estimator
        if not instance.model.synergy:
            return self._greedy_choice(observation, _CREDIT)
        observation = as_if_accepted(instance, observation, self.rng)
        prices = prices_of(instance, observation)
        if not (prices < np.inf).any():
            return self._greedy_choice(observation, _CREDIT)
        candidates = self._candidates(observation["active"], prices)
        worlds = estimator.worlds(observation["active"], new_key(self.rng), drafts.WORLDS)
        whole = problem_for(instance, observation, worlds, prices)
        problem, plans = drafts.quick_drafts(whole, candidates, self._plan)
        if problem.budget == whole.budget:  # the drafts reach to the end of the episode
            plans[0] = (
                drafts.exact_greedy_plan(instance, estimator, observation, problem) or plans[0]
            )
        self._plan = max(plans, key=lambda plan: plan.value).nodes
        if not len(self._plan):
            return self._greedy_choice(observation, _CREDIT)
        return int(self._plan[leave_one_out_losses(problem, self._plan).argmax()])

    def _candidates(self, active: Array, prices: Array) -> Array:
        gains = self._estimator.gains(
            active, prices < np.inf, new_key(self.rng), drafts.RANKING_WORLDS, drafts.RANKING_WORK
        ).copy()
        gains[[LINEAR, SQUARED]] *= self.instance.model.synergy
        return promising_nodes(gains, prices, drafts.CANDIDATES)


class Search(_ForThresholds):
    """Anneals a plan for the whole budget left, and mends it after each answer. For thresholds.

    Args:
        moves: The effort for a plan.
        worlds: In how many draws hidden thresholds are planned for.
        restarts: Of how many independent runs the first plan is the best.
        start: An agent or its name. What it asks if all accept replaces the planner's own starts.
        path: The option of that name for `start`.
    """

    revision = 5
    _tracked_arcs = _FEW_ARCS

    def __init__(
        self,
        moves: int = _USUAL.moves,
        worlds: int = _USUAL.worlds,
        restarts: int = 1,
        start: Any = None,
        path: str | None = None,
    ) -> None:
        self.moves = whole_number("moves", moves, 1, MOST_EFFORT * _USUAL.moves)
        self.worlds = whole_number("worlds", worlds, 1, MOST_DRAWS)
        self.restarts = whole_number("restarts", restarts, 1, MOST_RESTARTS)
        self.start = _start_agent(start, path)
        if self.start is not None:
            self.training = getattr(self.start, "training", None)
            self.trained_on = getattr(self.start, "trained_on", None)
            identity = [getattr(self.start, name, None) for name in ("revision", "fingerprint")]
            if isinstance(start, str) and registry.is_built_in(*parse_agent(start)):
                self.fingerprint = WeightsFingerprint(repr(identity))

    def _start(self) -> None:
        settings = _USUAL._replace(moves=self.moves, worlds=self.worlds, restarts=self.restarts)
        self._planner = Planner(self.instance, self._estimator, self.rng, settings, self.start)

    def _choose(self, observation: Observation) -> int:
        node = self._planner.next_node(observation)
        return self._greedy_choice(observation) if node is None else node


def _start_agent(start: Any, path: str | None) -> Agent | None:
    if isinstance(start, str):
        name, options = parse_agent(start)
        return registry.make(name, **options | ({} if path is None else {"path": path}))
    if path is not None:
        raise ValueError("path is for the agent that start names; give start a name, or no path")
    if start is not None and (inspect.isclass(start) or not hasattr(start, "act")):
        raise ValueError(f"start must be an agent or its name, got {start!r:.60}")
    return cast(Agent | None, start)


class WaveSearch(_ForThresholds):
    """Plans each wave for answers that may be no, over sampled answers. For thresholds.

    It plays as `Search` does where no one may refuse, and while many waves are left to make up for
    a no. Where nodes gain nothing from pressing together, it is greedy.

    Args:
        effort: A factor for the work that it takes.
    """

    revision = 4
    _tracked_arcs = _FEW_ARCS

    def __init__(self, effort: float = 1.0) -> None:
        effort = positive_number("effort", effort, MOST_EFFORT)
        self.effort = effort
        self.simulations = math.ceil(self.simulations * min(effort, 1))

    def way_of_choosing(self, model: Diffusion) -> WayOfChoosing:
        return "pool" if has_sets(model) else "plan"

    def for_forecasts(self, model: Diffusion) -> BaseAgent:
        if has_sets(model) or type(self) is not WaveSearch:  # a subclass may choose otherwise
            return self
        return WaveSearch(_FORECAST_EFFORT * self.effort)

    def _prepare(self) -> None:
        super()._prepare()
        self._greedy = PooledGreedy() if has_sets(self.instance.model) else None

    def _start(self) -> None:
        settings = _USUAL._replace(moves=math.ceil(_USUAL.moves * self.effort))
        self._planner = Planner(self.instance, self._estimator, self.rng, settings)
        self._wave_planner = WavePlanner(self.instance, self._estimator, self.rng, self.effort)
        self._wave: list[int] = []
        self._state_of_wave = (0, 0)
        if self._greedy:
            self._greedy.reset(self.instance)

    def _choose(self, observation: Observation) -> int | None:
        instance = self.instance
        if self._greedy:
            return self._greedy._choose(observation)
        has_many_waves = waves_left(instance, observation) > _MOST_SAMPLED_WAVES
        if has_many_waves or has_sure_answers(instance) or not instance.model.synergy:
            node = self._planner.next_node(observation)
            return self._greedy_choice(observation) if node is None else node
        self._wave = [node for node in self._wave if observation["action_mask"][node]]
        state = _answered_and_active(observation)
        if not self._wave or state != self._state_of_wave:
            horizon = HORIZON * usual_trial_cost(instance, observation)
            imagined = as_if_accepted(instance, observation, self.rng)
            sure = self._planner.update(imagined, horizon)
            self._wave = self._wave_planner.next_wave(observation, sure).tolist()
            self._state_of_wave = state
        return self._wave.pop(0) if self._wave else self._greedy_choice(observation, _CREDIT)


def _answered_and_active(observation: Observation) -> tuple[int, int]:
    """Return two counts that stay the same within a wave, and not between waves."""
    answered = observation["trials"].sum() - np.sum(observation.get("pending", 0))
    return int(answered), int(observation["active"].sum())
