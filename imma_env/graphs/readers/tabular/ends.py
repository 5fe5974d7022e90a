"""Which columns of a table hold an edge's ends.

Headings decide where they can. Else the values do: the ends are columns that share their labels.
"""

import warnings
from itertools import combinations, islice

import numpy as np

from imma_env.checks import unknown_name
from imma_env.graphs.labels import INTEGER, heading
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.options import Options
from imma_env.graphs.readers.tabular.headers import named_ends, numbered_columns
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import Table
from imma_env.graphs.readers.tabular.vocabulary import (
    MEASURE,
    NEVER_AN_END,
    NODE_STEM,
    NOMINATION_STEM,
)
from imma_env.graphs.readers.text import excerpt
from imma_env.graphs.rows import Column, unclear

_SAMPLED_ROWS, _SAMPLED_COLUMNS = 20_000, 12
ADJACENCY = ("a node and its neighbours in each row", "format='adjacency'")
EDGES = ("an edge and its values in each row", "format='edges'")
_NAMED_EDGES = ("an edge list", "columns=")
_ALIKE = 0.2  # two columns that share this much of their labels hold the same kind of thing


class Values:
    """The first cells of a column, with whole numbers spelled one way."""

    def __init__(self, column: Column) -> None:
        part = column[:_SAMPLED_ROWS]
        cells = part.tolist() if isinstance(part, np.ndarray) else part
        self.cells = [str(cell).removesuffix(".0") for cell in cells]
        self.distinct = set(self.cells) - {"", "nan", "NA"}
        self.is_whole = all(map(INTEGER.fullmatch, self.distinct))
        self.is_text = not all(map(NUMBER.fullmatch, self.distinct))
        self.is_label = bool(self.distinct) and (self.is_whole or self.is_text)
        self.is_key = len(self.distinct) == len(self.cells)

    @property
    def counts_rows(self) -> bool:
        return (
            self.is_whole
            and self.is_key
            and len(self.cells) > 2
            and (int(self.cells[-1]) - int(self.cells[0]) == len(self.cells) - 1)
        )

    def shares(self, other: "Values") -> float:
        """Return the share of the two columns' labels that are in both."""
        both = len(self.distinct & other.distinct)
        return both / max(1, len(self.distinct) + len(other.distinct) - both)


def find_ends(table: Table, header: Record | None, options: Options) -> tuple[int, ...]:
    """Return the source's column and the target's, or in a survey those of all who are named."""
    width = len(table.columns)
    if options.columns:
        return _given(table, header, options)
    if options.format == "adjacency":
        return tuple(range(width))
    if header:
        return _by_headings(table, header) or _by_values(table, header, options.format is not None)
    if width > 2 and options.format is None:
        _check_first_two(table)
    return 0, 1


def _given(table: Table, header: Record | None, options: Options) -> tuple[int, ...]:
    names, ends = header.cells if header else [], []
    for column in options.columns or ():
        alike = (
            [i for i, name in enumerate(names) if name == column] if isinstance(column, str) else []
        )
        alike = alike or [
            i
            for i, x in enumerate(names)
            if isinstance(column, str) and heading(x) == heading(column)
        ]
        if not alike and str(column).isdecimal() and int(column) < len(table.columns):
            alike = [int(column)]
        if len(alike) != 1:
            error = unknown_name("column", column, names or map(str, range(len(table.columns))))
            raise ValueError(f"{table.text.origin}: columns: {error}")
        ends += alike
    if ends[0] == ends[1]:
        raise ValueError(f"{table.text.origin}: columns names one column twice; name two")
    return tuple(ends)


def _by_headings(table: Table, header: Record) -> tuple[int, int] | None:
    sources, targets = named_ends(header.cells)
    if not sources and not targets:
        return None
    if len(sources) > 1 or len(targets) > 1:  # as in "Source, Target, Source Name"
        sources = [i for i in sources if heading(header.cells[i]) == "source"]
        targets = [i for i in targets if heading(header.cells[i]) == "target"]
    if len(sources) != 1 or len(targets) != 1:
        raise _no_ends(table, header)
    return sources[0], targets[0]


def _no_ends(table: Table, header: Record) -> ValueError:
    found = excerpt(", ".join(header.cells))
    problem = f"expected the columns source and target, found {found}; name the two with columns="
    return table.text.error(header.line, problem)


