"""Tables without a header whose rows differ in length.

They may be edge lists whose last columns are optional, or adjacency lists.
"""

from imma_env.graphs.ambiguity import ADJACENCY, EDGES, AmbiguousSourceError
from imma_env.graphs.doubts import doubt
from imma_env.graphs.labels import INTEGER
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.plausibility import doubt_of_groups
from imma_env.graphs.readers.tabular.records import SPACES, Record, plain_records
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.support.hints import hint


def edge_list_width(text: Text, delimiter: str, after_line: int, options: ReadOptions) -> int:
    """Return the number of cells in the widest row.

    Raises:
        ValueError: If the rows differ in length, and the last columns are not plainly optional.
    """
    rows = [record for record in plain_records(text, delimiter) if record.line > after_line]
    widths = [_width(record.cells) for record in rows]
    if len(set(widths)) == 1:
        return widths[0]
    if min(widths) > 1:
        if not options.columns and _are_groups(rows):
            doubt_of_groups(text.origin)
        if options.format or options.columns:
            if not options.columns and len(set(widths)) > 2 and _may_list_neighbours(rows):
                problem = f"{text.origin}: the cells after the first two look like nodes too"
                if_so, if_not = hint(format="adjacency"), hint(columns=(0, 1))
                doubt(problem, f"pass {if_so} if they are", f"else {if_not}")
            return max(widths)
        if _extras_are_values(rows, delimiter):
            return max(widths)

    odd = next(row for row, width in zip(rows, widths, strict=True) if width != widths[0])
    found = f"{_width(odd.cells)}: {excerpt(delimiter.join(odd.cells))}"
    problem = f"{text.at(odd.line)}: expected {widths[0]} cells, found {found}"
    raise AmbiguousSourceError(problem, ADJACENCY, EDGES)


def _width(cells: list[str]) -> int:
    """Empty cells at the end do not count, but for a blank target."""
    return 1 + max(column for column, cell in enumerate(cells) if cell or column == 1)


def _extras(rows: list[Record]) -> list[str]:
    return [cell for record in rows for cell in record.cells[2:] if cell]


def _extras_may_be_nodes(rows: list[Record]) -> bool:
    extras = _extras(rows)
    if all(map(NUMBER.fullmatch, extras)):
        return all(map(INTEGER.fullmatch, extras))
    ends = {cell for record in rows for cell in record.cells[:2]}
    return bool(ends.intersection(extras))


def _may_list_neighbours(rows: list[Record]) -> bool:
    starts_each_once = len({record.cells[0] for record in rows}) == len(rows)
    return starts_each_once and _extras_may_be_nodes(rows)


def _are_groups(rows: list[Record]) -> bool:
    """A group names no one twice, and its later members are as varied as its first two."""
    members = [list(filter(None, record.cells)) for record in rows]
    if _may_list_neighbours(rows) or any(len(set(row)) < len(row) for row in members):
        return False
    firsts, others = {cell for row in members for cell in row[:2]}, set(_extras(rows))
    if len(others) < max(3, 0.3 * len(firsts)) or not _extras_may_be_nodes(rows):
        return False
    if all(map(INTEGER.fullmatch, firsts | others)):
        return max(map(int, others)) <= 4 * max(map(int, firsts))
    return bool(firsts & others)


def _extras_are_values(rows: list[Record], delimiter: str) -> bool:
    if all(map(NUMBER.fullmatch, _extras(rows))):
        return not _may_list_neighbours(rows)
    # Between spaces, words could be the pieces of names.
    return delimiter != SPACES and not _extras_may_be_nodes(rows)
