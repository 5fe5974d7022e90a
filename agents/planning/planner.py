"""The planner behind `search`: it makes a plan, follows it, and mends it after each surprise.

A first plan comes from several starts. Some are made in one pass, by gain or by need. Others
overspend by up to four times and are annealed down to the budget in stages. Each start gets a short
run, and the best a long one. Hidden thresholds are drawn anew for each run, and plans
are compared in worlds that they were not made in, so that none can come to fit a few worlds.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from agents.planning.plan import Plan
from agents.planning.settings import Settings
from agents.planning.situation import has_sure_answers
from agents.planning.workbench import Workbench
from agents.protocol import Agent
from agents.support.terminal import SHOWS_LONG_PLANNING, progress_bar
from imma_env.features.gains.estimator import GainEstimator
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, pending_chances
from imma_env.support.arrays import Array
from imma_env.support.draws import new_key
from imma_env.support.threads import in_threads, threads_for

_LONG_WORK = 1e9  # arcs, or some seconds


class PlanningResult(NamedTuple):
    """The best plan for a state, and what was learnt on the way to it.

    Attributes:
        nodes, value: The plan. Asking in this order leaves most room to make up for a no.
        beats_greedy: Whether it is to be followed.
        bench: It holds the state's prices and gains.
    """

    nodes: Array
    value: float
    beats_greedy: bool
    bench: Workbench


class Planner:
    """Keeps one episode's plan. With `start`, that agent's play replaces the planner's starts."""

    def __init__(
        self,
        instance: Instance,
        estimator: GainEstimator,
        rng: np.random.Generator,
        settings: Settings,
        start: Agent | None = None,
    ) -> None:
        self._start = start
        self._instance = instance
        self._estimator = estimator
        self._rng = rng
        self._settings = settings if start is None else settings._replace(starts=0)
        self._plan: Array | None = None
        self._to_ask: deque[int] = deque()
        self._trials = 0  # when the last plan was made
        sees_nothing_new = instance.model.is_certain or instance.is_one_wave
        self._is_foreseen = sees_nothing_new and has_sure_answers(instance)
        self._is_worth_planning = _is_worth_planning(instance, settings)

    def next_node(self, observation: Observation) -> int | None:
        """Return the node to ask, or None if no plan is better than greedy."""
        if not self._is_worth_planning:
            return None
        if self._is_due_for_mending(observation):
            self._to_ask.clear()
        while self._to_ask and not observation["action_mask"][self._to_ask[0]]:
            self._to_ask.popleft()
        if not self._to_ask:
            result = self.update(observation)
            self._to_ask.extend(result.nodes.tolist() if result.beats_greedy else ())
            if not len(result.nodes):  # the pending reach all, so anyone may fill the wave
                self._to_ask.extend(result.bench.ranked.tolist())
        return self._to_ask.popleft() if self._to_ask else None

    def update(self, observation: Observation, most_budget: float = np.inf) -> PlanningResult:
        """Plan for the whole budget that is left, or for so much of it."""
        instance, settings = self._instance, self._settings
        bench = Workbench(instance, self._estimator, observation, settings, self._rng, most_budget)
        if not len(bench.ranked):
            return PlanningResult(bench.ranked, 0.0, False, bench)
        trials = int(observation["trials"].sum())
        if self._plan is None:
            work = self._first_work(bench)
            is_shown = SHOWS_LONG_PLANNING.get() and work * settings.restarts > _LONG_WORK
            with progress_bar(is_shown) as bar:
                line = bar.add_task("planning", total=100)
                bench.report = lambda done: bar.advance(line, 100 * done / work / settings.restarts)
                needs_drafts = self._start is None or not self._is_foreseen
                drafts = bench.drafts(work, self._rng) if needs_drafts else []
                plan = self._first_plan(bench, drafts, work)
                bar.update(line, completed=100)
        else:
            work = self._mending_work(bench, trials)
            drafts = (
                bench.drafts(work, self._rng) if bench.length <= settings.longest_drafted else []
            )
            plan = self._mended(bench, self._plan, drafts, work)
        self._plan = plan.nodes
        self._trials = trials
        return PlanningResult(*plan, self._beats_greedy(bench, plan, drafts), bench)

    def _is_due_for_mending(self, observation: Observation) -> bool:
        """One answer changes little of a long plan, so that waits for several."""
        if self._is_foreseen or pending_chances(self._instance, observation) is not None:
            return False
        new_answers = int(observation["trials"].sum()) - self._trials
        if new_answers <= 0:  # this state does not follow from the one that was planned for
            return True
        return new_answers * self._settings.nodes_per_answer >= len(self._to_ask)

    def _beats_greedy(self, bench: Workbench, plan: Plan, drafts: list[Array]) -> bool:
        instance, settings = self._instance, self._settings
        if self._is_foreseen or not drafts:
            return True
        # A last trial that may overdraw is worth what greedy says. One that must fit may not be.
        is_a_plan = len(plan.nodes) > 1 or instance.spending.hard
        margin = settings.margin + settings.doubt * (1 - instance.model.synergy) ** 2
        return is_a_plan and plan.value > (1 + margin) * bench.judged(drafts[0]).value

    def _first_work(self, bench: Workbench) -> float:
        settings = self._settings
        is_kept = self._is_foreseen or self._instance.is_one_wave
        units = settings.kept_work if is_kept else settings.first_work
        units += settings.kept_work * bench.length / settings.doubling_length
        units *= min(1, len(bench.ranked) / settings.ranked + 0.1)
        return settings.unit * min(units, settings.most_work)

    def _mending_work(self, bench: Workbench, trials: int) -> float:
        settings = self._settings
        mendings = min(max(trials - self._trials, 1), settings.most_mendings)
        share = min(1, (bench.length + 2) / settings.short_length)
        return settings.unit * settings.mending_work * mendings * share

    def _first_plan(self, bench: Workbench, drafts: list[Array], work: float) -> Plan:
        restarts = self._settings.restarts
        if self._start is None:
            best_draft = bench.best([*drafts, bench.strongest_first(self._rng)]).nodes
            quick_starts = [best_draft, *bench.tipping_starts(work, self._rng)]
        else:
            quick_starts = bench.agents_starts(self._start, work, self._rng)
        if (plan := bench.best(quick_starts)).value >= bench.all_there_is:
            return plan
        # Spawned, so that the number of runs changes neither any run nor the later draws.
        streams = np.random.default_rng(new_key(self._rng)).spawn(restarts)

        def run(number: int) -> Plan:
            return self._run(bench, quick_starts, work, streams[number])

        plans = in_threads(run, range(restarts), threads_for(work * restarts))
        return max(plans, key=lambda plan: plan.value)

    def _run(
        self, bench: Workbench, quick_starts: list[Array], work: float, rng: np.random.Generator
    ) -> Plan:
        settings, is_certain = self._settings, self._instance.model.is_certain
        start_work = settings.starts_share * work / (len(quick_starts) + settings.starts)
        heat = settings.warm if is_certain else settings.cold
        starts = [bench.anneal(start, start_work, heat, rng) for start in quick_starts]
        for number in range(settings.starts):
            # The more it overspends, the higher its number. It comes down to the budget in stages.
            factor = settings.most_overspending ** ((number + rng.random()) / settings.starts)
            nodes = bench.ranked[:0]
            for overspending in np.geomspace(factor, 1, settings.stages).tolist():
                nodes = bench.anneal(nodes, start_work / settings.stages, heat, rng, overspending)
            starts.append(nodes)
        starts += quick_starts  # which may be better in new worlds
        nodes = start = bench.best(starts).nodes
        rounds = (1,) if is_certain else settings.last_worlds
        round_work = (1 - settings.starts_share) * work / len(rounds)
        for worlds in rounds:
            temperature = settings.warm if is_certain else 0.0
            nodes = bench.anneal(nodes, round_work, temperature, rng, worlds=worlds)
        return bench.best([nodes, start])

    def _mended(self, bench: Workbench, old: Array, drafts: list[Array], work: float) -> Plan:
        settings, rng = self._settings, self._rng
        if self._instance.model.is_certain:
            start = bench.best([bench.anneal(old, work / 2, settings.cold, rng), *drafts]).nodes
            return bench.best([bench.anneal(start, work / 2, settings.hot, rng), start])
        # A run would fit a few worlds, so it gets more of them, and must beat the plan as it was.
        worlds = settings.last_worlds[0]
        start = bench.best([bench.anneal(old, 1, 0.0, rng, worlds=worlds), *drafts]).nodes
        return bench.best([start, bench.anneal(start, work, 0.0, rng, worlds=worlds)])


def _is_worth_planning(instance: Instance, settings: Settings) -> bool:
    """With little synergy a plan would only fit the luck of its worlds, but it may be quicker."""
    if instance.model.synergy >= settings.least_synergy:
        return True
    graph, choices = instance.graph, instance.budget / np.median(instance.cost[:, 0])
    greedy_work = choices * (graph.num_arcs + 8 * graph.num_nodes)
    return instance.is_one_wave and bool(greedy_work > settings.greedy_work)
