"""Delimited text: SNAP, KONECT, Network Repository, CSV, TSV, "n m" files and surveys.

`read_table` first picks the layout. For an edge list it then sets apart what stands above the
edges (counts or a header), reads the body into columns, and hands those to `table_rows`.
"""

import re
from dataclasses import replace
from itertools import islice

from imma_env.graphs.ambiguity import ADJACENCY, AmbiguousSourceError
from imma_env.graphs.doubts import doubt, note
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.adjacency import is_adjacency_list, read_adjacency_list
from imma_env.graphs.readers.tabular.counts import check_node_rows, count_lines, starts_with_counts
from imma_env.graphs.readers.tabular.declarations import COUNT, Declared, read_declarations
from imma_env.graphs.readers.tabular.edge_index import is_edge_index, read_edge_index
from imma_env.graphs.readers.tabular.edges import table_rows
from imma_env.graphs.readers.tabular.footers import without_footer
from imma_env.graphs.readers.tabular.headers import (
    find_header,
    named_ends,
    names_both_ends,
    numbered_series,
    recurs,
)
from imma_env.graphs.readers.tabular.matrices import is_matrix, read_matrix
from imma_env.graphs.readers.tabular.ragged import edge_list_width
from imma_env.graphs.readers.tabular.records import Record, find_delimiter, plain_records
from imma_env.graphs.readers.tabular.row_names import with_row_names
from imma_env.graphs.readers.tabular.tables import (
    TITLE_HINT,
    CellTable,
    read_body,
    read_numeric_body,
)
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows
from imma_env.support.hints import hint

_HEAD_ROWS, _MOST_TITLE_LINES = 50, 4


def read_table(text: Text, options: ReadOptions) -> EdgeRows:
    """Read rows and columns in whichever layout they show, or that `options.format` names."""
    text.check_line_length()
    text = without_footer(text)
    delimiter = find_delimiter(text)
    head = list(islice(plain_records(text, delimiter), _HEAD_ROWS))
    if not head:
        raise ValueError(f"{text.origin}: the file is empty of edges; expected one edge a row")
    layout = options.format or _find_layout(text, delimiter, head, options)
    if layout in ("edges", "adjacency"):
        check_node_rows(text, delimiter, head)
    if layout == "adjacency" and not options.columns:
        has_header = _has_adjacency_header(text, delimiter, head, options)
        if not (has_header and _heads_every_column(text, delimiter, head[0])):
            return read_adjacency_list(text, delimiter, head[0].line if has_header else 0, options)
        return table_rows(_rows_below_header(text, delimiter, head[0], options), head[0], options)
    if layout == "matrix":
        return read_matrix(text, delimiter)
    if layout == "edge-index":
        return read_edge_index(text, delimiter)
    if title := _title(text, delimiter, head, options):
        *_, rest = text.content.split("\n", title[-1].line)
        comments = [
            line if line[0] in "#%" else "\n" for line in islice(text.lines(), title[-1].line)
        ]
        return read_table(replace(text, content="".join(comments) + rest), options)
    return _read_edge_list(text, delimiter, head, options)


def _title(text: Text, delimiter: str, head: list[Record], options: ReadOptions) -> list[Record]:
    """Return the first lines, if they have another width than all below and name no node."""
    widths = [len(list(filter(None, record.cells))) for record in head]
    count = max((row + 1 for row, width in enumerate(widths) if width != widths[-1]), default=0)
    title, body = head[:count], head[count:]
    if widths[-1] < 2 or not 0 < count <= min(len(body), _MOST_TITLE_LINES):
        return []
    if any(names_both_ends(record.cells) for record in head):  # `find_header` sees to those
        return []
    is_wide = widths[count - 1] > 1
    if is_wide and (_has_header(title[-1], options) or _may_head(text, delimiter, title[-1], body)):
        return []
    if any(NUMBER.fullmatch(row.cells[0]) or recurs(text, row.cells[0] or " ") for row in title):
        return []
    first = " ".join(title[0].cells).strip()
    words = re.split(r"[\s,;|]+", first)
    if len(words) == 2 and all(word and recurs(text, word) for word in words):
        problem = f"{text.at(title[0].line)}: {excerpt(first)} may be a title or a damaged edge"
        doubt(problem, "put '# ' before a title", "mend the edge")
    note(f"left out the title {excerpt(first)}")
    return title


def _may_head(text: Text, delimiter: str, row: Record, body: list[Record]) -> bool:
    """R leaves a header's first cell out, and rows may leave their last cells blank."""
    has_as_many_cells = all(row.cells[1:]) and len(row.cells) == len(body[0].cells)
    is_numbered = bool(numbered_series(row.cells))
    return has_as_many_cells or is_numbered or bool(with_row_names(text, delimiter, row))


def _heads_every_column(text: Text, delimiter: str, header: Record) -> bool:
    if all(map(NUMBER.fullmatch, header.cells)):  # a line of counts
        return False
    widest = max(len(record.cells) for record in plain_records(text, delimiter))
    return len(header.cells) == widest > 2 and all(header.cells[1:])


