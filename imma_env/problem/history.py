"""Who convinced whom. It is worked out from the answers when asked for, so steps keep no record."""

from typing import Any, NamedTuple

import numpy as np

from imma_env.problem.instance import Instance
from imma_env.problem.start import StartState
from imma_env.problem.state import State


class Trial(NamedTuple):
    """What one step of the single env asked, and the answer."""

    node: int
    accepted: bool


def spread_graph(
    instance: Instance, state: State, start: StartState | None, trials: list[Trial]
) -> Any:
    """Play each yes again, hop by hop, in the world of the state's first row."""
    import networkx

    labels, model = instance.graph.labels, instance.model
    key, memory = state.status["key"][0], state.memory[0]
    graph = networkx.DiGraph()
    active = np.zeros(len(labels), np.int8)
    if start:
        active[:] = start.active
        for node in np.flatnonzero(active):
            # One who was asked may have said yes, or have been reached after a no.
            graph.add_node(labels[node], step=0, seed_node=None if start.trials[node] else False)
    for step, trial in enumerate(trials, start=1):
        seed_nodes = [trial.node] if trial.accepted else []
        latest = np.array(seed_nodes, np.int64)
        while len(latest):
            active[latest] = 1
            for node in latest.tolist():
                graph.add_node(labels[node], step=step, seed_node=node in seed_nodes)
            sources, targets = model.carrying_arcs(key, memory, active, latest)
            for source, target in zip(sources, targets, strict=True):
                graph.add_edge(labels[source], labels[target])
            latest = np.unique(targets).astype(np.int64)
    return graph