def _by_values(table: Table, header: Record, is_edge_list: bool) -> tuple[int, ...]:
    cells = header.cells[: len(table.columns)]
    names = {i: heading(x) for i, x in enumerate(cells) if x and not x.startswith("Unnamed: ")}
    first_two = tuple(i for i in names if names[i] != "id" or len(names) == 2)[:2]
    is_unusable = len(first_two) < 2 or any(names[i] in NEVER_AN_END for i in first_two)
    if len(names) <= 2:
        if is_unusable:
            raise _no_ends(table, header)
        return first_two
    values = {i: Values(table.columns[i]) for i in islice(names, _SAMPLED_COLUMNS)}
    if series := _series(table, header, values, is_edge_list):
        return series

    possible = [i for i, x in values.items() if x.is_label and not MEASURE.fullmatch(names[i])]
    if len(possible) > 2 and _is_row_number(names[possible[0]], *(values[i] for i in possible[:3])):
        possible = possible[1:]
    shares: dict[tuple[int, ...], float] = {
        (i, j): values[i].shares(values[j]) for i, j in combinations(possible, 2)
    }
    best = max(shares, key=shares.__getitem__, default=first_two)
    alike = [i for i in possible if values[i].is_text and shares.get((best[0], i), 0) > _ALIKE]
    if len(alike) > 1 and not is_edge_list:
        raise unclear(table.text.at(header.line), ADJACENCY, _NAMED_EDGES)
    if shares.get(best, 0) > _ALIKE and shares.get(first_two, 0) < shares[best] / 4:
        pair = tuple(cells[i] for i in best)
        warnings.warn(
            f"{table.text.at(header.line)}: {pair[0]!r} and {pair[1]!r} share their labels, so "
            f"they are read as the ends; pass columns={pair!r} to confirm, or two others",
            stacklevel=2,
        )
        return best
    if is_unusable or not values.keys() >= set(first_two):
        raise _no_ends(table, header)
    source, target = (values[i] for i in first_two)
    has_rivals = len(possible) > 2 and source.is_key and not source.shares(target)
    if (has_rivals or first_two not in shares) and source.shares(target) <= _ALIKE:
        raise _no_ends(table, header)
    return first_two


def _series(
    table: Table, header: Record, values: dict[int, Values], is_edge_list: bool
) -> tuple[int, ...] | None:
    """Read columns such as node1 and node2 as the ends, and friend1, friend2 as nominations."""
    stem, series = numbered_columns(header.cells) or ("", [])
    if NODE_STEM.fullmatch(stem) and len(series) == 2:
        return tuple(series)
    if is_edge_list or not series or series[0] == min(values) or series[0] not in values:
        return None
    before = [
        i for i in values if i < series[0] and not MEASURE.fullmatch(heading(header.cells[i]))
    ]
    respondents = [i for i in before if values[i].shares(values[series[0]])]
    is_survey = NOMINATION_STEM.fullmatch(stem)
    if len(respondents) == 1 and (is_survey or values[series[0]].is_text):
        return respondents[0], *series
    if is_survey and (respondents or len(series) > 2):
        raise unclear(table.text.at(header.line), ADJACENCY, _NAMED_EDGES)
    return None


def _is_row_number(name: str, first: Values, second: Values, third: Values) -> bool:
    return first.counts_rows and ("id" in name or second.shares(third) > first.shares(second))


def _check_first_two(table: Table) -> None:
    """With no header, refuse where the values speak for another reading."""
    columns, where = [Values(x) for x in table.columns[:_SAMPLED_COLUMNS]], table.where(0)
    first, second, third = columns[:3]
    ends = first.distinct | second.distinct
    if third.is_text and first.shares(third) > 0.1 and not first.shares(second):
        sif = ("SIF, with a relation between the ends", "format='sif'")
        raise unclear(where, sif, ("an edge list", "columns=; quote names that have spaces"))
    rows = list(zip(first.cells, second.cells, third.cells, strict=True))
    has_no_loops = all(y != z for _, y, z in rows)
    if third.is_label and second.shares(third) >= 0.4 and has_no_loops and len(third.distinct) > 3:
        is_numbered = first.counts_rows and len(first.distinct) > len(
            second.distinct | third.distinct
        )
        if not third.is_key and (is_numbered or first.shares(second) < 0.05):
            raise unclear(where, ("edges after an id or a time", "columns=(1, 2)"), EDGES)
    are_nodes = all(len(x.distinct & ends) > 0.7 * len(x.distinct) for x in columns[2:])
    if are_nodes and (third.is_text or holds_neighbours(first, second, third)):
        raise unclear(where, ADJACENCY, EDGES)


def holds_neighbours(first: Values, second: Values, third: Values) -> bool:
    """Tell whether a column names the graph's nodes, and never one that its row has named."""
    rows = zip(first.cells, second.cells, third.cells, strict=True)
    known = len(third.distinct & (first.distinct | second.distinct))
    is_varied = len(third.distinct) >= max(4, 0.6 * len(second.distinct))
    is_simple = first.is_key and all(len(set(row)) == 3 for row in rows if row[2])
    return known > 0.7 * len(third.distinct) and is_varied and is_simple
