"""Node-link JSON, as NetworkX, D3, Cytoscape and Kumu write it."""

import json
from typing import Any

import numpy as np

from imma_env.graphs.naming import Listed, listed_rows, offering_names
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import EdgeRows

MARK = r"\A\s*(\{\s*\"[^\"]*\"\s*:|\[\s*[\[{])"


def read_node_link(text: Text, _: ReadOptions) -> EdgeRows:
    """Read a list of nodes and one of edges, or a list of edges alone."""
    document = _parse(text)
    if "connections" in document and not document.keys() & {"edges", "links"}:
        return _kumu_rows(text, document)
    lists = document.get("elements", document)
    edge_keys = [key for key in ("edges", "links") if isinstance(lists, dict) and key in lists]
    if len(edge_keys) != 1:
        raise ValueError(
            f"{text.origin}: expected node-link JSON, with 'nodes' and either 'edges' or 'links'; "
            "write it with networkx.node_link_data"
        )
    entries = list(map(_flattened, _entries(text, lists.get("nodes", []), "nodes", ("id",))))
    edges = _edges(text, lists[edge_keys[0]], edge_keys[0])
    ends = list(dict.fromkeys(end for edge in edges for end in edge.ids))
    key = "id" if all("id" in entry for entry in entries) else "name"
    if "nodes" in lists:
        ids = [_id(entry.get(key)) for entry in entries]
    else:
        ids, entries = ends, [{} for _ in ends]

    named_by = None
    if _refer_to_positions(ends, ids, key):
        ids, named_by = list(range(len(ids))), key
    if None in ids:
        raise ValueError(f"{text.origin}, nodes[{ids.index(None)}]: expected an id")
    nodes = [Listed((ids[i],), entry, f"nodes[{i}]") for i, entry in enumerate(entries)]
    directed = document.get("directed")
    directed = directed if isinstance(directed, bool) else None
    return offering_names(listed_rows(text.origin, nodes, edges, directed, named_by))


def _parse(text: Text) -> dict[str, Any]:
    """Return the document as an object. One that holds no graph comes back empty."""
    try:
        document = json.loads(text.content)
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"expected valid JSON ({error.msg})") from None
    except (ValueError, RecursionError):
        return {}
    if isinstance(document, list):
        return {"edges": document}
    return document if isinstance(document, dict) else {}


def _edges(text: Text, items: Any, name: str) -> list[Listed]:
    edges = []
    for position, entry in enumerate(_entries(text, items, name, ("source", "target"))):
        ends = _id(entry.pop("source", None)), _id(entry.pop("target", None))
        if None in ends:
            raise ValueError(f"{text.origin}, {name}[{position}]: expected a source and a target")
        edges.append(Listed(ends, entry, f"{name}[{position}]"))
    return edges


def _refer_to_positions(ends: list[Any], ids: list[Any], key: str) -> bool:
    """D3 once referred to nodes by their positions in the list."""
    if any(type(end) is not int for end in ends) or any(type(each) is int for each in ids):
        return False
    if {str(end) for end in ends} <= set(ids):
        return False
    return not set(ends) <= set(ids) or None in ids or key == "name"


def _flattened(entry: dict[str, Any]) -> dict[str, Any]:
    """Sigma.js and Kumu nest a node's attributes."""
    nested = entry.get("attributes")
    return nested | entry if isinstance(nested, dict) else entry


def _kumu_rows(text: Text, document: dict[str, Any]) -> EdgeRows:
    """Read Kumu's export, in which a connection names an element by its id or by its label."""
    elements, connections = (
        [_flattened(entry) for entry in _entries(text, document.get(name, []), name, ("label",))]
        for name in ("elements", "connections")
    )
    nodes, label_of = [], {}
    for position, element in enumerate(elements):
        label = str(element.get("label", element.get("id", element.get("_id"))))
        nodes.append(Listed((label,), element, f"elements[{position}]"))
        for key in element.keys() & {"id", "_id"}:
            label_of[str(element[key])] = label
    edges = []
    for position, connection in enumerate(connections):
        if "from" not in connection or "to" not in connection:
            raise ValueError(f"{text.origin}, connections[{position}]: expected 'from' and 'to'")
        names = str(connection["from"]), str(connection["to"])
        ends = tuple(label_of.get(name, name) for name in names)
        edges.append(Listed(ends, connection, f"connections[{position}]"))
    unlisted = {end for edge in edges for end in edge.ids} - {node.ids[0] for node in nodes}
    nodes += [Listed((label,), {}, "connections") for label in sorted(unlisted)]
    if not any("direction" in connection for connection in connections):
        return listed_rows(text.origin, nodes, edges, None)
    one_way = [each.get("direction") not in ("undirected", "mutual") for each in connections]
    return listed_rows(text.origin, nodes, edges, np.array(one_way))


def _entries(text: Text, items: Any, name: str, keys: tuple[str, ...]) -> list[dict[str, Any]]:
    """An entry may be an object, one under "data" as in Cytoscape, or just its ids."""
    if not isinstance(items, list):
        raise ValueError(f"{text.origin}: expected a list as {name!r}")
    entries = []
    for item in items:
        if isinstance(item, dict):
            is_nested = isinstance(item.get("data"), dict) and keys[0] not in item
            entries.append(dict(item["data"] if is_nested else item))
        elif len(keys) == 1:
            entries.append({keys[0]: item})
        else:
            is_edge = isinstance(item, list) and len(item) in (2, 3)
            entries.append(dict(zip((*keys, "weight"), item, strict=False)) if is_edge else {})
    return entries


def _id(value: Any) -> Any:
    """JSON holds a tuple as a list."""
    if isinstance(value, dict):
        return _id(value.get("id"))
    return str(tuple(value)) if isinstance(value, list) else value
