"""`choose_seeds`: the classic problem in one call."""

import contextvars
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from agents.planning.situation import has_sure_answers
from agents.playing.builders import agent_builder
from agents.playing.episode import Player, nodes_asked
from agents.playing.problems import env_arguments
from agents.playing.seeding import global_generators
from agents.protocol import Agent, agent_stream
from agents.sampling.gains import expected_gains
from agents.sampling.monte_carlo import mean_spread
from agents.sampling.reverse import has_sets
from agents.support.bars import honouring_bars
from agents.support.terminal import SHOWS_LONG_PLANNING
from imma_env import IMMAEnv, Instance
from imma_env.problem.observation import Observation
from imma_env.registration import IDS
from imma_env.support.checks import whole_number
from imma_env.support.draws import new_key

CLASSIC = IDS["IMMA-Classic-v0"] | {"budget_rule": "hard", "invalid_action": "raise"}
_SIMULATIONS = 1000  # to compare two sets


def choose_seeds(
    graph: Any, k: int, *, agent: Any = None, seed: int = 0, **arguments: Any
) -> list[Hashable]:
    """Choose k seed nodes at once, so that they spread the message furthest.

    Args:
        graph: Any source that `load_graph` takes.
        k: How many. If the nodes have costs, it is the budget, which is never overdrawn.
        agent: A text as on the command line, an agent or its factory. By default `imm` under the
            cascade and classical thresholds, and a planner under other thresholds. Under uneven
            costs the default's set is also compared with one that starts with the best single node.
        seed: For the agent's random numbers. One seed gives one answer.
        arguments: As for `gym.make("IMMA-Classic-v0")`, such as `diffusion` and `threshold`.

    Returns:
        Their labels, in the order in which the agent picked them. There may be fewer than k, since
        no one is picked whose beta is 0, or whom the table `nodes` marks as deceased or opted out.

    Raises:
        ValueError: If an argument is faulty, or the agent cannot play this instance.
    """
    k = whole_number("k", k, 0)
    seed = whole_number("seed", seed, 0)
    if fixed := arguments.keys() & {"budget", "wave"}:
        raise ValueError(
            f"{min(fixed)} cannot be given, since k nodes are chosen at once; leave it out"
        )
    settings: dict[str, Any] = CLASSIC | arguments | {"budget": k}
    env = IMMAEnv(**env_arguments(graph, settings))
    env.reset(seed=seed)  # which draws the instance, if it varies
    instance, _ = honouring_bars(env.instance)
    # Whoever never accepts would only pad the set.
    instance = replace(instance, max_trials=np.where(instance.beta > 0, instance.max_trials, 0))
    env = IMMAEnv.from_instance(instance, invalid_action=settings["invalid_action"])
    observation, _ = env.reset(seed=seed)
    if k > instance.graph.num_nodes and (instance.cost[:, 0] == 1).all():
        raise ValueError(f"k is {k}, but the graph has only {instance.graph.num_nodes} nodes")
    build = agent_builder(_best_agent(instance) if agent is None else agent)
    nodes = _choice(env, build, seed)
    if agent is None and np.ptp(instance.cost[:, 0]) and nodes:
        # Whoever goes by gain for the cost may spend too much to pay for the best node of all.
        gains = expected_gains(instance, observation, seed) * observation["beta"]
        best = int(np.where(observation["action_mask"], gains, -1).argmax())
        if best not in nodes:
            other = _choice(env, lambda: _StartingWith(best, build()), seed)
            nodes = max(nodes, other, key=lambda each: _spread(instance, each, seed))
    return [instance.graph.labels[node] for node in nodes]


def _best_agent(instance: Instance) -> str:
    if has_sets(instance.model):
        return "imm" if instance.has_known_betas else "pooled-greedy"
    return "search" if has_sure_answers(instance) else "wave-search"


def _choice(env: IMMAEnv, build: Callable[[], Agent], seed: int) -> list[int]:
    context = contextvars.copy_context()
    context.run(SHOWS_LONG_PLANNING.set, True)
    with global_generators(seed % 2**32):
        actions = context.run(Player(env, build()).play, seed, seed).nodes or ()
    return list(dict.fromkeys(nodes_asked(env, seed, actions)))


def _spread(instance: Instance, nodes: list[int], seed: int) -> float:
    chances = np.zeros(instance.graph.num_nodes)
    chances[nodes] = instance.beta[nodes]
    no_one = np.zeros(len(chances), np.int8)
    return mean_spread(instance.model, no_one, chances, _SIMULATIONS, new_key(agent_stream(seed)))


class _StartingWith:
    """Asks one node, and leaves the rest to an agent."""

    def __init__(self, node: int, agent: Agent) -> None:
        self._node = node
        self._agent = agent
        self.reset = agent.reset

    def act(self, observation: Observation) -> int | None:
        return self._agent.act(observation) if observation["trials"].any() else self._node
