"""A function that picks seed nodes, as an agent."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Set
from typing import Any

import numpy as np

from agents.protocol import Agent, BaseAgent
from agents.registry import resolve
from imma_env import Graph
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array

SeedFunction = Callable[[Any, int], Iterable[Hashable]]


def seed_set_agent(function: SeedFunction) -> Agent:
    """Make an agent of a function that picks k seed nodes.

    The agent calls it with the graph of the inactive nodes, and asks each node that it names once,
    in that order. If budget is left after them, it calls it again with those who may still be
    asked, and passes over any others that it names. So it may return a fixed list. If it names
    fewer than k, the agent stops after those.

    Args:
        function: From a `networkx.DiGraph` and k to at most k labels. Each arc has its probability
            as "weight". k is the number of trials that the budget left buys at their mean cost.

    Returns:
        The agent. Its `act` raises a `ValueError` that names any unknown or repeated label.
    """
    return SeedSetAgent(function)


class SeedSetAgent(BaseAgent):
    """Asks the nodes that your function(graph, k) names. Give it as function=file.py:name."""

    def __init__(self, function: SeedFunction | str) -> None:
        self.function: Any = resolve_function(function) if isinstance(function, str) else function
        if not callable(self.function):
            raise ValueError(f"function must take a graph and k, got {function!r:.60}")
        self.__name__ = getattr(self.function, "__name__", "seed-set")  # on a leaderboard

    def _prepare(self) -> None:
        self._numbers = {label: node for node, label in enumerate(self.instance.graph.labels)}

    def _start(self) -> None:
        self._to_ask: deque[int] = deque()
        self._is_first_call = True
        self._has_named_all = False

    def _choose(self, observation: Observation) -> int | None:
        legal = observation["action_mask"]
        while self._to_ask or not self._has_named_all:
            if not self._to_ask:
                self._call(observation)
            elif legal[node := self._to_ask.popleft()]:
                return node
        return None

    def _call(self, observation: Observation) -> None:
        is_legal = observation["action_mask"] != 0
        is_first_call = self._is_first_call
        is_shown = observation["active"] == 0 if is_first_call else is_legal
        self._is_first_call = False
        k = self._affordable(observation, is_legal)
        named = self.function(_as_networkx(self.instance.graph, is_shown), k)
        nodes = [node for node in self._checked(named) if is_shown[node]]
        if len(nodes) > k and is_first_call:
            raise ValueError(
                f"function {self.__name__!r} returned {len(nodes)} labels for k = {k}; return k"
            )
        self._to_ask.extend(nodes[:k])
        self._has_named_all = len(nodes) < k

    def _affordable(self, observation: Observation, is_legal: Array) -> int:
        costs = self.instance.next_cost(observation["trials"])[is_legal]
        trials = round(float(observation["budget"][0] / costs.mean()), 4)  # it is a float32
        whole = math.floor(trials) if self.instance.spending.hard else math.ceil(trials)
        return min(max(whole, 1), len(costs))

    def _checked(self, named: Any) -> list[int]:
        numbers = self._numbers
        function = f"function {self.__name__!r}"
        if isinstance(named, str) or not isinstance(named, Iterable):
            raise ValueError(f"{function} must return a list of labels, got {named!r:.60}")
        nodes: dict[int, None] = {}
        for label in named.tolist() if hasattr(named, "tolist") else named:
            if not isinstance(label, Hashable) or label not in numbers:
                raise ValueError(
                    f"{function} returned {label!r:.60}, which is no node of its graph; return "
                    f"labels such as {next(iter(numbers))!r}"
                )
            if numbers[label] in nodes:
                raise ValueError(f"{function} returned {label!r} twice; name each node once")
            nodes[numbers[label]] = None
        # A set of strings has another order in each process.
        return sorted(nodes) if isinstance(named, Set) else list(nodes)


def resolve_function(name: str) -> Any:
    if ":" not in name:
        raise ValueError(f"function must be file.py:name or module:name, got {name!r}")
    return resolve(name)


def _as_networkx(graph: Graph, is_shown: Array) -> Any:
    import networkx

    shown, labels = networkx.DiGraph(), graph.labels
    shown.add_nodes_from(labels[node] for node in np.flatnonzero(is_shown).tolist())
    is_among = is_shown[graph.sources] & is_shown[graph.targets]
    columns = (graph.sources, graph.targets, graph.probabilities)
    arcs = zip(*(column[is_among].tolist() for column in columns), strict=True)
    shown.add_weighted_edges_from((labels[u], labels[v], weight) for u, v, weight in arcs)
    return shown
