"""How many episodes a wanted precision takes.

The count comes from a first batch alone, as in Stein's two-stage method. Stopping as soon as an
interval looks narrow would favour lucky samples.
"""

import warnings

from agents.evaluation.record.store import Store
from agents.evaluation.report.pairing import baseline_of, pair
from agents.playing.worker import Cell
from agents.support.statistics import episodes_to_reach, pooled_interval

MOST_EPISODES = 100_000


def episodes_for(
    store: Store, cells: list[Cell], baseline: str | None, first: int, precision: float
) -> dict[Cell, int]:
    """Return each cell's count. A baseline plays as many as any agent on its instance."""
    counts = dict.fromkeys(cells, first)
    for cell in cells:
        reference = cell._replace(agent=baseline_of(store, cell, baseline))
        pairs = pair(store, cell, reference.agent, first)
        if not pairs or len(pairs[0]) < 2 or cell in store.failures:
            continue
        needed = episodes_to_reach(pooled_interval([pairs]), len(pairs[0]), precision)
        if needed > MOST_EPISODES:
            warnings.warn(
                f"precision {precision:g} needs about {needed:,} episodes of {cell.agent!r} on "
                f"{cell.graph!r}; stopping at {MOST_EPISODES:,}",
                stacklevel=2,
            )
        if reference not in counts and needed > len(store.outcomes[reference]):
            raise ValueError(
                f"precision needs more episodes of {reference.agent!r}; add it to agents"
            )
        for each in counts.keys() & {cell, reference}:
            counts[each] = max(counts[each], min(needed, MOST_EPISODES))
    return counts
