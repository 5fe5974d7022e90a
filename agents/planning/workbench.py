"""One state of an episode, in which plans are started, annealed and compared."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from agents.planning.annealing import Effort, anneal
from agents.planning.candidates import candidate_source
from agents.planning.drafts import exact_greedy_plan, make_drafts, usual_price
from agents.planning.plan import (
    Plan,
    PlanningProblem,
    leave_one_out_losses,
    value_of_plan,
    with_clear_worlds,
)
from agents.planning.sampled_plan import with_pending
from agents.planning.settings import Settings
from agents.planning.situation import prices_of, problem_for, promising_nodes
from agents.planning.tipping import RULES, tipping_start
from agents.protocol import Agent
from imma_env import IMMAEnv
from imma_env.features.gains.estimator import GainEstimator
from imma_env.features.gains.marginal import GAIN
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, pending_chances
from imma_env.support.arrays import Array, top
from imma_env.support.draws import new_key


class Workbench:
    """What plans are made from. It takes all the pending to say yes.

    Several threads may anneal and compare plans on it at once.

    Attributes:
        prices: (n,), as in `PlanningProblem`.
        budget: What is planned with.
        length: The most nodes that it buys.
        gains: (3, n), each askable node's gain and credits.
        ranked: Promising nodes, best first.
        all_there_is: The value of a plan that reaches everyone.
        best_with: (n,), the best value seen of a plan with each node in it, within the budget.
        report: Gets the work of each run of annealing, once that is over.
    """

    def __init__(
        self,
        instance: Instance,
        estimator: GainEstimator,
        observation: Observation,
        settings: Settings,
        rng: np.random.Generator,
        most_budget: float = np.inf,
    ) -> None:
        self._instance = instance
        self._estimator = estimator
        self._observation = observation
        self._settings = settings
        self.prices = prices_of(instance, observation)
        self.best_with = np.zeros(len(self.prices))
        self.report: Callable[[float], None] = lambda _: None
        self.budget = most_budget
        self._judge = self._draw_problem(settings.judging_worlds, rng)
        self.budget = self._judge.budget
        self.all_there_is = float((self._judge.first_gaps > 0).sum(axis=1).mean())
        self.length = int(np.count_nonzero(np.sort(self.prices).cumsum() <= self.budget))
        active, legal = observation["active"], observation["action_mask"]
        effort = (settings.ranking_worlds, settings.ranking_work)
        self.gains = estimator.gains(active, legal, new_key(rng), *effort).copy()
        count = max(settings.ranked, 4 * self.length)
        self.ranked = promising_nodes(self.gains, self.prices, count)

    def problem(self, rng: np.random.Generator, worlds: int = 1) -> PlanningProblem:
        """Return a problem of its own, in `worlds` times the settings' number of new worlds."""
        if self._instance.model.is_certain:
            return with_clear_worlds(self._judge)
        return self._draw_problem(worlds, rng)

    def _draw_problem(self, worlds: int, rng: np.random.Generator) -> PlanningProblem:
        instance, observation, settings = self._instance, self._observation, self._settings
        count = max(1, min(worlds * settings.worlds, settings.most_cells // len(self.prices)))
        drawn = self._estimator.worlds(observation["active"], new_key(rng), count)
        problem = problem_for(instance, observation, drawn, self.prices)
        problem = problem._replace(budget=min(problem.budget, self.budget))
        pending = pending_chances(instance, observation)
        return problem if pending is None else with_pending(problem, np.ceil(pending), new_key(rng))

    def judged(self, nodes: Array) -> Plan:
        """Value a plan in worlds that no plan is made in. They are the same for all."""
        return Plan(nodes, value_of_plan(with_clear_worlds(self._judge), nodes.copy()))

    def best(self, plans: list[Array]) -> Plan:
        return max(map(self.judged, plans), key=lambda plan: plan.value)

    def losses(self, nodes: Array) -> Array:
        """Return what a plan would lose without each of its nodes."""
        return leave_one_out_losses(with_clear_worlds(self._judge), nodes)

    def anneal(
        self,
        start: Array,
        work: float,
        temperature: float,
        rng: np.random.Generator,
        overspending: float = 1.0,
        worlds: int = 1,
        cutting_work: float = 0.0,
    ) -> Array:
        """Return what `anneal` makes of a start, in new worlds and for a multiple of the budget."""
        problem = self.problem(rng, worlds)
        problem = problem._replace(budget=overspending * problem.budget)
        source = candidate_source(problem, self._instance.graph.incoming, self.ranked, new_key(rng))
        cutting_work = max(cutting_work, work / 4, self._settings.least_work)
        effort = Effort(float(work), temperature, cutting_work)  # an int would compile it again
        best_with = self.best_with if overspending == 1 else np.zeros(len(self.prices))
        nodes = anneal(problem, source, start, effort, self._settings, best_with).nodes
        self.report(work)
        return nodes

    def drafts(self, work: float, rng: np.random.Generator) -> list[Array]:
        """Return the drafts, greedy's first, as far as they take about this work."""
        instance, graph, problem = self._instance, self._instance.graph, self.problem(rng)
        settings = self._settings
        length = min(self.length, self.budget / usual_price(self.prices, self.ranked))
        tries = length * len(self.ranked) * len(problem.first_gaps)
        work = max(work, settings.least_work)
        if tries * (4 + graph.num_arcs / graph.num_nodes) > work:  # even if each try is a small one
            return []
        most_work = work + min(settings.drafts_factor * work, settings.drafts_work * settings.unit)
        plans = make_drafts(problem, self.ranked, self.ranked[:0], most_work)
        if not plans:
            return []
        exact = exact_greedy_plan(instance, self._estimator, self._observation, problem)
        return [plan.nodes for plan in (exact or plans[0], *plans[1:])]

    def strongest_first(self, rng: np.random.Generator) -> Array:
        """Return a plan with the best single node, which one that goes by price may not afford."""
        is_affordable = (self._judge.least_budgets <= self.budget) & (self.prices < np.inf)
        strongest = top(np.where(is_affordable, self.gains[GAIN], -1), 1)
        # Where its expected price is above the budget, the annealer may cut it out.
        return self.best([self.anneal(strongest, 1, 0.0, rng), strongest]).nodes

    def tipping_starts(self, work: float, rng: np.random.Generator) -> list[Array]:
        """Return a plan by each rule, which is made for a larger budget and cut down."""
        budget = self._settings.most_overspending * self.budget
        made = (tipping_start(self.problem(rng)._replace(budget=budget), rule) for rule in RULES)
        return [self.cut_down(nodes, work, rng) for nodes in made]

    def agents_starts(self, agent: Agent, work: float, rng: np.random.Generator) -> list[Array]:
        """Return what an agent asks with several larger budgets if all accept, each cut down."""
        is_askable = self.prices < np.inf
        willing = replace(
            self._instance,
            beta=np.ones(len(is_askable)),
            max_trials=is_askable,
            cost=np.where(is_askable, self.prices, self.prices.min())[:, None],
            budget_rule="expected",
            prior=None,
            group=None,
            wave=1,
        )
        starts = []
        for factor in self._settings.agents_budgets:
            richer = replace(willing, budget=factor * self.budget)
            nodes = _asked_by(agent, richer, self._observation["active"], int(rng.integers(2**32)))
            starts.append(self.cut_down(nodes, work, rng))
        return starts

    def cut_down(self, nodes: Array, work: float, rng: np.random.Generator) -> Array:
        return self.anneal(nodes, 1, 0.0, rng, cutting_work=work / 8)


def _asked_by(agent: Agent, instance: Instance, active: Array, seed: int) -> Array:
    env, labels = IMMAEnv.from_instance(instance), instance.graph.labels
    start = {"active": [labels[node] for node in np.flatnonzero(active)], "budget": instance.budget}
    observation, _ = env.reset(seed=seed, options=start if active.any() else None)
    agent.reset(instance, seed=seed)
    nodes, is_over = [], not observation["action_mask"].any()
    while not is_over and (node := agent.act(observation)) is not None:
        observation, _, is_over, _, info = env.step(node)
        if not info["invalid_action"]:
            nodes.append(int(node))
    return np.array(nodes, np.int64)
