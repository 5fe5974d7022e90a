"""Pajek networks. NetworkX's reader skips *Edgeslist sections and mixes up directions."""

from collections.abc import Hashable

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.numbers import parse_number
from imma_env.graphs.readers.declarations import COUNT
from imma_env.graphs.readers.naming import name_nodes
from imma_env.graphs.readers.records import SPACES, Record, records
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows

_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


class _Network:
    def __init__(self, text: Text) -> None:
        self.text = text
        self.size: int | None = None
        self.names: dict[int, str] = {}
        self.section = ""
        self.has_edge_section = False
        self.matrix_rows = 0
        self.edges: list[tuple[int, int, bool, int]] = []  # source, target, one way, line
        self.weights: list[str | None] = []

    def start_section(self, line: int, cells: list[str]) -> None:
        self.end_section(line)
        self.section = cells[0].lower()
        if self.section == "*vertices" and self.size is None:
            if len(cells) < 2 or not COUNT.fullmatch(cells[1]):
                raise self.text.error(line, "expected the number of nodes after *Vertices")
            self.size = int(cells[1])
            limits.check_size(self.text.at(line), self.size)
        elif self.section in _EDGE_SECTIONS and self.size is not None:
            self.has_edge_section = True
        elif self.section != "*network" or self.size is not None:
            expected = "one *Vertices, then *Arcs, *Edges, *Arcslist, *Edgeslist or *Matrix"
            raise self.text.error(line, f"expected {expected}, found {excerpt(cells[0])}")

    def end_section(self, line: int) -> None:
        if self.section == "*matrix" and self.matrix_rows != self.size:
            problem = f"expected {self.size} rows in *Matrix, found {self.matrix_rows}"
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
        if self.section == "*matrix":
            return self.add_matrix_row(line, cells)
        first = self.node(line, cells[0])
        one_way = self.section.startswith("*arcs")
        if self.section == "*vertices":
            if first in self.names:
                raise self.text.error(line, f"node {first + 1} is listed twice; remove one")
            self.names[first] = cells[1] if len(cells) > 1 and cells[1] else str(first + 1)
        elif self.section.endswith("list"):
            self.edges += [(first, self.node(line, cell), one_way, line) for cell in cells[1:]]
            self.weights += [None] * (len(cells) - 1)
        elif len(cells) < 2:
            raise self.text.error(line, "expected a source and a target, found one node")
        else:
            self.edges.append((first, self.node(line, cells[1]), one_way, line))
            self.weights.append(cells[2] if len(cells) > 2 else None)

    def add_matrix_row(self, line: int, cells: list[str]) -> None:
        values = np.array([parse_number(cell) for cell in cells])
        if len(cells) != self.size or np.isnan(values).any():
            raise self.text.error(line, f"expected a matrix row of {self.size} numbers")
        for target in np.flatnonzero(values).tolist():
            self.edges.append((self.matrix_rows, target, True, line))
            self.weights.append(cells[target])
        self.matrix_rows += 1


def read_pajek(text: Text) -> EdgeRows:
    text.check_line_length()
    network = _Network(text)
    record = Record(1, [], marked=False)
    for record in records(text, SPACES):
        if record.cells[0].startswith("*"):
            network.start_section(record.line, record.cells)
        elif not record.marked:
            network.add_row(record.line, record.cells)
    network.end_section(record.line)
    size = network.size or 0
    if not network.has_edge_section and len(network.names) < size:
        problem = f"ends after {len(network.names):,} of {size:,} nodes, before any *Arcs or *Edges"
        raise text.error(record.line, f"{problem}; if it is truncated, fetch it again")

    labels: tuple[Hashable, ...]
    if network.names:
        names = [network.names.get(node) for node in range(size)]
        labels, numbers = name_nodes(text.origin, range(1, size + 1), names)
    else:
        labels, numbers = tuple(range(1, size + 1)), np.arange(size)
    sources, targets, one_way, lines = np.array(network.edges, np.int64).reshape(-1, 4).T
    return EdgeRows(
        text.origin,
        labels,
        numbers[sources],
        numbers[targets],
        one_way.astype(bool),
        {"weight": network.weights} if any(network.weights) else {},
        lambda row: f"line {lines[row]}",
    )
