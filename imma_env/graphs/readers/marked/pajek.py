"""Pajek networks. NetworkX's reader skips *Edgeslist sections and mixes up directions."""

import re

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.naming import name_nodes
from imma_env.graphs.numbers import parse_number
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.marked.edge_lines import EdgeLine, numbered_rows
from imma_env.graphs.readers.marked.relations import pick_relation
from imma_env.graphs.readers.tabular.declarations import COUNT
from imma_env.graphs.readers.tabular.records import SPACES, Record, records
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows

_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_BESIDE_A_NETWORK = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


class _Network:
    """Collects one network's nodes and edges, section by section."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.size: int | None = None
        self.names: dict[int, str] = {}
        self.section = ""
        self.has_edge_section = False
        self.matrix_rows = 0
        self.edges: list[EdgeLine] = []
        self.first_mode = 0  # in a two-mode network, the number of nodes of the first kind
        self.relation = "1"
        self.relations: list[str] = []  # of each edge
        self.relation_names: dict[str, str] = {}
        self.matrices = 0

    def start_section(self, line: int, cells: list[str]) -> None:
        self.end_section(line)
        self.section = cells[0].lower()
        if self.section == "*vertices" and self.size is None:
            if len(cells) < 2 or not COUNT.fullmatch(cells[1]):
                raise self.text.error(line, "expected the number of nodes after *Vertices")
            self.size = int(cells[1])
            limits.check_size(self.text.at(line), self.size)
            if len(cells) > 2 and COUNT.fullmatch(cells[2]) and int(cells[2]) < self.size:
                self.first_mode = int(cells[2])
        elif self.section in _EDGE_SECTIONS and self.size is not None:
            self.has_edge_section = True
            self.relation = "1"
            if self.section == "*matrix":  # each is a relation of its own
                self.matrices += 1
                self.relation = str(self.matrices)
            if match := re.fullmatch(r":\s*([0-9]+)\s*(.*)", " ".join(cells[1:])):
                self.relation = match[1]
                if match[2]:
                    self.relation_names[match[1]] = match[2]
        else:
            expected = "one *Vertices, then *Arcs, *Edges, *Arcslist, *Edgeslist or *Matrix"
            raise self.text.error(line, f"expected {expected}, found {excerpt(cells[0])}")

    def end_section(self, line: int) -> None:
        if self.section == "*matrix" and self.matrix_rows != (self.first_mode or self.size):
            problem = (
                f"expected {self.first_mode or self.size} rows in *Matrix, found {self.matrix_rows}"
            )
            raise self.text.error(line, problem)
        self.matrix_rows = 0

    def node(self, line: int, cell: str) -> int:
        if not COUNT.fullmatch(cell) or not 1 <= int(cell) <= (self.size or 0):
            problem = f"expected a node from 1 to {self.size}, found {excerpt(cell)}"
            raise self.text.error(line, problem)
        return int(cell) - 1

    def add_row(self, line: int, cells: list[str]) -> None:
        if self.size is None:
            raise self.text.error(line, f"expected *Vertices, found {excerpt(cells[0])}")
        relation = self.relation
        if self.section != "*vertices" and len(cells) > 1 and re.fullmatch("[0-9]+:", cells[0]):
            relation, cells = cells[0][:-1], cells[1:]
        if self.section == "*matrix":
            self.add_matrix_row(line, cells)
        else:
            self.add_listed(line, cells)
        self.relations += [relation] * (len(self.edges) - len(self.relations))

    def add_listed(self, line: int, cells: list[str]) -> None:
        first = self.node(line, cells[0])
        one_way = self.section.startswith("*arcs")
        if self.section == "*vertices":
            if first in self.names:
                raise self.text.error(line, f"node {first + 1} is listed twice; remove one")
            self.names[first] = cells[1] if len(cells) > 1 and cells[1] else str(first + 1)
        elif self.section.endswith("list"):
            for cell in cells[1:]:
                self.edges.append(EdgeLine(first, self.node(line, cell), line, None, one_way))
        elif len(cells) < 2:
            raise self.text.error(line, "expected a source and a target, found one node")
        else:
            weight = cells[2] if len(cells) > 2 else None
            self.edges.append(EdgeLine(first, self.node(line, cells[1]), line, weight, one_way))

    def add_matrix_row(self, line: int, cells: list[str]) -> None:
        values = np.array([parse_number(cell) for cell in cells])
        width = (self.size or 0) - self.first_mode
        if len(cells) != width or np.isnan(values).any():
            raise self.text.error(line, f"expected a matrix row of {width} numbers")
        one_way = not self.first_mode
        for column in np.flatnonzero(values).tolist():
            target = self.first_mode + column
            self.edges.append(EdgeLine(self.matrix_rows, target, line, cells[column], one_way))
        self.matrix_rows += 1


def _networks(text: Text) -> dict[str, list[Record]]:
    """Split a project into its networks, and leave out its partitions, vectors and the like."""
    networks: dict[str, list[Record]] = {}
    rows: list[Record] | None = None
    for record in records(text, SPACES):
        word = record.cells[0].lower()
        if word == "*network" or (word == "*vertices" and not networks):
            name = " ".join(record.cells[1:]) if word == "*network" else ""
            if not name or name in networks:
                name = str(len(networks) + 1)
            rows = networks.setdefault(name, [])
        elif word in _BESIDE_A_NETWORK:
            rows = None
        if rows is not None and word != "*network" and (rows or word.startswith("*")):
            rows.append(record)
    return networks


def read_pajek(text: Text, options: ReadOptions) -> EdgeRows:
    """Read a network, or the one that `part` names in a project."""
    text.check_line_length()
    networks = _networks(text)
    if len(networks) == 1:
        (chosen,) = networks.values()
    else:
        name = options.choose_part(text.origin, "*Network with *Vertices", list(networks))
        chosen = networks[name]
        options = ReadOptions()  # `part` has been used up
    network = _Network(text)
    record = Record(1, [], marked=False)
    for record in chosen:
        if record.cells[0].startswith("*"):
            network.start_section(record.line, record.cells)
        elif not record.marked:
            network.add_row(record.line, record.cells)
    network.end_section(record.line)
    size = network.size or 0
    if not network.has_edge_section and len(network.names) < size:
        problem = f"ends after {len(network.names):,} of {size:,} nodes, before any *Arcs or *Edges"
        raise text.error(record.line, f"{problem}; if it is truncated, fetch it again")

    rows = numbered_rows(text, network.edges, tuple(range(1, size + 1)))
    labels, numbers = rows.labels, np.arange(size)
    if network.names:
        names = [network.names.get(node) for node in range(size)]
        labels, numbers = name_nodes(text.origin, labels, names)
    rows = rows.renumbered(labels, numbers, {"id": np.argsort(numbers) + 1})
    titles = network.relation_names
    relations = [(each, titles[each]) if each in titles else (each,) for each in network.relations]
    return pick_relation(rows, relations, options)
