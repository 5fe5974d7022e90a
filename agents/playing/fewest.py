"""`fewest_seeds`: target set selection in one call."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from agents.planning.plan import PlanningProblem, new_problem
from agents.planning.settings import MOST_EFFORT
from agents.planning.situation import has_sure_answers, threshold_model
from agents.planning.target_sets import cheapest_target_set, usual_work
from agents.playing.problems import env_arguments
from agents.playing.seeds import CLASSIC
from agents.protocol import agent_stream
from agents.support.bars import honouring_bars
from agents.support.terminal import progress_bar
from imma_env import IMMAEnv, Instance
from imma_env.env import play_blindly
from imma_env.features.gains.worlds import draw_worlds
from imma_env.support.arrays import Array
from imma_env.support.checks import positive_number, whole_number

_LONG_WORK = 6e8  # arcs, or some seconds; more shows a progress bar


def fewest_seeds(
    graph: Any, *, seed: int = 0, effort: float = 1, **arguments: Any
) -> list[Hashable]:
    """Find the fewest seed nodes that reach everyone, or the cheapest if they have costs.

    It is a search, so a smaller set may exist. The answer is checked in the env.

    Args:
        graph: Any source that `load_graph` takes.
        seed: For the search's random numbers. One seed gives one answer.
        effort: A factor for the work. At 1, a graph of 100,000 edges takes about half a minute.
        arguments: As for `gym.make("IMMA-Classic-v0")`. They must give `diffusion` and known
            thresholds. A node with a beta or a `max_trials` of 0 is never a seed node, nor is
            anyone whom the table `nodes` bars. Those who are gone need not be reached.

    Returns:
        Their labels, in the graph's order.

    Raises:
        ValueError: If an argument is faulty, something is left to luck, or some node can be
            neither asked nor reached.
    """
    seed = whole_number("seed", seed, 0)
    effort = positive_number("effort", effort, MOST_EFFORT)
    if fixed := arguments.keys() & {"budget", "wave"}:
        raise ValueError(f"{min(fixed)} cannot be given, since the set is as large as it must be")
    instance, is_gone = honouring_bars(
        IMMAEnv(**env_arguments(graph, CLASSIC | arguments)).instance
    )
    _require_no_luck(instance)
    is_askable = (instance.beta > 0) & (instance.max_trials > 0)
    if is_gone.all():
        return []
    if len(unreached := _unreached(instance, np.flatnonzero(is_askable), is_gone)):
        others = f", like {len(unreached) - 1:,} more" if len(unreached) > 1 else ""
        raise ValueError(
            f"node {instance.graph.labels[unreached[0]]!r} can be neither asked nor reached"
            f"{others}; let it be asked, lower its threshold, or remove it"
        )

    work = float(effort) * usual_work(instance.graph)
    with progress_bar(work > _LONG_WORK) as bar:
        line = bar.add_task("starting", total=100)

        def report(share: float, size: int) -> None:
            bar.update(line, completed=round(100 * share), description=f"{size:,} seed nodes")

        problem = _problem_of(instance, is_askable, is_gone)
        incoming = instance.graph.incoming
        nodes = cheapest_target_set(problem, incoming, work, agent_stream(seed), report)
    if len(_unreached(instance, nodes, is_gone)):
        raise RuntimeError(
            "the set that was found does not reach everyone; this is a fault of IMMA"
        )
    return [instance.graph.labels[node] for node in sorted(nodes.tolist())]


def _require_no_luck(instance: Instance) -> None:
    if not instance.model.takes_thresholds:
        raise ValueError(
            "under the cascade no set is sure to reach everyone; pass diffusion='linear-threshold' "
            "and a known threshold, or use choose_seeds"
        )
    if not instance.model.is_certain:
        raise ValueError(
            "under hidden thresholds no set is sure to reach everyone; pass a known threshold, "
            "such as threshold=0.5, or use choose_seeds"
        )
    if not has_sure_answers(instance):
        raise ValueError("a seed node must be sure to accept; let every beta be 0 or 1")


def _problem_of(instance: Instance, is_askable: Array, is_gone: Array) -> PlanningProblem:
    arcs, costs = threshold_model(instance.model).arcs, instance.cost[:, 0]
    worlds = draw_worlds(arcs, is_gone.astype(np.int8), np.uint64(0), 1)  # they have no arcs
    # The search's tolerances are absolute, so the unit of cost must not matter.
    prices = np.where(is_askable, costs / np.median(costs), np.inf)
    return new_problem(arcs, worlds, prices, np.zeros(len(prices)), np.inf)


def _unreached(instance: Instance, nodes: Array, is_gone: Array) -> Array:
    """Ask these nodes in the env, and return those who stay inactive."""
    budget = 2 * float(instance.cost[nodes, 0].sum())
    env = IMMAEnv.from_instance(replace(instance, budget=budget, budget_rule="expected"))
    play_blindly(env, 0, nodes.tolist())
    return np.flatnonzero((env.observe()["active"] == 0) & ~is_gone)
