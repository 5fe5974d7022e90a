"""Which columns of a table hold an edge's ends.

Headings decide where they can. Else the values do: the ends are columns that share their labels.
"""

import warnings
from itertools import combinations

import numpy as np

from imma_env.checks import unknown_name
from imma_env.graphs.labels import INTEGER, heading
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.options import Options
from imma_env.graphs.readers.tabular.headers import named, numbered_columns
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import Table
from imma_env.graphs.readers.tabular.vocabulary import (
    MEASURE,
    NEVER_AN_END,
    NODE_STEM,
    NOMINATION_STEM,
    SOURCE,
    TARGET,
)
from imma_env.graphs.readers.text import excerpt
from imma_env.graphs.rows import Column, unclear

_SAMPLED_ROWS, _SAMPLED_COLUMNS = 20_000, 12
ADJACENCY = ("a node and its neighbours in each row", "format='adjacency'")
EDGES = ("an edge and its values in each row", "format='edges'")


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
    sources, targets = named(header.cells, SOURCE), named(header.cells, TARGET)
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
    names = [heading(cell) for cell in header.cells[: len(table.columns)]]
    titled = [
        i
        for i, cell in enumerate(header.cells[: len(names)])
        if cell and not cell.startswith("Unnamed: ")
    ]
    stem, series = numbered_columns(header.cells) or ("", [])
    values = (
        {i: Values(table.columns[i]) for i in titled[:_SAMPLED_COLUMNS] + series[:2]}
        if len(titled) > 2
        else {}
    )
    if series and values and series[0] != titled[0]:
        if NODE_STEM.fullmatch(stem) and len(series) == 2:
            return tuple(series)
        respondents = [i for i in values if i < series[0] and values[i].shares(values[series[0]])]
        respondents = [i for i in respondents if not MEASURE.fullmatch(names[i])]
        is_survey = NOMINATION_STEM.fullmatch(stem) or values[series[0]].is_text
        if len(respondents) == 1 and is_survey and not is_edge_list:
            return respondents[0], *series
        if (
            NOMINATION_STEM.fullmatch(stem)
            and not is_edge_list
            and (respondents or len(series) > 2)
        ):
            raise unclear(table.text.at(header.line), ADJACENCY, ("an edge list", "columns="))

    first_two = tuple(i for i in titled if names[i] != "id" or len(titled) == 2)[:2]
    if len(first_two) < 2:
        raise _no_ends(table, header)
    possible = [i for i, x in values.items() if x.is_label and not MEASURE.fullmatch(names[i])]
    if len(possible) > 2 and values[possible[0]].counts_rows:
        others = [values[i] for i in possible[1:3]]
        if (
            others[0].shares(others[1]) > values[possible[0]].shares(others[0])
            or "id" in names[possible[0]]
        ):
            possible = possible[1:]
    shares = {(i, j): values[i].shares(values[j]) for i, j in combinations(possible, 2)}
    best = max(shares, key=shares.__getitem__, default=first_two)
    alike = [i for i in possible if values[i].is_text and shares.get((best[0], i), 0) > 0.25]
    if len(alike) > 1 and not is_edge_list:
        raise unclear(table.text.at(header.line), ADJACENCY, ("an edge list", "columns="))
    if shares.get(best, 0) > 0.2 and shares.get(first_two, 0) < shares[best] / 4:
        pair = tuple(header.cells[i] for i in best)
        warnings.warn(
            f"{table.text.at(header.line)}: {pair[0]!r} and {pair[1]!r} share their labels, so "
            f"they are read as the ends; pass columns={pair!r} to confirm, or two others",
            stacklevel=2,
        )
        return best
    is_doubtful = values and (
        any(i not in possible for i in first_two)
        or (len(possible) > 2 and values[first_two[0]].is_key and not shares.get(first_two))
    )
    if any(names[i] in NEVER_AN_END for i in first_two) or (
        is_doubtful and not _alike(values, first_two)
    ):
        raise _no_ends(table, header)
    return first_two


def _alike(values: dict[int, Values], pair: tuple[int, ...]) -> bool:
    return all(i in values for i in pair) and values[pair[0]].shares(values[pair[1]]) > 0.2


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
    is_varied = len(third.distinct) >= max(4, 0.6 * len(second.distinct))
    is_simple = first.is_key and all(len(set(row)) == 3 for row in rows)
    if are_nodes and (third.is_text or (is_varied and is_simple)):
        raise unclear(where, ADJACENCY, EDGES)
