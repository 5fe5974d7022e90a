"""GraphML and GEXF, through expat.

NetworkX's readers give no line numbers, reject mixed directions, forget the order of an
undirected edge's ends and invent the nodes that a mistyped edge names.
"""

from typing import NamedTuple
from xml.parsers import expat

import numpy as np

from imma_env.graphs.labels import label_text
from imma_env.graphs.naming import hides_names
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows, attribute_columns, number_nodes

_ONE_WAY = {"directed": True, "true": True, "1": True}
_ONE_WAY |= {"undirected": False, "mutual": False, "false": False, "0": False}


class _Edge(NamedTuple):
    source: str
    target: str
    one_way: bool | None
    line: int
    values: dict[str, str]


class _Document:
    """Collects nodes and edges. The two formats differ only in a few tag and attribute names."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.path: list[str] = []
        self.nodes: dict[str, dict[str, str]] = {}
        self.open_nodes: list[str] = []
        self.edges: list[_Edge] = []
        self.one_way: list[bool | None] = []  # the default of each open <graph>
        self.graphs = 0
        self.titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.key_owners: list[str] = []  # whose attribute is being declared
        self.key: str | None = None
        self.characters: list[str] = []
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters.append
        self.parser.EntityDeclHandler = self.refuse_entity

    def error(self, problem: str) -> ValueError:
        return self.text.error(self.parser.CurrentLineNumber, problem)

    def refuse_entity(self, *_: object) -> None:
        raise self.error("entity definitions can expand without limit; write their text out")

    def required(self, attributes: dict[str, str], name: str) -> str:
        if not attributes.get(name, "").strip():
            raise self.error(f"expected the attribute {name!r} in <{self.path[-1]}>")
        return label_text(attributes[name].strip())

    def direction(self, word: str | None, default: bool | None) -> bool | None:
        if word is not None and word.strip().lower() not in _ONE_WAY:
            raise self.error(f"expected directed or undirected, found {excerpt(word)}")
        return default if word is None else _ONE_WAY[word.strip().lower()]

    def start(self, qualified_tag: str, attributes: dict[str, str]) -> None:
        tag, get = qualified_tag.rpartition(":")[2], attributes.get
        self.keep_drawn_label()
        self.path.append(tag)
        self.characters.clear()
        if len(self.path) == 1 and tag not in ("graphml", "gexf"):
            raise self.error(f"expected <graphml> or <gexf>, found {excerpt(tag)}")
        if "data" in self.path[:-1]:
            return
        if tag == "hyperedge":
            raise self.error("expected edges with two ends, found a hyperedge")
        if tag == "graph":
            self.start_graph(get("edgedefault", get("defaultedgetype")))
        elif tag == "node":
            self.start_node(attributes)
        elif tag == "edge":
            self.start_edge(attributes)
        elif tag == "attributes":
            self.key_owners = [owner for owner in self.titles if owner == get("class")]
        elif tag == "key":
            self.key_owners = [
                owner for owner in self.titles if get("for", "all") in (owner, "all")
            ]
            self.declare_key(attributes)
        elif tag == "attribute":
            self.declare_key(attributes)
        elif tag == "data":
            self.key = get("key")
        elif tag == "attvalue" and self.path[-3:-2] in (["edge"], ["node"]):
            self.set_value(self.path[-3], get("for", get("id", "")), get("value", ""))

    def start_graph(self, direction: str | None) -> None:
        if not self.one_way:  # it is not nested in another
            self.graphs += 1
        if self.graphs > 1:
            raise self.error("expected one graph, found a second; save each on its own")
        default = False if self.path[0] == "gexf" else None  # only GEXF has a default
        self.one_way.append(self.direction(direction, default))

    def start_node(self, attributes: dict[str, str]) -> None:
        node = self.required(attributes, "id")
        if node in self.nodes:
            raise self.error(f"node {node!r} is declared twice; remove one")
        self.nodes[node] = {"label": attributes["label"]} if "label" in attributes else {}
        self.open_nodes.append(node)

    def declare_key(self, attributes: dict[str, str]) -> None:
        is_of_edges = "edge" in self.key_owners
        self.key = self.required(attributes, "id") if is_of_edges else attributes.get("id", "")
        title = attributes.get("attr.name", attributes.get("title", self.key))
        for owner in self.key_owners:
            self.titles[owner][self.key] = title.strip()

    def keep_drawn_label(self) -> None:
        """yEd has a node's name only as the text in its drawing."""
        is_label = self.path[-1:] == ["NodeLabel"] and self.open_nodes
        if is_label and (name := "".join(self.characters).strip()):
            self.nodes[self.open_nodes[-1]].setdefault("label", name)

    def start_edge(self, attributes: dict[str, str]) -> None:
        if not self.one_way:
            raise self.error("expected <edge> inside <graph>")
        ends = self.required(attributes, "source"), self.required(attributes, "target")
        word = attributes.get("directed", attributes.get("type"))
        one_way = self.direction(word, self.one_way[-1])
        values = {"weight": attributes["weight"]} if "weight" in attributes else {}
        if values:  # Gephi leaves out GEXF's default weight
            self.defaults["edge"].setdefault("weight", "1")
        self.edges.append(_Edge(*ends, one_way, self.parser.CurrentLineNumber, values))

    def set_value(self, owner: str, key: str, value: str) -> None:
        values = self.edges[-1].values if owner == "edge" else self.nodes[self.open_nodes[-1]]
        values[self.titles[owner].get(key, key)] = value

    def end(self, _: str) -> None:
        self.keep_drawn_label()
        tag = self.path.pop()
        if "data" in self.path:
            return
        if tag == "graph":
            self.one_way.pop()
        elif tag == "node":
            self.open_nodes.pop()
        elif tag == "default":
            for owner in self.key_owners:
                if self.key in self.titles[owner]:
                    self.defaults[owner][self.titles[owner][self.key]] = "".join(self.characters)
        elif tag == "data" and self.key and self.path[-1:] in (["edge"], ["node"]):
            self.set_value(self.path[-1], self.key, "".join(self.characters))


def read_xml(text: Text, _: ReadOptions) -> EdgeRows:
    document = _Document(text)
    content = text.content.lstrip()
    blank_lines = "\n" * text.content.count("\n", 0, len(text.content) - len(content))
    try:
        # XML allows nothing before its declaration; moving blank lines behind it keeps the count.
        document.parser.Parse(content.replace(">", ">" + blank_lines, 1).encode(), True)
    except expat.ExpatError as error:
        problem = f"expected well-formed XML ({expat.ErrorString(error.code)})"
        raise text.error(error.lineno, f"{problem}; the file may be truncated") from None

    edges = document.edges
    for edge in edges:
        for node in (edge.source, edge.target):
            if node not in document.nodes:
                raise text.error(edge.line, f"the edge names {node!r}; declare it as a <node>")
    declared = any(edge.one_way is not None for edge in edges)
    sources, targets = [edge.source for edge in edges], [edge.target for edge in edges]
    nodes = number_nodes(sources, targets, list(document.nodes))
    of_nodes = [document.defaults["node"] | document.nodes[str(label)] for label in nodes.labels]
    rows = EdgeRows(
        text.origin,
        *nodes,
        np.array([edge.one_way is not False for edge in edges]) if declared else None,
        attribute_columns([document.defaults["edge"] | edge.values for edge in edges]),
        lambda row: f"line {edges[row].line}",
        attribute_columns(of_nodes),
    )
    rows.hides_names = hides_names(rows)
    return rows
