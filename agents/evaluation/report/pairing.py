"""Which agent an instance's percentages refer to, and the worlds that it shares with another."""

import numpy as np

from agents.evaluation.record.store import Store
from agents.playing.worker import Cell
from agents.registry import BASELINES, TOLD_MARK
from agents.support.statistics import percent_terms
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.support.arrays import Array

Paired = tuple[Array, Array]  # episode numbers, and their `percent_terms`


def baseline_of(store: Store, cell: Cell, named: str | None) -> str:
    """Return the agent that was named, or else the first baseline that entered this instance."""
    if named is not None:
        return named
    is_cascade = store.graphs[cell.graph].diffusion == DEFAULT_MODEL
    names = []
    for kind in BASELINES[:1] if is_cascade else BASELINES:
        of_this_kind = [name for name, record in store.agents.items() if record.kind == kind]
        names += sorted(of_this_kind, key=lambda name: name != kind)  # the plain one first
    names += sorted(store.agents, key=lambda name: store.agents[name].kind == TOLD_MARK)
    if store.standard:  # everyone's figures must refer to the same agent
        return next(name for name in names if cell._replace(agent=name) in store.shipped_cells)

    def has_entered(name: str) -> bool:
        other = cell._replace(agent=name)
        failure = store.failures.get(other)
        return failure.status == "failed" if failure else other in store.outcomes

    return next(filter(has_entered, names), names[0])


def pair(store: Store, cell: Cell, reference: str, first: int | None = None) -> Paired | None:
    """Pair the episodes that both have played, or those among the `first`.

    Returns:
        None if the reference reaches no one in them.
    """
    ours = store.outcomes.get(cell, {})
    theirs = store.outcomes.get(cell._replace(agent=reference), {})
    episodes = sorted(ours.keys() & theirs.keys())
    if first is not None:
        episodes = [episode for episode in episodes if episode < first]
    our_spreads = np.array([ours[episode].spread for episode in episodes])
    their_spreads = np.array([theirs[episode].spread for episode in episodes])
    if not their_spreads.any():
        return None
    return np.array(episodes), percent_terms(our_spreads, their_spreads)
