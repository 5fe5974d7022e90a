"""The `nodes` table: a label column, and any of beta, cost, max_trials, threshold and group."""

import difflib
import re
import warnings
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from imma_env.graphs.labels import LabelIndex, heading, loosely, two_spellings
from imma_env.graphs.numbers import check_column, parse_numbers, refuse_ambiguous
from imma_env.graphs.readers.bars import Bar, find_bar, may_hold_bars
from imma_env.graphs.readers.headed import read_headed
from imma_env.graphs.readers.tabular.records import Record, find_delimiter, split_line
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.tabular.vocabulary import LABEL_HEADINGS
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import Column
from imma_env.support.arrays import Array
from imma_env.support.checks import RANGES, unknown_name
from imma_env.support.hints import HIDDEN, hint

_LIKE_AN_ID = re.compile(
    r"label|(full|first|user)?name|u?ids?"
    r"|(node|case|person|user|member|participant|hh|household|resp.*)(id|no|name)?"
)
_NODE_SHEETS = ("nodes", "people", "vertices", "node list", "nodelist", "attributes")
# The last is how `imma-advise` heads the betas in its own output.
_QUANTITIES = {heading(name): name for name in RANGES} | {heading("chance of a yes"): "beta"}


class Wanted(NamedTuple):
    """What the env can use of a table.

    Attributes:
        quantities: Those that its diffusion model has.
        hides_betas: Whether betas are hidden. Groups then count, and a beta may be blank.
        group_column: The heading of the groups, if the user has named one.
        may_be_a_list: Whether a table is of use that only lists the nodes.
        given: The quantities that an argument gives too.
    """

    quantities: Collection[str] = tuple(RANGES)
    hides_betas: bool = False
    group_column: str | None = None
    may_be_a_list: bool = False
    given: Collection[str] = ()

    @property
    def group_heading(self) -> str:
        return heading(self.group_column or "group")


@dataclass
class NodeTable:
    """A table that has been read, but not yet matched with a graph.

    Attributes:
        labels: Each column that is no quantity, and so could hold the labels, by its heading.
        lines: Where each row stands.
        values: Each quantity's checked values, by row. NaN is a hidden beta, or the default.
        groups: Each row's group, which may be blank. It is empty if there is no such column.
        unused: The headings of the columns that mean nothing here.
    """

    text: Text
    lines: list[int]
    labels: dict[str, Column] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)
    groups: Sequence[str] = ()
    unused: list[str] = field(default_factory=list)

    def nodes(self, graph_labels: Sequence[Hashable]) -> Array:
        """Return the node of each row, by the column that spells labels as the graph does."""
        index = LabelIndex(graph_labels)
        line_of: dict[int, int] = {}
        for label, line in zip(self.label_column(index), self.lines, strict=True):
            node = index.find(label)
            if node is None:
                way_on = f"to add someone who has no tie, pass {hint(keep_isolated=True)}"
                raise self.text.error(line, f"{index.unknown(label)} ({way_on})")
            if node in line_of:
                problem = f"label {label!r} repeats {self.text.unit} {line_of[node]}; keep one"
                raise self.text.error(line, f"{problem}, or if ids restart, make them distinct")
            line_of[node] = line
        return np.array(list(line_of), np.int64)

    def bars(
        self, graph_labels: Sequence[Hashable], reword: Callable[[str], str] = str
    ) -> list[Bar]:
        """Return whom the table's other columns say not to ask."""
        own = self.label_column(LabelIndex(graph_labels))
        others = {name: column for name, column in self.labels.items() if column is not own}
        labels = [graph_labels[node] for node in self.nodes(graph_labels)] if others else []
        found = (
            find_bar(label, name, reword(cell), self.text.at(line))
            for name, column in others.items()
            for label, cell, line in zip(labels, column, self.lines, strict=True)
        )
        return list(filter(None, found))

    def label_column(self, index: LabelIndex) -> Column:
        """Return the column that holds the graph's labels. One that is headed so goes first."""
        found = {name: list(map(index.find, column)) for name, column in self.labels.items()}
        counts = {name: len(set(nodes) - {None}) for name, nodes in found.items()}
        headed = [name for name in found if heading(name) in LABEL_HEADINGS]
        holding = [
            name
            for name, column in self.labels.items()
            if counts[name] > min(len(column), len(index)) / 2
            and len(set(column)) > 0.9 * len(column)
        ]
        whole = [name for name in headed if counts[name] == len(self.lines)]
        fitting = whole or [name for name in holding if name in headed] or holding
        if len({tuple(found[name]) for name in fitting}) > 1:
            raise ValueError(
                f"{self.text.origin}: the columns {' and '.join(map(repr, fitting))} both hold the "
                "graph's labels, in another order; remove the one that the edges do not use"
            )
        column = self.labels[max(fitting or headed or found, key=counts.__getitem__)]
        self._refuse_a_shift(column, index)
        return column

    def _refuse_a_shift(self, column: Column, index: LabelIndex) -> None:
        """A bare matrix counts from 0, and its table of people often from 1."""
        ids, size = {loosely(cell) for cell in column}, len(index)
        for first, own in ((0, 1), (1, 0)):
            is_shifted = ids <= {str(number) for number in range(own, own + size)}
            is_past_an_end = str(size * own) in ids and len(ids) > max(1, size / 2)
            if is_shifted and is_past_an_end and index.counts_from(first):
                raise ValueError(
                    f"{self.text.origin}: its ids count from {own} and the graph's nodes from "
                    f"{first}, so each person would get a neighbour's values; renumber the table, "
                    "or give a matrix the names of its rows and columns"
                )


