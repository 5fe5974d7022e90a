"""Checks on the graph that a table gives. Most misreadings leave one that no one would mean."""

from itertools import chain

import numpy as np

from imma_env.graphs.doubts import as_written, doubt
from imma_env.graphs.labels import heading
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.readers.tabular.headers import names_both_ends, numbered_series
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.samples import SAMPLED_COLUMNS, ColumnSample, holds_neighbours
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.tabular.target_lists import find_separator
from imma_env.graphs.readers.tabular.vocabulary import (
    ATTRIBUTE,
    MEASURE,
    NODE_KEY,
    PERSON,
    ROLE,
    THING,
)
from imma_env.graphs.rows import EdgeRows
from imma_env.support.hints import hint

_FEWEST_ROWS = 4


def refuse_grid(table: CellTable, header: Record | None) -> None:
    """Refuse rows whose ends would all be 0 or 1. They are a matrix's, whatever `format` says."""
    if min(len(table), len(table.columns)) < 4 or (header and names_both_ends(header.cells)):
        return
    # The first row is left out, since it may be a header.
    side, *others = (ColumnSample(column[1:200]) for column in table.columns[:4])
    if side.is_key and not side.is_text and not header:
        return  # numbered nodes, each with a row
    ends = others if side.is_key or side.is_text else [side, others[0]]
    if all(column.distinct <= {"0", "1"} for column in ends):
        raise ValueError(
            f"{table.where(0)}: this looks like a matrix that is not square, or whose row and "
            "column names differ; mend it, or if it ties two kinds of node, list one tie a row"
        )


def doubt_of_groups(origin: str) -> None:
    problem = f"{origin}: each row seems to list a group of people, and not one person's ties"
    doubt(problem, "save one pair a row", as_written())


def check_lists_in_cells(table: CellTable, header: Record | None, ends: tuple[int, ...]) -> None:
    """Refuse a table if the cells of either end seem to name several nodes each."""
    sources, targets = (table.columns[position] for position in ends)
    columns = _as_argument(header, ends)
    if separator := find_separator(sources, targets):
        column, advice = columns[1], f"pass {hint(format='adjacency', columns=columns)} to split it"
    elif separator := find_separator(targets, sources):
        column, advice = columns[0], "give each a row of its own"
    else:
        return
    problem = f"some cells of column {column!r} seem to list several, divided by {separator!r}"
    doubt(f"{table.text.origin}: {problem}", advice, as_written())


def check_two_kinds(table: CellTable, header: Record, ends: tuple[int, ...]) -> None:
    """Refuse a table if people and things are numbered alike, as users and items often are."""
    headings = [heading(header.cells[position]) for position in ends]
    if not (any(map(PERSON.fullmatch, headings)) and any(map(THING.fullmatch, headings))):
        return
    source, target = (ColumnSample(table.columns[position]) for position in ends)
    if shared := source.distinct & target.distinct:
        columns = _as_argument(header, ends)
        problem = (
            f"{table.text.origin}: {columns[0]!r} and {columns[1]!r} seem to be two kinds of node, "
            f"but both have a {min(shared)!r}"
        )
        doubt(problem, "put a letter before the ids of one column", as_written())


def check_titles(rows: EdgeRows) -> None:
    """Titles among the rows leave a few words, none of which is tied to a numbered node."""
    if not rows.labels or not isinstance(rows.labels[0], str):
        return
    is_word = np.array([not NUMBER.fullmatch(str(label)) for label in rows.labels])
    of_source, of_target = is_word[rows.sources], is_word[rows.targets]
    are_apart = (of_source == of_target).all() and 2 * of_source.sum() < len(of_source)
    if is_word.any() and are_apart:
        words = [repr(rows.labels[node]) for node in np.flatnonzero(is_word)[:3]]
        problem = f"words such as {', '.join(words)} are tied to no numbered node, as titles are"
        doubt(f"{rows.origin}: {problem}", "save the graph's own block as a file", as_written())


def check_ends(table: CellTable, header: Record | None, ends: tuple[int, ...]) -> None:
    """Check ends that nothing in the file calls so, and that no argument has named."""
    cells = header.cells if header else [""] * len(table.columns)
    pair = [cells[position] for position in ends]
    if len(table) < _FEWEST_ROWS or names_both_ends(pair) or numbered_series(pair):
        return
    if not header and all(isinstance(table.columns[position], np.ndarray) for position in ends):
        return  # plain numbers, which any tree or star could give
    if reason := _why_unlikely(table, cells, *ends):
        columns = _as_argument(header, ends)
        problem = f"columns {columns[0]!r} and {columns[1]!r} may be no ends of edges: {reason}"
        doubt(f"{table.text.origin}: {problem}", f"if they are, pass {hint(columns=columns)}")


def _as_argument(header: Record | None, ends: tuple[int, ...]) -> tuple[str | int, ...]:
    """Name the columns as `columns=` takes them."""
    if header is None:
        return ends
    return tuple(header.cells[position] or position for position in ends)


def _why_unlikely(table: CellTable, cells: list[str], first: int, second: int) -> str:
    headings = list(map(heading, cells))
    width = max(SAMPLED_COLUMNS, first + 1, second + 1)
    samples = [ColumnSample(column) for column in table.columns[:width]]
    source, target = samples[first], samples[second]
    is_source_a_role, is_target_a_role = (ROLE.fullmatch(headings[i]) for i in (first, second))
    scores = chain(*numbered_series(cells).values())  # as they are no survey's slots
    others = sorted(set(range(len(samples))) - {first, second, *scores})

    as_nodes = f"as in a table for {hint(nodes=...)}"
    if ATTRIBUTE.fullmatch(headings[first]) and not is_source_a_role:
        return f"they look like attributes, {as_nodes}"
    if source.is_key and not source.overlap(target):  # so no node has both an arc in and one out
        holds_a_value = not is_target_a_role or headings[second] == "group"
        differ_in_kind = source.is_text != target.is_text and not is_target_a_role
        if (NODE_KEY.fullmatch(headings[first]) and holds_a_value) or differ_in_kind:
            return f"each node has one row and is named in no other, {as_nodes}"

    if not (source.is_text or target.is_text or is_source_a_role or is_target_a_role):
        loops = sum(u == v for u, v in zip(source.cells, target.cells, strict=True))
        has_many_loops = bool(others) and loops > max(1, len(source.cells) / 10)
        has_row_names = first == 1 and samples[0].is_key and samples[0].is_text and not headings[0]
        are_measures = all(MEASURE.fullmatch(headings[i]) for i in (first, second))
        if has_row_names or are_measures or has_many_loops:
            return "they look like counts or scores"

    for i in others:
        if samples[i].is_text and source.overlap(samples[i]) > 0.5 and not source.overlap(target):
            return f"the nodes of the first are named in column {i}, and none in the second"
        nodes = samples[i].distinct & (source.distinct | target.distinct)
        if samples[i].is_text and len(nodes) > max(2, 0.7 * len(samples[i].distinct)):
            return f"column {i} holds nodes too"
        may_name_nodes = i > first and headings[i] and not MEASURE.fullmatch(headings[i])
        if may_name_nodes and holds_neighbours(source, target, samples[i]):
            return f"column {i} holds nodes too (if it names more, pass {hint(format='adjacency')})"
    return ""
