"""Surveys and adjacency lists: each row is a person, and then slots for those whom they name."""

from collections.abc import Callable, Sequence
from itertools import combinations, zip_longest
from operator import eq

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.ambiguity import EDGES, AmbiguousSourceError, Reading
from imma_env.graphs.doubts import as_written, doubt, is_checking, note
from imma_env.graphs.labels import heading, loosely
from imma_env.graphs.numbers import NUMBER, parse_numbers
from imma_env.graphs.readers.tabular.headers import numbered_series
from imma_env.graphs.readers.tabular.nobody import codes_in_slots
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.samples import SAMPLED_COLUMNS, ColumnSample
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.tabular.target_lists import find_separator, split_cell
from imma_env.graphs.readers.tabular.vocabulary import (
    ATTRIBUTE,
    LABEL_HEADINGS,
    MEASURE,
    NODE_STEM,
    NOMINATION_STEM,
    PLACE,
    ROLE,
    TOTAL,
)
from imma_env.graphs.rows import EdgeRows, number_nodes
from imma_env.support.hints import hint


def nominations(
    origin: str,
    people: list[str],
    named: list[list[str]],
    locate: Callable[[int], str],
    nobody: Sequence[object] | None,
) -> EdgeRows:
    """Make an arc from each row's person to each one in its slots. A slot may list several."""
    if _ends_in_a_total(origin, people, named, locate):
        note(f"left out the totals {people[-1]!r}")
        people, named = people[:-1], named[:-1]
    if separator := find_separator(people, [cell for row in named for cell in row]):
        named = [[name for cell in row for name in split_cell(cell, separator)] for row in named]
    left_out = codes_in_slots(origin, named, people, nobody) | {""}
    arcs = [
        (row, name) for row, names in enumerate(named) for name in names if name not in left_out
    ]
    limits.check_size(origin, len(people), len(arcs))
    nodes = number_nodes([people[row] for row, _ in arcs], [name for _, name in arcs], people)
    rows = EdgeRows(origin, *nodes, None, locate=lambda arc: locate(arcs[arc][0]))
    return rows.retyped(range(len(rows.labels)))


def _ends_in_a_total(
    origin: str, people: list[str], named: list[list[str]], locate: Callable[[int], str]
) -> bool:
    """A spreadsheet may end in a row of sums, which would read as one more person's answers."""
    if not is_checking() or len(people) < 2 or any(people[-1] in names for names in named):
        return False
    figures = parse_numbers(list(filter(None, named[-1])))
    columns = [list(filter(None, cells)) for cells in zip_longest(*named[:-1])]
    counts = list(map(len, columns))
    sums = [parse_numbers(cells).sum() for cells in columns]
    adds_up = len(figures) > 1 and figures.tolist() in (counts, sums)
    are_numbers = len(figures) > 0 and not np.isnan(figures).any()
    is_one_kind = len({bool(NUMBER.fullmatch(person)) for person in people[:-1]}) == 1
    is_odd = are_numbers and is_one_kind and not NUMBER.fullmatch(people[-1])
    is_named_so = bool(TOTAL.fullmatch(heading(people[-1])))
    if (is_named_so and are_numbers) or (is_odd and adds_up):
        return True
    if is_odd or adds_up:
        problem = f"{origin}, {locate(len(people) - 1)}: the row of {people[-1]!r} may be a total"
        doubt(problem, "delete it", as_written())
    return False


def find_survey(table: CellTable, header: Record) -> tuple[int, ...] | None:
    """Return the column of the person and those of the slots, if numbered headings show some.

    Raises:
        ValueError: If several columns could be the person's.
    """
    cells = header.cells[: len(table.columns)]
    surveys = []
    for stem, slots in numbered_series(cells).items():
        if people := _person_columns(table, cells, stem, slots):
            readings = [_reading(cells, person, slots) for person in people]
            if len(people) > 1:
                rivals = " and ".join(repr(cells[column]) for column in people)
                problem = f"{table.text.at(header.line)}: {rivals} could each say whose row it is"
                raise AmbiguousSourceError(problem, *readings, EDGES)
            surveys.append(((people[0], *slots), hint(**readings[0].arguments)))
    if len(surveys) > 1:
        problem = f"{table.text.at(header.line)}: {len(surveys)} questions name people"
        doubt(problem, *(f"pass {advice}" for _, advice in surveys))
    return surveys[0][0] if surveys else None


def _reading(cells: list[str], person: int, slots: list[int]) -> Reading:
    columns = (cells[person], [cells[slot] for slot in slots])
    return Reading(f"a survey by {cells[person]!r}", {"columns": columns})