@dataclass
class KeptTable:
    """Stands for a source as `nodes`, and keeps the table that the env reads from it."""

    source: Any
    table: NodeTable | None = None


def read_node_table(source: Any, wanted: Wanted, encoding: str | None) -> NodeTable:
    """Read a file or a DataFrame."""
    if isinstance(source, KeptTable):
        wanted = wanted._replace(may_be_a_list=True)  # its keeper uses the other columns
        source.table = source.table or read_node_table(source.source, wanted, encoding)
        return source.table
    find = partial(_find_header, wanted)
    return _node_table(
        *read_headed(source, "nodes", _NODE_SHEETS, encoding, find, has_footer=True), wanted
    )


def _find_header(wanted: Wanted, text: Text, head: list[Record]) -> Record:
    known = {*_QUANTITIES, wanted.group_heading} if wanted.hides_betas else set(_QUANTITIES)
    rows = [*head, *_commented_header(text, head)]
    for record in rows:
        if len(record.cells) > 1 and known.intersection(map(heading, record.cells)):
            return record
    lists = [row for row in rows if any(_LIKE_AN_ID.fullmatch(heading(x)) for x in row.cells)]
    has_bars = lists and any(map(may_hold_bars, lists[0].cells))
    if lists and (wanted.may_be_a_list or wanted.group_column or has_bars):
        return lists[0]
    found = excerpt(", ".join(head[0].cells)) if head else "an empty file"
    problem = f"expected a header with label and any of {', '.join(RANGES)}, found {found}"
    if lists:
        problem += f" (for a table that only lists the people, pass {hint(keep_isolated=True)})"
    raise text.error(head[0].line if head else 1, problem)


def _commented_header(text: Text, head: list[Record]) -> list[Record]:
    """NumPy and others write a header as a comment. Return those that are as wide as the rows."""
    if not head:
        return []
    delimiter = find_delimiter(text)
    rows = []
    for number, line in enumerate(islice(text.lines(), max(head[0].line - 1, 0)), start=1):
        for form in (line, line.lstrip("#% ")):  # "#" may also head a column of numbers
            rows.append(Record(number, split_line(form, delimiter), marked=True))
    return [row for row in reversed(rows) if len(row.cells) == len(head[0].cells)]


