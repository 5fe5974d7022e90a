"""Which columns of a table hold an edge's ends.

The user's `columns` decide first, and then headings such as source and target. Failing those, the
values do: the ends are columns that share their labels.
"""

from itertools import combinations, islice

import numpy as np

from imma_env.graphs.ambiguity import ADJACENCY, EDGES, AmbiguousSourceError, Reading
from imma_env.graphs.doubts import doubt, note
from imma_env.graphs.labels import heading
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.headers import named_ends, numbered_series
from imma_env.graphs.readers.tabular.plausibility import doubt_of_groups
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.samples import SAMPLED_COLUMNS, ColumnSample, holds_neighbours
from imma_env.graphs.readers.tabular.surveys import find_survey
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.tabular.vocabulary import (
    ATTRIBUTE,
    MEASURE,
    NEVER_AN_END,
    NODE_STEM,
    PERSON,
)
from imma_env.graphs.readers.text import excerpt
from imma_env.support.checks import unknown_name
from imma_env.support.hints import hint

_ALIKE = 0.2  # two columns that share this much of their labels hold the same kind of thing
_CHOSEN_COLUMNS = Reading("an edge list", {"columns": ...})
_QUOTED_NAMES = Reading("an edge list; quote names that have spaces", {"columns": ...})
_SIF = Reading("SIF, with a relation between the ends", {"format": "sif"})
_AFTER_AN_ID = Reading("edges after an id or a time", {"columns": (1, 2)})
Samples = dict[int, ColumnSample]  # by the column's position


def find_ends(
    table: CellTable, header: Record | None, options: ReadOptions, is_edge_list: bool
) -> tuple[int, ...]:
    """Return the source's column and the target's, or in a survey those of all who are named."""
    width = len(table.columns)
    is_edge_list = is_edge_list or options.format is not None
    if options.columns:
        ends = tuple(_given_column(table, header, column) for column in options.given_columns)
        if len(set(ends)) < len(ends):
            raise ValueError(f"{table.text.origin}: columns names one column twice; name each once")
        return ends
    if header and options.format != "adjacency" and (by_name := _by_headings(table, header)):
        return by_name
    if header and options.format != "edges" and (survey := find_survey(table, header)):
        return survey
    if header and _lists_members(header.cells[:width]):
        doubt_of_groups(table.text.origin)
    if options.format == "adjacency":
        cells = header.cells[:width] if header else [""] * width
        return 0, *(i for i in range(1, width) if not ATTRIBUTE.fullmatch(heading(cells[i])))
    if header:
        return _by_values(table, header, is_edge_list)
    if width > 2 and not is_edge_list:
        _check_first_two(table)
    return 0, 1


def _lists_members(cells: list[str]) -> bool:
    """Tell whether three or more headings are like member1, member2 and member3."""
    series = numbered_series(cells).items()
    return any(len(columns) > 2 and PERSON.fullmatch(stem) for stem, columns in series)


def _given_column(table: CellTable, header: Record | None, column: str | int) -> int:
    names = header.cells if header else []
    found = []
    if isinstance(column, str):
        found = [i for i, name in enumerate(names) if name == column]
        found = found or [i for i, name in enumerate(names) if heading(name) == heading(column)]
    if not found and str(column).isdecimal() and int(column) < len(table.columns):
        found = [int(column)]
    if len(found) != 1:
        error = unknown_name("column", column, names or map(str, range(len(table.columns))))
        raise ValueError(f"{table.text.origin}: columns: {error}")
    return found[0]


def _by_headings(table: CellTable, header: Record) -> tuple[int, int] | None:
    sources, targets = named_ends(header.cells)
    if not sources and not targets:
        return None
    if len(sources) > 1 or len(targets) > 1:  # as in "Source, Target, Source Name"
        sources = [i for i in sources if heading(header.cells[i]) == "source"]
        targets = [i for i in targets if heading(header.cells[i]) == "target"]
    if len(sources) != 1 or len(targets) != 1:
        raise _no_ends(table, header)
    return sources[0], targets[0]


def _no_ends(table: CellTable, header: Record) -> ValueError:
    found = excerpt(", ".join(header.cells))
    advice = f"name the two with {hint(columns=...)}"
    if numbered_series(header.cells):
        advice += ", or in a survey the person's column and then a list of the slots"
    problem = f"expected the columns source and target, found {found}"
    return table.text.error(header.line, problem, advice)


