"""`choose_seeds`: the classic problem in one call."""

from collections.abc import Hashable
from typing import Any

from agents.planning.long_situation import FEWEST_CANDIDATES
from agents.planning.situation import has_sure_answers, is_long
from agents.playing.entrants import make_entrants
from agents.playing.episode import Player, nodes_asked
from agents.playing.problems import env_arguments
from agents.playing.seeding import global_generators
from agents.sampling.reverse import has_sets
from imma_env import IMMAEnv, Instance
from imma_env.registration import IDS
from imma_env.support.checks import whole_number


def choose_seeds(
    graph: Any, k: int, *, agent: Any = None, seed: int = 0, **arguments: Any
) -> list[Hashable]:
    """Choose k seed nodes at once, so that they spread the message furthest.

    Args:
        graph: Any source that `load_graph` takes.
        k: How many. If the nodes have costs, it is the budget, which is never overdrawn.
        agent: A text as on the command line, an agent or its factory. By default `imm` under the
            cascade and classical thresholds, and a planner under other thresholds.
        seed: For the agent's random numbers. One seed gives one answer.
        arguments: As for `gym.make("IMMA-Classic-v0")`, such as `diffusion` and `threshold`.

    Returns:
        Their labels, in the order in which the agent picked them.

    Raises:
        ValueError: If an argument is faulty, or the agent cannot play this instance.
    """
    k = whole_number("k", k, 0)
    seed = whole_number("seed", seed, 0)
    for name in arguments.keys() & {"budget", "wave"}:
        raise ValueError(f"{name} cannot be given, since k nodes are chosen at once; leave it out")
    classic = IDS["IMMA-Classic-v0"] | {"budget_rule": "hard", "invalid_action": "raise"}
    env = IMMAEnv(**env_arguments(graph, classic | arguments | {"budget": k}))
    env.reset(seed=seed)
    instance = env.instance
    if k > instance.graph.num_nodes and (instance.cost[:, 0] == 1).all():
        raise ValueError(f"k is {k}, but the graph has only {instance.graph.num_nodes} nodes")
    (entrant,) = make_entrants([_best_agent(instance) if agent is None else agent])
    if entrant.error:
        raise ValueError(f"agent {entrant.name!r} cannot be built:\n{entrant.error}")
    with global_generators(seed % 2**32), entrant.own_imports():
        actions = Player(env, entrant.builder()()).play(seed, seed).nodes or ()
    return [instance.graph.labels[node] for node in dict.fromkeys(nodes_asked(env, seed, actions))]


def _best_agent(instance: Instance) -> str:
    if has_sets(instance.model):
        return "imm" if instance.has_known_betas else "pooled-greedy"
    if not has_sure_answers(instance):
        return "wave-search"
    if is_long(instance):
        return "search"
    is_small = instance.graph.num_nodes <= FEWEST_CANDIDATES  # where each run takes less work
    return f"search,restarts={6 if is_small else 2}"
