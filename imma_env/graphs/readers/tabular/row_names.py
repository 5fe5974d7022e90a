"""Tables from R's `write.table`, whose header has no cell above the row names."""

from itertools import islice

from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.readers.tabular.records import Record, plain_records
from imma_env.graphs.readers.text import Text

_SAMPLED_ROWS = 1_000


def with_row_names(text: Text, delimiter: str, header: Record) -> Record | None:
    """Return the header with an empty cell in front, if the rows below start with their names.

    A header that is merely short of its last cell looks the same. So the names must be quoted
    like the header, as R does by default, or count the rows while the next cells hold the nodes.
    """
    below = (record for record in plain_records(text, delimiter) if record.line > header.line)
    rows = [record.cells for record in islice(below, _SAMPLED_ROWS)]
    if not rows or any(len(cells) != len(header.cells) + 1 for cells in rows):
        return None
    if len(header.cells) < 2 or any(map(NUMBER.fullmatch, header.cells)):
        return None
    names = [cells[0] for cells in rows]
    if len(set(names)) < len(names) or not any(cells[-1] for cells in rows):
        return None
    lines = islice(text.lines(), header.line - 1, header.line + 1)
    are_quoted = all(line.lstrip().startswith('"') for line in lines)
    counts_rows = names == [str(number + 1) for number in range(len(names))]
    if (are_quoted or counts_rows) and _first_column_is_apart(rows, are_quoted):
        return header._replace(cells=["", *header.cells])
    return None


def _first_column_is_apart(rows: list[list[str]], are_quoted: bool) -> bool:
    """Tell whether the second column belongs with the third, and not with the first."""
    first, second, third = ({cells[column] for cells in rows} for column in range(3))
    if not first & second:
        return are_quoted or bool(second & third) or not any(map(NUMBER.fullmatch, third))
    are_row_numbers = all(name.isdecimal() for name in first)
    is_closer = len(second & third) / len(second | third) > len(first & second) / len(
        first | second
    )
    return are_row_numbers and (is_closer or (are_quoted and bool(second & third)))