def _by_values(table: CellTable, header: Record, is_edge_list: bool) -> tuple[int, ...]:
    """Take the first two named columns, unless the values speak for others."""
    headings = {
        position: heading(cell)
        for position, cell in enumerate(header.cells[: len(table.columns)])
        if cell and not cell.startswith("Unnamed: ")
    }
    first_two = tuple(i for i in headings if headings[i] != "id" or len(headings) == 2)[:2]
    are_usable = len(first_two) == 2 and not any(headings[i] in NEVER_AN_END for i in first_two)
    if len(headings) <= 2:
        if not are_usable:
            raise _no_ends(table, header)
        return first_two

    samples = {i: ColumnSample(table.columns[i]) for i in islice(headings, SAMPLED_COLUMNS)}
    for stem, series in numbered_series(header.cells[: len(table.columns)]).items():
        if NODE_STEM.fullmatch(stem) and len(series) == 2:
            return tuple(series)
        # V1, V2, V3 from the first column on are only a program's names for any columns.
        if len(series) > 2 and series[0] > min(headings) and set(series) & set(first_two):
            raise _no_ends(table, header)
    candidates = _label_columns(headings, samples)
    overlaps: dict[tuple[int, ...], float] = {
        (i, j): samples[i].overlap(samples[j]) for i, j in combinations(candidates, 2)
    }
    best = max(overlaps, key=overlaps.__getitem__, default=first_two)
    alike = [i for i in candidates if samples[i].is_text and overlaps.get((best[0], i), 0) > _ALIKE]
    if len(alike) > 1 and not is_edge_list:
        raise AmbiguousSourceError(table.text.at(header.line), ADJACENCY, _CHOSEN_COLUMNS)
    if overlaps.get(best, 0) > _ALIKE and overlaps.get(first_two, 0) < overlaps[best] / 4:
        pair = tuple(header.cells[i] for i in best)
        if not samples[best[0]].is_text:  # any two columns of numbers may share their values
            problem = f"{table.text.at(header.line)}: {pair[0]!r} and {pair[1]!r} may be the ends"
            doubt(problem, f"if they are, pass {hint(columns=pair)}", "name two others")
        note(f"edges from {pair[0]!r} to {pair[1]!r}")
        return best

    if not are_usable or not samples.keys() >= set(first_two):
        raise _no_ends(table, header)
    source, target = (samples[i] for i in first_two)
    has_rivals = len(candidates) > 2 and source.is_key and not source.overlap(target)
    if (has_rivals or first_two not in overlaps) and source.overlap(target) <= _ALIKE:
        raise _no_ends(table, header)
    return first_two


def _label_columns(headings: dict[int, str], samples: Samples) -> list[int]:
    """Return the columns that could name nodes, less one in front that numbers the rows."""
    columns = [
        i for i in samples if samples[i].may_be_labels and not MEASURE.fullmatch(headings[i])
    ]
    if len(columns) > 2:
        first, second, third = (samples[i] for i in columns[:3])
        stands_apart = "id" in headings[columns[0]] or second.overlap(third) > first.overlap(second)
        if first.counts_rows and stands_apart:
            return columns[1:]
    return columns


def _check_first_two(table: CellTable) -> None:
    """With no header, refuse where the values speak for another reading."""
    samples = [ColumnSample(column) for column in table.columns[:SAMPLED_COLUMNS]]
    first, second, third = samples[:3]
    if third.is_text and first.overlap(third) > 0.1 and not first.overlap(second):
        raise AmbiguousSourceError(table.where(0), _SIF, _QUOTED_NAMES)
    if _are_ends_after_an_id(first, second, third):
        raise AmbiguousSourceError(table.where(0), _AFTER_AN_ID, EDGES)
    if _are_sorted_groups(samples):
        doubt_of_groups(table.text.origin)
    nodes = first.distinct | second.distinct
    are_nodes = all(len(each.distinct & nodes) > 0.7 * len(each.distinct) for each in samples[2:])
    if are_nodes and (third.is_text or holds_neighbours(first, second, third)):
        raise AmbiguousSourceError(table.where(0), ADJACENCY, EDGES)


def _are_ends_after_an_id(first: ColumnSample, second: ColumnSample, third: ColumnSample) -> bool:
    if not third.may_be_labels or third.is_key or len(third.distinct) <= 3:
        return False
    has_loops = any(u == v for u, v in zip(second.cells, third.cells, strict=True))
    if has_loops or second.overlap(third) < 0.4:
        return False
    is_numbered = first.counts_rows and len(first.distinct) > len(second.distinct | third.distinct)
    return is_numbered or first.overlap(second) < 0.05


def _are_sorted_groups(samples: list[ColumnSample]) -> bool:
    """Tell whether the numbers of each row rise, and stay near those of the first two columns."""
    if len(samples[0].cells) < 6 or samples[0].is_key:
        return False
    if not all(cell.isdecimal() for sample in samples for cell in sample.cells):
        return False
    columns = np.array([sample.cells for sample in samples], float)
    return bool((np.diff(columns, axis=0) > 0).all() and columns.max() <= 2 * columns[1].max())
