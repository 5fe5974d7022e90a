"""Node-link JSON, as NetworkX, D3, Cytoscape and Kumu write it."""

import json
from typing import Any

import numpy as np

from imma_env.graphs.naming import Listed, listed_rows
from imma_env.graphs.options import Options
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import EdgeRows

MARK = r"\A\s*(\{\s*\"[^\"]*\"\s*:|\[\s*[\[{])"


def read_node_link(text: Text, _: Options) -> EdgeRows:
    try:
        document = json.loads(text.content)
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"expected valid JSON ({error.msg})") from None
    except (ValueError, RecursionError):
        document = None
    if isinstance(document, list):
        document = {"edges": document}
    if (
        isinstance(document, dict)
        and "connections" in document
        and not {"edges", "links"} & {*document}
    ):
        return _kumu_rows(text, document)
    lists = document.get("elements", document) if isinstance(document, dict) else None
    keys = [key for key in ("edges", "links") if isinstance(lists, dict) and key in lists]
    if not isinstance(lists, dict) or len(keys) != 1:
        raise ValueError(
            f"{text.origin}: expected node-link JSON, with 'nodes' and either 'edges' or 'links'; "
            "write it with networkx.node_link_data"
        )
    listed = _entries(text, lists.get("nodes", []), "nodes", ("id",))
    edges = [
        Listed((_id(x.pop("source", None)), _id(x.pop("target", None))), x, f"{keys[0]}[{place}]")
        for place, x in enumerate(_entries(text, lists[keys[0]], keys[0], ("source", "target")))
    ]
    for edge in edges:
        if None in edge.ids:
            raise ValueError(f"{text.origin}, {edge.place}: expected a source and a target")
    ends = dict.fromkeys(end for edge in edges for end in edge.ids)
    key = "id" if all("id" in node for node in listed) else "name"
    ids = [_id(node.get(key)) for node in listed] if "nodes" in lists else list(ends)
    # D3 once referred to nodes by their places in the list.
    by_place = (
        not ends.keys() <= set(ids) or None in ids or (key == "name" and not ends.keys() & set(ids))
    )
    by_place = (
        by_place and all(type(end) is int for end in ends) and not any(type(x) is int for x in ids)
    )
    by_place = by_place and not {str(end) for end in ends} <= set(ids)
    if None in ids and not by_place:
        raise ValueError(f"{text.origin}, nodes[{ids.index(None)}]: expected an id")
    nodes = [
        Listed((place if by_place else x,), listed[place] if listed else {}, f"nodes[{place}]")
        for place, x in enumerate(ids)
    ]
    directed = document.get("directed")
    return listed_rows(
        text.origin,
        nodes,
        edges,
        directed if isinstance(directed, bool) else None,
        key if by_place else None,
    )


def _kumu_rows(text: Text, document: dict[str, Any]) -> EdgeRows:
    """A connection names an element by its id or its label. An export nests the attributes."""
    elements, connections = (
        [x | (x["attributes"] if isinstance(x.get("attributes"), dict) else {}) for x in entries]
        for name in ("elements", "connections")
        for entries in [_entries(text, document.get(name, []), name, ("label",))]
    )
    labels = [str(x.get("label", x.get("id", x.get("_id")))) for x in elements]
    by_id = {
        str(x[y]): z for x, z in zip(elements, labels, strict=True) for y in {"id", "_id"} & {*x}
    }
    edges = []
    for place, x in enumerate(connections):
        if "from" not in x or "to" not in x:
            raise ValueError(f"{text.origin}, connections[{place}]: expected 'from' and 'to'")
        ends = tuple(by_id.get(str(x[end]), str(x[end])) for end in ("from", "to"))
        edges.append(Listed(ends, x, f"connections[{place}]"))
    labels += sorted({end for edge in edges for end in edge.ids} - set(labels))
    nodes = [
        Listed((x,), dict(*elements[i : i + 1]), f"elements[{i}]") for i, x in enumerate(labels)
    ]
    one_way = np.array([x.get("direction") not in ("undirected", "mutual") for x in connections])
    is_declared = any("direction" in x for x in connections)
    return listed_rows(text.origin, nodes, edges, one_way if is_declared else None)


def _entries(text: Text, items: Any, name: str, keys: tuple[str, ...]) -> list[dict[str, Any]]:
    """An entry may be an object, one under "data" as in Cytoscape, or just its ids."""
    if not isinstance(items, list):
        raise ValueError(f"{text.origin}: expected a list as {name!r}")
    entries = []
    for item in items:
        if isinstance(item, dict):
            entries.append(
                dict(
                    item["data"]
                    if isinstance(item.get("data"), dict) and keys[0] not in item
                    else item
                )
            )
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
