"""Which agent an instance's percentages refer to, and the worlds that it shares with another."""

import numpy as np

from agents.evaluation.record.store import Store
from agents.playing.worker import Cell
from agents.registry import BASELINES
from agents.support.statistics import percent_terms
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.support.arrays import Array

Paired = tuple[Array, Array]  # episode numbers, and their `percent_terms`


def diffusion_of(store: Store, graph: str) -> str:
    return store.graphs[graph].diffusion


def baseline_of(store: Store, cell: Cell, named: str | None) -> str:
    if named is not None:
        return named
    known = store.agents
    kinds = BASELINES[:1] if diffusion_of(store, cell.graph) == DEFAULT_MODEL else BASELINES
    names = [x for kind in kinds for x in (kind, *known) if x in known and known[x].kind == kind]
    names += list(known)

    def has_entered(name: str) -> bool:
        other = cell._replace(agent=name)
        failure = store.failures.get(other)
        return failure.status == "failed" if failure else other in store.outcomes

    return next(filter(has_entered, names), names[0])


def pair(store: Store, cell: Cell, reference: str, first: int | None = None) -> Paired | None:
    """Pair the episodes that both have played, or those among the `first`."""
    ours, theirs = (store.outcomes.get(x, {}) for x in (cell, cell._replace(agent=reference)))
    episodes = sorted(x for x in ours.keys() & theirs.keys() if first is None or x < first)
    spreads = np.array([(ours[i].spread, theirs[i].spread) for i in episodes]).reshape(-1, 2).T
    return (np.array(episodes), percent_terms(*spreads)) if spreads[1].any() else None