def _person_columns(table: CellTable, cells: list[str], stem: str, slots: list[int]) -> list[int]:
    """Return the columns that hold those whom the slots name. Those before the slots go first."""
    usable = [
        column
        for column, cell in enumerate(cells)
        if cell and not cell.startswith("Unnamed: ") and not ATTRIBUTE.fullmatch(heading(cell))
    ]
    before = [column for column in usable if column < slots[0]]
    numbered = {column for series in numbered_series(cells).values() for column in series}
    if _are_scores_of_edges(table, sorted(set(before) - numbered), stem, slots):
        return []
    after = [column for column in usable if column > slots[-1]]
    after = [column for column in after if _may_follow_slots(cells[column], stem, slots)]
    return _named_in_slots(table, before, stem, slots) or _named_in_slots(table, after, stem, slots)


def _are_scores_of_edges(table: CellTable, before: list[int], stem: str, slots: list[int]) -> bool:
    """Tell whether the columns before the slots are an edge's ends, and the slots its values."""
    if len(before) < 2 or NOMINATION_STEM.fullmatch(stem):
        return False
    ends = [ColumnSample(table.columns[column]) for column in before[:SAMPLED_COLUMNS]]
    values = [ColumnSample(table.columns[slot]) for slot in slots]
    is_a_measure = bool(MEASURE.fullmatch(stem) and not ROLE.fullmatch(stem))
    for source, target in combinations(ends, 2):
        if len(source.distinct) < len(target.distinct) / 2:  # an answer, and then the person
            continue
        rows = zip(*(sample.cells for sample in (source, *values)), strict=True)
        named = ([cell for cell in row if cell in source.distinct] for row in rows)
        # No one names themselves, or another twice. Scores that look like ids soon do.
        has_repeats = any(len(set(row)) < len(row) for row in named)
        is_edge = source.overlap(target) > 0.2 and not any(map(eq, source.cells, target.cells))
        names_more = all(source.overlap(target) >= source.overlap(each) for each in values)
        if (is_edge and names_more) or is_edge + has_repeats + is_a_measure > 1:
            return source.may_be_labels and target.may_be_labels
    return False


def _may_follow_slots(cell: str, stem: str, slots: list[int]) -> bool:
    """Tell whether a heading to the right of the slots may be the person's."""
    if heading(cell) not in LABEL_HEADINGS:
        return False
    if len(slots) > 2:
        return True
    # Two slots may be an edge's ends, and an id after them is then the edge's.
    return bool(NOMINATION_STEM.fullmatch(stem)) and heading(cell) != "id"


def _named_in_slots(table: CellTable, columns: list[int], stem: str, slots: list[int]) -> list[int]:
    """Return those of the columns whose cells the slots name."""
    samples = [ColumnSample(table.columns[slot]) for slot in slots]
    named = set().union(*(sample.distinct for sample in samples))
    people = {column: ColumnSample(table.columns[column]) for column in columns}
    is_asked = bool(NOMINATION_STEM.fullmatch(stem))
    shares = {}
    for column, person in people.items():
        known = named & person.distinct
        rows = [
            [x for x in row if x in known] for row in zip(*(x.cells for x in samples), strict=True)
        ]
        are_scores = sum(len(set(row)) < len(row) for row in rows) > len(rows) / 4
        # An edge list may number its rows, but its ends then name few of those numbers.
        least = 0.6 if len(slots) == 2 and NODE_STEM.fullmatch(stem) else 0.3
        is_named = len(known) >= max(len(named) / 2, least * len(person.distinct))
        has_own_rows = len(person.distinct) > len(person.cells) / 2 or len(people) == 1
        if known and (is_asked or (is_named and has_own_rows and not are_scores)):
            shares[column] = len(known) / len(named)
    if not shares and is_asked and len(people) == 1:  # all may name someone who has no row
        return [column for column, person in people.items() if person.is_text == samples[0].is_text]
    return [column for column, share in shares.items() if share > 0.8 * max(shares.values())]


def check_ids_are_global(table: CellTable, header: Record, person: int, is_survey: bool) -> None:
    """Refuse a table whose ids restart in each village."""
    for column, cell in enumerate(header.cells[: len(table.columns)]):
        is_a_class = is_survey and heading(cell) in ("class", "group")
        if column == person or not (is_a_class or PLACE.fullmatch(heading(cell))):
            continue
        ids = list(map(loosely, table.columns[person]))
        pairs = set(zip(ids, map(str, table.columns[column]), strict=True))
        are_numbered = all(map(str.isdecimal, ids))
        if are_numbered and len(pairs) > (1.1 if is_survey else 1.3) * len(set(ids)):
            problem = f"the ids restart in each {cell!r}, so different people would be one node"
            advice = "put its value before every id, as in 3-17, or give each a file of its own"
            doubt(f"{table.text.at(header.line)}: {problem}", advice, as_written())
