"""`expected_spread`: how far some seed nodes would spread the message."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from agents.protocol import seeded_stream
from agents.sampling.monte_carlo import ARCS_PER_NODE, simulate
from agents.support.bars import barred, without_arcs
from agents.support.statistics import mean_interval
from agents.support.terminal import progress_bar
from imma_env.diffusion import Diffusion
from imma_env.problem.instance import Instance, check_instance
from imma_env.problem.start import mask_of
from imma_env.support.arrays import Array
from imma_env.support.checks import MOST_DRAWS, whole_number
from imma_env.support.draws import new_key

# A limit on work and not on time, so that one seed gives one answer. It takes about a second.
_MOST_ARCS = 4e8
_MOST_SIMULATIONS, _FIRST_SIMULATIONS = 100_000, 30


class Spread(NamedTuple):
    """What some seed nodes reach.

    Attributes:
        spread: The mean number of active nodes.
        spread_low: The lower end of its 95% interval.
        spread_high: The upper end.
        chance: (n,), each node's probability of turning active.
        simulations: The number behind these figures.
    """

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
    """Simulate what follows if some nodes all accept. It is exact where nothing is random.

    Args:
        instance: `env.unwrapped.instance`.
        seed_nodes: Their labels.
        seed: One seed gives one answer.
        simulations: By default as many as take about a second. Many more show a progress bar.

    Returns:
        The mean spread with its interval, and each node's chance.

    Raises:
        ValueError: If a label is unknown, or given twice.
    """
    chances = mask_of(check_instance(instance), "seed_nodes", seed_nodes).astype(float)
    is_gone = barred(instance)[1] & (chances == 0)
    model = without_arcs(instance, is_gone[instance.graph.targets]).model
    no_one = np.zeros(len(chances), np.int8)
    run = partial(simulate, model, no_one, chances, new_key(seeded_stream(seed)))
    if simulations is not None:
        simulations = whole_number("simulations", simulations, 2, MOST_DRAWS)
    if model.is_certain:
        sizes, counts = run(range(1))
        exact = float(sizes[0])
        return Spread(exact, exact, exact, counts.astype(float), 1)

    first = min(simulations or _FIRST_SIMULATIONS, _FIRST_SIMULATIONS)
    sizes, counts = run(range(first))
    work = _work_per_simulation(model, counts, first)
    usual = int(np.clip(_MOST_ARCS / work, _FIRST_SIMULATIONS, _MOST_SIMULATIONS))
    total, batch = simulations or usual, usual // 4
    all_sizes = [sizes]
    with progress_bar(total * work > 3 * _MOST_ARCS) as bar:
        line = bar.add_task("simulations", total=total)
        for start in range(first, total, batch):
            numbers = range(start, min(start + batch, total))
            sizes, more_counts = run(numbers)
            all_sizes.append(sizes)
            counts += more_counts
            bar.update(line, completed=numbers.stop)
    mean, low, high = mean_interval(np.concatenate(all_sizes))
    return Spread(mean, cast(float, low), cast(float, high), counts / total, total)


def _work_per_simulation(model: Diffusion, counts: Array, simulations: int) -> float:
    """Return it in arcs, from how often each node turned active in so many simulations."""
    graph = model.graph
    spreading = counts @ (np.diff(graph.outgoing.offsets) + ARCS_PER_NODE) / simulations
    return float(spreading + (ARCS_PER_NODE + model.memory_rows * graph.num_nodes))
