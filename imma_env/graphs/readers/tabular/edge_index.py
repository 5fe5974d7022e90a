"""A row of sources over a row of targets, and perhaps one of weights, as PyG keeps its edges."""

from itertools import islice

from imma_env.graphs.ambiguity import EDGE_INDEX, EDGES, AmbiguousSourceError
from imma_env.graphs.labels import INTEGER
from imma_env.graphs.numbers import parse_number
from imma_env.graphs.readers.tabular.records import Record, plain_records
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import EdgeRows, number_nodes


def is_edge_index(text: Text, head: list[Record]) -> bool:
    """Tell from the shape, and raise where a short edge list could look the same."""
    widths = {len(record.cells) for record in head}
    if len(head) not in (2, 3) or len(widths) > 1 or min(widths) < 2 * len(head):
        return False
    if not all(_is_whole(cell) for record in head[:2] for cell in record.cells):
        return False
    if widths == {4} or len(head) == 3:
        raise AmbiguousSourceError(text.at(head[0].line), EDGE_INDEX, EDGES)
    return True


def read_edge_index(text: Text, delimiter: str) -> EdgeRows:
    rows = list(islice(plain_records(text, delimiter), 4))
    if len(rows) not in (2, 3) or len({len(record.cells) for record in rows}) > 1:
        raise text.error(rows[-1].line, "expected two or three rows of one length")
    sources, targets = (list(map(_label, record.cells)) for record in rows[:2])
    columns = {"weight": rows[2].cells} if len(rows) == 3 else {}
    nodes = number_nodes(sources, targets)
    return EdgeRows(text.origin, *nodes, None, columns, lambda row: f"column {row + 1}")


def _is_whole(cell: str) -> bool:
    return parse_number(cell) % 1 == 0


def _label(cell: str) -> str:
    """NumPy saves 1 as 1.0e+00."""
    if _is_whole(cell) and not INTEGER.fullmatch(cell):
        return str(int(parse_number(cell)))
    return cell