def _node_table(table: CellTable, header: Record, wanted: Wanted) -> NodeTable:
    text, cells = table.text, header.cells[: len(table.columns)]
    if not len(table):
        raise text.error(header.line, "expected rows below the header, found none")
    result = NodeTable(text, [table.line_of(row) for row in range(len(table))])
    for cell, column in zip(cells, table.columns, strict=True):
        if heading(cell) not in _QUANTITIES:
            result.labels.setdefault(cell, column)
    if not result.labels:
        raise text.error(header.line, "expected a column of node labels; name it label")
    for cell, column in zip(cells, table.columns, strict=True):
        quantity = _QUANTITIES.get(heading(cell))
        is_group = wanted.hides_betas and heading(cell) == wanted.group_heading
        if quantity in result.values or (is_group and result.groups):
            raise text.error(header.line, f"two columns are named {cell!r}; keep one")
        if is_group:
            result.groups = _groups(table, column)
        elif quantity is not None and quantity in wanted.quantities:
            result.values[quantity] = _values(table, column, quantity, wanted.hides_betas)
        elif quantity is not None:
            unused = f"{text.at(header.line)}: column {cell!r} is not used by this diffusion model"
            advice = f"pass {hint(diffusion='linear-threshold')} to use it"
            warnings.warn(f"{unused}; {advice}", stacklevel=2)
        elif cell and heading(cell) not in LABEL_HEADINGS:
            result.unused.append(cell)
    _refuse_near_misses(result, header, wanted)
    if wanted.group_column and not result.groups:
        error = unknown_name("column", wanted.group_column, cells)
        raise text.error(header.line, f"group: {error}")
    return result


def _refuse_near_misses(table: NodeTable, header: Record, wanted: Wanted) -> None:
    """Ask about numbers under a heading such as `cost (USD)`, if nothing else gives a cost."""
    lacking = set(wanted.quantities) - set(table.values) - set(wanted.given)
    known = {heading(each): each for each in sorted(lacking)}
    for cell in table.unused:
        name = heading(cell)
        contained = [each for each in known if each in name]
        similar = contained or difflib.get_close_matches(name, known, n=1, cutoff=0.7)
        if similar and all(re.search("[0-9]|^$", value) for value in table.labels[cell][:5]):
            quantity = known[similar[0]]
            problem = f"column {cell!r} may hold each node's {quantity}"
            if_not = f"else pass a value as {hint(**{quantity: ...})}"
            raise table.text.error(header.line, problem, f"name it {quantity!r} if it does", if_not)


def _groups(table: CellTable, column: Column) -> list[str]:
    groups = [str(cell) for cell in column]
    if "" in groups:
        warnings.warn(
            f"{table.where(groups.index(''))}: the group is blank, as it is in "
            f"{groups.count(''):,} rows in all; these people are taken to form one group",
            stacklevel=2,
        )
    if found := two_spellings(groups):
        row, pair = found
        raise ValueError(f"{table.where(row)}: the groups {pair}; spell them alike, or rename one")
    return groups


def _values(table: CellTable, column: Column, name: str, hides_betas: bool) -> Array:
    expected, is_valid = RANGES[name]
    if name not in ("beta", "threshold"):
        if table.text.suffix != ".xlsx":  # in a typed cell, 1.200 is a number already
            refuse_ambiguous(column, name, table.where)
        has_no_percent = np.array(["%" not in cell for cell in column])
        check_column(column, has_no_percent, name, expected, table.where)
    values = parse_numbers(column)
    is_blank = np.array([cell == "" for cell in column])
    if name == "beta" and is_blank.any() and not hides_betas:
        raise ValueError(
            f"{table.where(int(is_blank.argmax()))}: expected {expected} as 'beta', found nothing; "
            f"if it is unknown, pass {hint(beta=HIDDEN)}"
        )
    is_unknown = is_blank if name in ("beta", "max_trials") else False
    check_column(column, is_valid(values) | is_unknown, name, expected, table.where)
    return values