def _find_layout(text: Text, delimiter: str, head: list[Record], options: ReadOptions) -> str:
    if options.columns:
        return "edges"
    if is_adjacency_list(text):
        return "adjacency"
    if is_matrix(text, delimiter, head):
        return "matrix"
    return "edge-index" if is_edge_index(text, head) else "edges"


def _has_adjacency_header(
    text: Text, delimiter: str, head: list[Record], options: ReadOptions
) -> bool:
    if options.header is not None:
        return options.header
    cells = head[0].cells
    looks_like_one = numbered_series(cells[1:]) or names_both_ends(cells)
    return bool(looks_like_one and find_header(text, delimiter, head))


def _read_edge_list(
    text: Text, delimiter: str, head: list[Record], options: ReadOptions
) -> EdgeRows:
    declared = read_declarations(text)
    has_header = _has_header(head[0], options)
    header = None
    if lines := _lines_of_counts(head, has_header):
        nodes, *others = (int(cell) for record in head[:lines] for cell in record.cells)
        declared.set_size(text, head[0].line, nodes, others[-1] if others else None)
        declared.is_exact = True
        head = head[lines:] or head
    elif has_header is not False:
        header = _header(text, delimiter, head, has_header)

    if header:
        table = _rows_below_header(text, delimiter, header, options)
    else:
        table = _rows_without_header(text, delimiter, head[0], declared, options)
        if has_header is None and not declared.line and starts_with_counts(table):
            nodes, edges = (int(column[0]) for column in table.columns)
            declared.set_size(text, head[0].line, nodes, edges)
            declared.is_exact = True
            table = table.without_first_row()
        declared.is_edge_list = bool(declared.line) or declared.directed is not None
    _check_count(table, declared, options)
    rows = table_rows(table, header, options, declared)
    return replace(rows, probability_column="weight") if lines else rows


def _has_header(first: Record, options: ReadOptions) -> bool | None:
    """Return what the user has said, also by naming a column that the first row holds."""
    names = [column for column in options.given_columns if not str(column).isdecimal()]
    if options.header is None and any(name in first.cells for name in names):
        return True
    return options.header


def _lines_of_counts(head: list[Record], has_header: bool | None) -> int:
    cells = head[0].cells
    if has_header is False:
        return 0
    if has_header and len(cells) == 2 and all(map(COUNT.fullmatch, cells)):
        return 0 if cells == ["0", "1"] else 1  # that is how pandas heads unnamed columns
    return count_lines(head)


def _header(text: Text, delimiter: str, head: list[Record], is_sure: bool | None) -> Record | None:
    if widened := with_row_names(text, delimiter, head[0]):
        is_quoted = text.content.lstrip().startswith('"')
        if is_sure or is_quoted or names_both_ends(head[0].cells) or numbered_series(head[0].cells):
            return widened
    return head[0] if is_sure else find_header(text, delimiter, head)


def _check_count(table: CellTable, declared: Declared, options: ReadOptions) -> None:
    """A count line that the user has pointed out is skipped, even if its count is off."""
    if not declared.is_exact:
        declared.check_rows(table)
    elif not options.header:
        declared.check_rows(table, f"pass {hint(header=True)}")
    elif problem := declared.miscount(table):
        note(f"line {declared.line} {problem}")


def _width(text: Text, first: Record) -> int:
    width = 1 + max(column for column, cell in enumerate(first.cells) if cell)
    if width < 2:
        found = f"expected a source and a target, found {excerpt(first.cells[0])}{TITLE_HINT}"
        raise AmbiguousSourceError(f"{text.at(first.line)}: {found}. If not", ADJACENCY)
    return width


def _rows_below_header(
    text: Text, delimiter: str, header: Record, options: ReadOptions
) -> CellTable:
    width = _width(text, header)
    ends = [column for side in named_ends(header.cells) for column in side]
    # The quick reader keeps labels exact in the first two columns alone.
    if width == 2 or (sorted(ends) == [0, 1] and not options.columns):
        table = read_numeric_body(text, delimiter, header.line, width)
        if table is not None:
            return table
    least = 1 if options.names_slots or numbered_series(header.cells[1:]) else 2
    return read_body(text, delimiter, header.line, width, has_header=True, least=least)


def _rows_without_header(
    text: Text, delimiter: str, first: Record, declared: Declared, options: ReadOptions
) -> CellTable:
    width = _width(text, first)
    if width == 2 or not options.columns:
        table = read_numeric_body(text, delimiter, first.line - 1, width)
        if table is not None:
            return table
    # Rows above the first that start with # or % may be data.
    after_line = first.line - 1 if declared.is_exact else 0
    width = edge_list_width(text, delimiter, after_line, options)
    return read_body(text, delimiter, after_line, width, has_header=False, least=2)
