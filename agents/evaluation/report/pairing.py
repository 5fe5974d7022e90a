"""Which agent an instance's percentages refer to, and comparisons in the worlds that two share.

Wherever an agent's name may stand, so may a method's. Its spread in a world is its runs' mean.
"""

import numpy as np

from agents.evaluation.record.best_known import record_for
from agents.evaluation.record.store import Store
from agents.playing.worker import Cell
from agents.registry import BASELINES, TOLD_MARK
from agents.support.statistics import (
    Estimate,
    mean_interval,
    percent_terms,
    pooled_interval,
    with_training_luck,
)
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


def spreads_of(store: Store, cell: Cell) -> dict[int, float]:
    """Return them by episode. A method has the episodes that all its runs have."""
    runs = store.methods.get(cell.agent, [cell.agent])
    first, *others = (store.outcomes.get(cell._replace(agent=run), {}) for run in runs)
    return {
        episode: (outcome.spread + sum(other[episode].spread for other in others)) / len(runs)
        for episode, outcome in first.items()
        if all(episode in other for other in others)
    }


def independent(store: Store, cell: Cell, spreads: dict[int, float]) -> tuple[Array, Array]:
    """Return the numbers and the spreads of the independent draws behind some episodes.

    Those are the episodes themselves, or in a list of instances its members.
    """
    episodes, values = np.array(list(spreads), int), np.array(list(spreads.values()), float)
    if size := (store.graphs[cell.graph].test_set or {}).get("size"):
        members, places = np.unique(episodes % size, return_inverse=True)
        return members, np.bincount(places, values) / np.bincount(places)
    return episodes, values


def spread_interval(store: Store, cell: Cell) -> Estimate:
    # Sorted, so that the order of arrival leaves no trace in the last digit.
    return mean_interval(np.sort(independent(store, cell, spreads_of(store, cell))[1]))


def pair(
    store: Store, cell: Cell, reference: str, first: int | None = None, by_record: bool = False
) -> Paired | None:
    """Pair the episodes that both have played, or those among the `first`.

    Args:
        by_record: Whether the terms are 100 plus the difference in percent of the best known.

    Returns:
        None if the reference reaches no one in them.
    """
    ours, theirs = spreads_of(store, cell), spreads_of(store, cell._replace(agent=reference))
    episodes = sorted(ours.keys() & theirs.keys())
    if first is not None:
        episodes = [episode for episode in episodes if episode < first]
    draws, our_spreads = independent(store, cell, {episode: ours[episode] for episode in episodes})
    _, their_spreads = independent(store, cell, {episode: theirs[episode] for episode in episodes})
    if not their_spreads.any():
        return None
    if record := record_for(store, cell) if by_record else None:
        return draws, 100 + 100 * (our_spreads - their_spreads) / record.spread
    return draws, percent_terms(our_spreads, their_spreads)


def samples_of(
    store: Store, cells: list[Cell], references: list[str], by_record: bool = False
) -> list[Paired]:
    """Pair each cell with its own reference, where that is possible."""
    pairs = (pair(store, *each, None, by_record) for each in zip(cells, references, strict=True))
    return [each for each in pairs if each]


def compare(
    store: Store, cells: list[Cell], references: list[str], by_record: bool = False
) -> Estimate | None:
    """Set one agent's cells beside their references, so that 100 is level.

    Where either is a method, the interval also covers the luck of its training.
    """

    def score(agent: str, others: list[str]) -> Estimate | None:
        samples = samples_of(store, [x._replace(agent=agent) for x in cells], others, by_record)
        return pooled_interval(samples) if samples else None

    if not cells or (worlds := score(cells[0].agent, references)) is None:
        return None
    agent, scatters = cells[0].agent, []
    if agent in store.methods and agent != references[0]:
        scatters.append([score(run, references) for run in store.methods[agent]])
    if references[0] in store.methods and agent != references[0]:
        scatters.append([score(agent, [run] * len(cells)) for run in store.methods[references[0]]])
    return with_training_luck(worlds, *([x.value for x in each if x] for each in scatters))


def versus_records(store: Store, cells: list[Cell]) -> Estimate | None:
    """Return one agent's percent of the best known sets, if each of these instances has one."""
    records = [record for cell in cells if (record := record_for(store, cell))]
    if not cells or len(records) < len(cells):
        return None

    def score(agent: str) -> Estimate:
        samples = []
        for cell, record in zip(cells, records, strict=True):
            episodes, spreads = np.array(
                sorted(spreads_of(store, cell._replace(agent=agent)).items())
            ).T
            samples.append((episodes.astype(int), 100 * spreads / record.spread))
        return pooled_interval(samples)

    agent = cells[0].agent
    if agent not in store.methods:
        return score(agent)
    return with_training_luck(score(agent), [score(run).value for run in store.methods[agent]])
