"""Who convinced whom. It is worked out from the answers when asked for, so steps keep no record."""

from typing import Any

import numpy as np

from imma_env.problem.instance import Instance
from imma_env.problem.start import Start
from imma_env.problem.step import Campaigns


def spread_graph(
    instance: Instance, state: Campaigns, start: Start | None, asked: list[tuple[int, bool]]
) -> Any:
    import networkx

    labels, key, graph = instance.graph.labels, state.ledger["key"][0], networkx.DiGraph()
    active = np.zeros(len(labels), np.int8)
    if start:
        for node in np.flatnonzero(
            start.active
        ):  # who was asked may have said yes, or been reached
            graph.add_node(labels[node], step=0, seed_node=None if start.trials[node] else False)
        active[:] = start.active
    for step, (seed_node, accepted) in enumerate(asked, start=1):
        latest = np.array([seed_node] * accepted, np.int64)
        while len(latest):
            active[latest] = 1
            for node in latest.tolist():
                graph.add_node(labels[node], step=step, seed_node=node == seed_node)
            sources, targets = instance.model.carriers(key, state.memory[0], active, latest)
            graph.add_edges_from(
                (labels[u], labels[v]) for u, v in zip(sources, targets, strict=True)
            )
            latest = np.unique(targets).astype(np.int64)
    return graph
