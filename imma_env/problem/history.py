"""Who convinced whom. It is worked out from the answers when asked for, so steps keep no record."""

from typing import Any, NamedTuple

import numpy as np

from imma_env.problem.instance import Instance
from imma_env.problem.start import StartState
from imma_env.problem.state import State


class Step(NamedTuple):
    """What one step of the single env did.

    Attributes:
        node: The node that the action named, or None if the step only ended a wave.
        answers: Those that came in this step, as whether each node accepted.
    """

    node: int | None
    answers: dict[int, bool]

    @property
    def seed_nodes(self) -> list[int]:
        return [node for node, accepted in self.answers.items() if accepted]


def spread_graph(
    instance: Instance, state: State, start: StartState | None, steps: list[Step]
) -> Any:
    """Play each yes again, hop by hop, in the world of the state's first row."""
    import networkx

    labels, model = instance.graph.labels, instance.model
    key, memory = state.status["key"][0], state.memory[0]
    graph = networkx.DiGraph()
    active = np.zeros(len(labels), np.int8)

    def add_node(node: int, step: int, wave: int, is_seed_node: bool | None) -> None:
        graph.add_node(labels[node], step=step, seed_node=is_seed_node)
        if instance.wave > 1:
            graph.nodes[labels[node]]["wave"] = wave

    if start:
        active[:] = start.active
        for node in np.flatnonzero(active).tolist():
            add_node(node, 0, 0, _was_seed_node(instance, start, node))
    answered = [(number, step) for number, step in enumerate(steps, start=1) if step.answers]
    for wave, (number, step) in enumerate(answered, start=1):
        latest = np.array(sorted(step.seed_nodes), np.int64)
        while len(latest):
            active[latest] = 1
            for node in latest.tolist():
                add_node(node, number, wave, step.answers.get(node, False))
            sources, targets = model.carrying_arcs(key, memory, active, latest)
            for source, target in zip(sources, targets, strict=True):
                graph.add_edge(labels[source], labels[target])
            latest = np.unique(targets).astype(np.int64)
    return graph


def _was_seed_node(instance: Instance, start: StartState, node: int) -> bool | None:
    """Under known betas a state does not tell a yes from a no that a cascade then overtook."""
    if not start.trials[node]:
        return False
    return None if instance.has_known_betas else bool(start.accepted[node])
