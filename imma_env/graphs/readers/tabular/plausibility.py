"""Checks on the graph that a table gives. Most misreadings leave one that no one would mean."""

import warnings

from imma_env.graphs.labels import heading
from imma_env.graphs.readers.tabular.ends import Values, holds_neighbours
from imma_env.graphs.readers.tabular.headers import named_ends, numbered_columns
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import Table
from imma_env.graphs.readers.tabular.vocabulary import MEASURE, NODE_KEY, ROLE

_FEWEST_ROWS = 4


def refuse_grid(table: Table, header: Record | None) -> None:
    """Rows whose ends would all be 0 or 1 are those of a matrix, whatever `format` says."""
    if min(len(table), len(table.columns)) < 4 or (header and all(named_ends(header.cells))):
        return
    side, *others = (Values(column[1:200]) for column in table.columns[:4])  # less a header
    ends = others if side.is_key or side.is_text else [side, others[0]]
    if all(x.distinct <= {"0", "1"} for x in ends) and (side.is_text or header or not side.is_key):
        raise ValueError(
            f"{table.where(0)}: this looks like a matrix that is not square, or whose row and "
            "column names differ; mend it, or if it ties two kinds of node, list one tie a row"
        )


def warn_of_unlikely_ends(table: Table, header: Record | None, ends: tuple[int, ...]) -> None:
    """For ends that nothing in the file calls so, and that no argument has named."""
    cells = header.cells if header else [""] * len(table.columns)
    pair = [cells[i] for i in ends]
    if len(table) < _FEWEST_ROWS or all(named_ends(pair)) or numbered_columns(pair):
        return
    if not header and all(hasattr(table.columns[i], "dtype") for i in ends):
        return  # plain numbers, which any tree or star could give
    if doubt := _doubt(table, [heading(cell) for cell in cells], *ends):
        columns = tuple(x or i for x, i in zip(pair, ends, strict=True))
        warnings.warn(
            f"{table.text.origin}: columns {columns[0]!r} and {columns[1]!r} are read as the ends "
            f"of edges, but {doubt}. If they are the ends, pass columns={columns!r} to confirm",
            stacklevel=2,
        )


def _doubt(table: Table, names: list[str], first: int, second: int) -> str:
    values = {i: Values(column) for i, column in enumerate(table.columns[:12])}
    source, target = values[first], values[second]
    roles = [bool(ROLE.fullmatch(names[i])) for i in (first, second)]
    others = [i for i in values if i not in (first, second)]
    if source.is_key and not source.shares(target):  # so no node has both an arc in and one out
        is_keyed = NODE_KEY.fullmatch(names[first]) and (not roles[1] or names[second] == "group")
        if is_keyed or (source.is_text != target.is_text and not roles[1]):
            return "each node has one row and is named in no other, as in a table for nodes="
    if not (source.is_text or target.is_text or any(roles)):
        loops = sum(x == y for x, y in zip(source.cells, target.cells, strict=True))
        is_grid = first == 1 and values[0].is_key and values[0].is_text and not names[0]
        are_measures = all(MEASURE.fullmatch(names[i]) for i in (first, second))
        if is_grid or are_measures or (others and loops > max(1, len(source.cells) / 10)):
            return "they look like counts or scores"
    for i in others:
        may_name = i > first and names[i] and not MEASURE.fullmatch(names[i])
        if may_name and holds_neighbours(source, target, values[i]):
            return f"column {i} holds nodes too; if it names more, pass format='adjacency'"
    return ""
