"""Which agent an instance's percentages refer to, and comparisons in the worlds that two share.

Wherever an agent's name may stand, so may a method's. Its spread in a world is its runs' mean.
"""

import numpy as np

from agents.evaluation.record.best_known import record_for
from agents.evaluation.record.store import Store
from agents.playing.worker import Cell
from agents.registry import BASELINES, ORACLE
from agents.support.statistics import (
    Estimate,
    mean_interval,
    percent_terms,
    pooled_interval,
    with_training_luck,
)
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.support.arrays import Array

Baseline = str | dict[tuple[str, float], str] | None  # for all instances, or by graph and budget
Paired = tuple[Array, Array]  # episode numbers, and their `percent_terms`
# Under thresholds one agent now and then tips a graph that the other does not. Such differences are
# so skewed that Student's interval over graphs covers too seldom, so it gets the width of 97.5%.
_FOR_TIPPING = 1.15


def baseline_of(store: Store, cell: Cell, named: Baseline) -> str:
    """Return the agent that was named, or else the first baseline that entered this instance.

    One that has declined the instance gives way to another baseline, and to no other agent.
    """
    if isinstance(named, str):
        return named
    if named and cell[:2] in named:
        return named[cell.graph, cell.budget]
    failures = {name: store.failures.get(cell._replace(agent=name)) for name in store.agents}
    status = {name: failure.status for name, failure in failures.items() if failure}
    # In a standard run everyone's figures must refer to the same agent.
    played = store.shipped_cells if store.standard else store.outcomes
    entered = [
        name
        for name in store.agents
        if cell._replace(agent=name) in played or (name in status and not store.standard)
    ]
    is_cascade = store.graphs[cell.graph].diffusion == DEFAULT_MODEL
    kinds = BASELINES[:1] if is_cascade else BASELINES

    def preference(name: str) -> tuple[int, ...]:
        kind, was_replaced = store.agents[name].kind, status.get(name) == "replaced"
        if kind in kinds and not was_replaced:
            return 0, status.get(name) == "skipped", kinds.index(kind), name != kind
        return 1, was_replaced, kind == ORACLE

    return min(entered or store.agents, key=preference)


def spreads_of(store: Store, cell: Cell) -> dict[int, float]:
    """Return them by episode. A method has the episodes that all its runs have."""
    runs = store.methods.get(cell.agent, [cell.agent])
    first, *others = (store.outcomes.get(cell._replace(agent=run), {}) for run in runs)
    totals = {episode: outcome.spread for episode, outcome in first.items()}
    for other in others:
        totals = {each: totals[each] + other[each].spread for each in totals if each in other}
    return {episode: total / len(runs) for episode, total in totals.items()}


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
    terms, graph = percent_terms(our_spreads, their_spreads), store.graphs[cell.graph]
    if graph.test_set and graph.diffusion != DEFAULT_MODEL:
        terms = terms.mean() + _FOR_TIPPING * (terms - terms.mean())
    return draws, terms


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
