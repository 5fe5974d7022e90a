"""Nodes that a file gives both an id and a name, as GML and Pajek do."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs.labels import label_text, sort_labels, typed_labels
from imma_env.graphs.rows import EdgeRows, attribute_columns, in_node_order, take
from imma_env.support.arrays import Array
from imma_env.support.checks import unknown_name
from imma_env.support.hints import hint


class Listed(NamedTuple):
    """A node with its id, or an edge with the ids of its ends, as a file lists it."""

    ids: tuple[Any, ...]
    values: Mapping[Any, Any]
    place: str  # such as "line 7"


def listed_rows(
    origin: str,
    nodes: Sequence[Listed],
    edges: Sequence[Listed],
    directed: bool | Array | None,
    named_by: str | None = None,
) -> EdgeRows:
    """Join edges to nodes that are declared on their own."""
    positions: dict[str, int] = {}
    for place, node in enumerate(nodes):
        if positions.setdefault(label_text(node.ids[0]), place) != place:
            raise ValueError(
                f"{origin}, {node.place}: node {node.ids[0]!r} is declared twice; remove one"
            )
    names = [node.values.get(named_by) for node in nodes]
    labels, numbers = name_nodes(origin, list(positions), names)
    ends = np.zeros((2, len(edges)), np.int32)
    for row, edge in enumerate(edges):
        for side, end in enumerate(edge.ids):
            if label_text(end) not in positions:
                raise ValueError(
                    f"{origin}, {edge.place}: the edge names {end!r}; declare that node"
                )
            ends[side, row] = numbers[positions[label_text(end)]]
    columns = attribute_columns([edge.values for edge in edges])
    of_nodes = in_node_order([{**node.values, "id": node.ids[0]} for node in nodes], numbers)
    return EdgeRows(
        origin, labels, ends[0], ends[1], directed, columns, lambda row: edges[row].place, of_nodes
    )


def hides_names(rows: EdgeRows) -> str:
    """Return the attribute that holds the nodes' names while their labels are mere ids, or ""."""
    ids = list(map(str, rows.labels))
    if not all(re.search("[0-9]", node_id) for node_id in ids):
        return ""
    for wanted in ("name", "label"):
        for attribute, names in rows.node_columns.items():
            pairs = zip(names, ids, strict=True)
            differs = (name and label_text(name).strip() != node_id for name, node_id in pairs)
            if attribute.casefold() == wanted and any(differs):
                return attribute
    return ""


def offering_names(rows: EdgeRows) -> EdgeRows:
    """Note the attribute with the names, unless it repeats itself as a node's class would."""
    if attribute := hides_names(rows):
        names = [str(name) for name in rows.node_columns[attribute] if name is not None]
        if len(set(names)) > len(rows.labels) / 2:
            rows.hides_names = attribute
    return rows


def relabel(rows: EdgeRows, attribute: str | None) -> EdgeRows:
    """Label the nodes by one of their attributes."""
    if attribute is None:
        if name := rows.hides_names:
            problem = f"nodes are labelled by their ids, and their attribute {name!r} is not used"
            advice = f"pass {hint(labels=name)} to use it, or {hint(labels='id')} to confirm"
            warnings.warn(f"{rows.origin}: {problem}; {advice}", stacklevel=3)
        return rows
    if attribute not in rows.node_columns:
        if attribute == "id":
            return rows
        error = unknown_name("node attribute", attribute, rows.node_columns)
        raise ValueError(f"{rows.origin}: labels: {error}")
    texts = [
        "" if name is None else label_text(name).strip() for name in rows.node_columns[attribute]
    ]
    counts = Counter(texts)
    for label, text in zip(rows.labels, texts, strict=True):
        if not text or counts[text] > 1:
            problem = (
                f"shares the {attribute} {text!r} with another" if text else f"has no {attribute}"
            )
            raise ValueError(
                f"{rows.origin}: node {label!r} {problem}; mend it, or leave out labels"
            )
    labels, numbers = sort_labels(typed_labels(texts))
    columns = {
        name: take(column, np.argsort(numbers)) for name, column in rows.node_columns.items()
    }
    return rows.renumbered(labels, numbers, columns)


def name_nodes(
    origin: str, ids: Sequence[object], names: Sequence[object]
) -> tuple[tuple[Hashable, ...], Array]:
    """Label nodes by name, or by id where a name is None; return as `sort_labels` does."""
    texts = [
        label_text(node_id if name is None else name)
        for node_id, name in zip(ids, names, strict=True)
    ]
    if len(set(texts)) < len(texts):
        repeated = Counter(texts).most_common(1)[0][0]
        warnings.warn(
            f"{origin}: several nodes are named {repeated!r}, so all are labelled by their ids",
            stacklevel=2,
        )
        texts = list(map(str, ids))
    return sort_labels(typed_labels(texts))
