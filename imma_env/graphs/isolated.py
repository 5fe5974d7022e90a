"""Adding the people who stand in a table of nodes and have no tie."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from imma_env.graphs.graph import Graph
from imma_env.graphs.labels import (
    PLAIN_INTEGER,
    LabelIndex,
    label_text,
    loosely,
    sort_labels,
    without_slips,
)
from imma_env.graphs.readers.node_table import NodeTable


def with_isolated(graph: Graph, table: NodeTable) -> Graph:
    """Return the graph with a node for each row of the table that names none of its own.

    Raises:
        ValueError: If such a row is blank, or looks like another spelling of a node.
    """
    index = LabelIndex(graph.labels)
    spellings = {without_slips(loosely(label)): label for label in graph.labels}
    new: dict[str, None] = {}
    for cell, line in zip(table.label_column(index), table.lines, strict=True):
        if index.find(cell) is not None:
            continue
        if not cell:
            raise table.text.error(line, "expected a label, found nothing")
        spelling = without_slips(loosely(cell))
        if spelling in spellings:
            problem = f"{cell!r} is no node, but {spellings[spelling]!r} is"
            raise table.text.error(line, f"{problem}; if they are one, spell them alike")
        new[label_text(cell)] = None
    if not new:
        return graph
    are_numbered = all(isinstance(label, int) for label in graph.labels)
    typed = [int(text) if are_numbered and PLAIN_INTEGER.fullmatch(text) else text for text in new]
    return _with_nodes(graph, typed)


def _with_nodes(graph: Graph, new: Sequence[Hashable]) -> Graph:
    labels, numbers = sort_labels([*graph.labels, *new])
    sources, targets = numbers[graph.sources], numbers[graph.targets]
    arcs = np.lexsort((targets, sources))
    attributes = []
    for name, values in graph.node_attributes:
        padded = [*values, *[None] * len(new)]
        attributes.append((name, tuple(padded[place] for place in np.argsort(numbers))))
    return replace(
        graph,
        labels=labels,
        sources=sources[arcs],
        targets=targets[arcs],
        probabilities=graph.probabilities[arcs],
        node_attributes=tuple(attributes),
    )
