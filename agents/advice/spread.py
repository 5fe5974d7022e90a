"""`expected_spread`: how far some seed nodes would spread the message."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from agents.cli.terminal import progress_bar
from agents.protocol import seeded_stream
from agents.sampling.monte_carlo import simulate
from agents.support.statistics import mean_interval
from imma_env.graphs.labels import LabelIndex
from imma_env.problem.instance import Instance, check_instance
from imma_env.support.arrays import Array
from imma_env.support.checks import whole_number
from imma_env.support.draws import new_key

# A limit on work and not on time, so that one seed gives one answer. It takes about a second.
_MOST_ARCS, _ARCS_PER_NODE = 4e8, 12
_MOST_SIMULATIONS, _FIRST_SIMULATIONS = 100_000, 30


class Spread(NamedTuple):
    """The mean number of active nodes, its 95% interval, and each node's chance to be one."""

    spread: float
    spread_low: float
    spread_high: float
    chance: Array
    simulations: int


def expected_spread(
    instance: Instance,
    seed_nodes: Iterable[Hashable],
    seed: int | None = 0,
    *,
    simulations: int | None = None,
) -> Spread:
    """Simulate what follows if these nodes, given by label, all accept.

    By default it takes about a second, and it is exact where nothing is random. Many more
    `simulations` than that show a progress bar.
    """
    graph, key = check_instance(instance).graph, new_key(seeded_stream(seed))
    chances, none = np.zeros(graph.num_nodes), np.zeros(graph.num_nodes, np.int8)
    chances[LabelIndex(graph.labels).find_all("seed_nodes", seed_nodes)] = 1
    model = instance.model
    wanted = np.inf if simulations is None else whole_number("simulations", simulations, 2)
    first = 1 if model.is_certain else int(min(wanted, _FIRST_SIMULATIONS))
    sizes, counts = simulate(model, none, chances, key, range(first))
    if model.is_certain:
        return Spread(float(sizes[0]), float(sizes[0]), float(sizes[0]), counts * 1.0, 1)

    work = counts @ (np.diff(graph.outgoing.offsets) + _ARCS_PER_NODE) / first
    work += _ARCS_PER_NODE + model.memory_rows * graph.num_nodes
    usual = int(np.clip(_MOST_ARCS / work, _FIRST_SIMULATIONS, _MOST_SIMULATIONS))
    total, parts = usual if simulations is None else simulations, [sizes]
    with progress_bar(total * work > 3 * _MOST_ARCS) as bar:
        line = bar.add_task("simulations", total=total)
        for start in range(first, total, batch := usual // 4):
            numbers = range(start, min(start + batch, total))
            sizes, more = simulate(model, none, chances, key, numbers)
            parts.append(sizes)
            counts += more
            bar.update(line, completed=numbers.stop)
    mean, low, high = mean_interval(np.concatenate(parts))
    assert low is not None
    assert high is not None
    return Spread(mean, low, high, counts / total, total)
