"""The planner for large budgets and for restarts: it makes one plan, follows it, and mends it.

A plan is made from several starts that overspend by up to four times, and are cut down to the
budget in stages. That finds sets which tip a region only together, and which no growing plan meets.
Hidden thresholds are drawn anew for each stage, so that a plan cannot come to fit a few worlds.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from agents.planning.anneal import WORK_PER_MOVE
from agents.planning.long_situation import FEWEST_CANDIDATES, LongSituation
from agents.planning.plan import Plan, value_of_plan
from agents.planning.situation import has_sure_answers, threshold_model
from imma_env import IMMAEnv
from imma_env.features.gains.estimator import GainEstimator
from imma_env.problem.instance import Instance
from imma_env.problem.observation import Observation, pending_chances
from imma_env.support.arrays import Array
from imma_env.support.draws import Key, new_key
from imma_env.support.threads import in_threads, threads_for

_STARTS, _STAGES, _MOST_OVERSPENDING = 6, 5, 4.0
_STARTS_SHARE = 0.5  # of the work; the rest goes to the best of them
_LAST_ROUNDS, _LAST_WORLDS_FACTOR = 8, 4  # under hidden thresholds
_KNOWN_WORK_FACTOR, _HIDDEN_WORK_FACTOR = 0.7, 2
_JUDGING_WORLDS_FACTOR = 16
_DOUBLING_LENGTH = 200  # a plan of so many nodes gets twice the work of a very short one
_MOST_WORK_FACTOR = 7
_MENDING_SHARE = 0.008  # of the moves, after each answer that the plan did not foresee
_HOT, _COLD = 0.4, 0.05


class LongPlanner:
    """Keeps one episode's plan, and gives its nodes one by one.

    Args:
        moves: The effort, as `Planner` takes it.
        worlds: In how many worlds plans are played, if thresholds are hidden.
        restarts: Of how many independent runs the first plan is the best.
    """

    def __init__(
        self,
        instance: Instance,
        estimator: GainEstimator,
        rng: np.random.Generator,
        moves: int,
        worlds: int,
        restarts: int,
    ) -> None:
        self._instance = instance
        self._estimator = estimator
        self._rng = rng
        self._moves = moves
        self._worlds = worlds
        self._restarts = restarts
        self._plan: Array | None = None
        self._to_ask: deque[int] = deque()
        self._has_asked = False
        self._is_foreseen = instance.model.is_certain and has_sure_answers(instance)

    @property
    def _work(self) -> float:
        return self._moves * WORK_PER_MOVE

    def next_node(self, observation: Observation) -> int | None:
        """Return the node to ask, or None if no plan gains anything within the budget."""
        legal = observation["action_mask"]
        if self._plan is None:
            self.first_plan(observation)
        has_answers = self._has_asked and pending_chances(self._instance, observation) is None
        if has_answers and not self._is_foreseen:
            self._to_ask.clear()
        self._has_asked = True
        while self._to_ask and not legal[self._to_ask[0]]:
            self._to_ask.popleft()
        if not self._to_ask:
            self._mend(observation)
        return self._to_ask.popleft() if self._to_ask else None

    def first_plan(
        self, observation: Observation, first_run: Callable[[], Array] | None = None
    ) -> Array:
        """Make the plan to follow. `first_run` takes the place of this planner's own first."""
        situation = LongSituation(self._instance, self._estimator, observation, new_key(self._rng))
        judging_key = new_key(self._rng)
        # Spawned, so that the number of runs changes neither any run nor the later draws.
        streams = np.random.default_rng(new_key(self._rng)).spawn(self._restarts)

        def run(number: int) -> Plan:
            if first_run and number == 0:
                nodes = first_run()
            else:
                nodes = self._run(situation, streams[number])
                if self._is_foreseen:
                    nodes = self._played_out(observation, nodes, streams[number])
            return self._judged(situation, nodes, judging_key)

        threads = threads_for(self._work * self._restarts)
        plans = in_threads(run, range(self._restarts), threads)
        return self._follow(max(plans, key=lambda plan: plan.value).nodes)

    def _run(self, situation: LongSituation, rng: np.random.Generator) -> Array:
        if not situation.length:
            return situation.ranked[:0]
        is_certain = self._instance.model.is_certain
        factor = 1 + situation.length / _DOUBLING_LENGTH
        factor *= min(1, len(situation.ranked) / FEWEST_CANDIDATES + 0.1)  # less on a tiny graph
        factor *= _KNOWN_WORK_FACTOR if is_certain else _HIDDEN_WORK_FACTOR
        work = self._work * min(factor, _MOST_WORK_FACTOR)
        starts_work = _STARTS_SHARE * work / _STARTS
        starts = [self._start(situation, number, starts_work, rng) for number in range(_STARTS)]
        key = new_key(rng)
        nodes = max(starts, key=lambda nodes: self._judged(situation, nodes, key).value)
        rounds = 1 if is_certain else _LAST_ROUNDS
        effort = ((1 - _STARTS_SHARE) * work / rounds, _HOT if is_certain else 0.0)
        for _ in range(rounds):
            nodes = situation.improve(nodes, _LAST_WORLDS_FACTOR * self._worlds, effort, rng)
        return nodes

    def _start(
        self, situation: LongSituation, number: int, work: float, rng: np.random.Generator
    ) -> Array:
        """Overspend, the more the higher the number, and come down to the budget in stages."""
        factor = _MOST_OVERSPENDING ** ((number + rng.random()) / _STARTS)
        nodes = situation.best_connected(factor) if number % 2 else situation.ranked[:0]
        effort = (work / _STAGES, _HOT if self._instance.model.is_certain else _COLD)
        for overspending in np.geomspace(factor, 1, _STAGES).tolist():
            nodes = situation.improve(nodes, self._worlds, effort, rng, overspending)
        return nodes

    def _played_out(
        self, observation: Observation, nodes: Array, rng: np.random.Generator
    ) -> Array:
        """Return the asks that a plan leads to. It is mended if some of it needs no asking."""
        estimator = GainEstimator(threshold_model(self._instance.model), tracks=False)
        follower = LongPlanner(self._instance, estimator, rng, self._moves, self._worlds, 1)
        follower._follow(nodes)
        return foreseen_asks(self._instance, observation, follower.next_node)

    def _judged(self, situation: LongSituation, nodes: Array, key: Key) -> Plan:
        """Value a plan in the worlds of a key, which it was not made in."""
        worlds = _JUDGING_WORLDS_FACTOR * self._worlds
        problem = situation.problem(worlds, np.random.default_rng(key))
        return Plan(nodes, value_of_plan(problem, nodes.copy()))

    def _mend(self, observation: Observation) -> None:
        assert self._plan is not None
        situation = LongSituation(self._instance, self._estimator, observation, new_key(self._rng))
        if situation.length:
            effort = (_MENDING_SHARE * self._work, _COLD)
            self._follow(situation.improve(self._plan, self._worlds, effort, self._rng))
            if not self._to_ask and pending_chances(self._instance, observation) is not None:
                # The pending reach all in every world that was drawn, so anyone may fill the wave.
                self._to_ask.extend(situation.ranked.tolist())

    def _follow(self, nodes: Array) -> Array:
        self._plan = nodes
        self._to_ask = deque(nodes.tolist())
        return nodes


def foreseen_asks(
    instance: Instance, observation: Observation, choose: Callable[[Observation], int | None]
) -> Array:
    """Play the rest of an episode that leaves nothing to luck, and return who is asked."""
    env = IMMAEnv.from_instance(instance)
    observation, _ = env.reset(seed=0, options={"observation": observation})
    nodes = []
    while observation["action_mask"].any() and (node := choose(observation)) is not None:
        nodes.append(node)
        observation = env.step(node)[0]
    return np.array(nodes, np.int64)
