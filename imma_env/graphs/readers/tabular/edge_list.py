"""Delimited text: SNAP, KONECT, Network Repository, CSV, TSV, "n m" files and surveys."""

from dataclasses import replace
from itertools import islice

from imma_env.graphs.options import Options
from imma_env.graphs.readers.tabular.adjacency import (
    is_adjacency_list,
    ragged_width,
    read_adjacency_list,
)
from imma_env.graphs.readers.tabular.declarations import (
    COUNT,
    is_size_row,
    read_declarations,
    size_lines,
)
from imma_env.graphs.readers.tabular.edges import table_rows
from imma_env.graphs.readers.tabular.headers import find_header, named_ends, numbered_columns
from imma_env.graphs.readers.tabular.matrices import (
    is_edge_index,
    is_matrix,
    read_edge_index,
    read_matrix,
)
from imma_env.graphs.readers.tabular.records import Record, find_delimiter, plain_records
from imma_env.graphs.readers.tabular.tables import TITLE_HINT, Table, read_body, read_numeric_body
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows


def read_table(text: Text, options: Options) -> EdgeRows:
    """Read rows and columns in whichever layout they show, or that `options.format` names."""
    text.check_line_length()
    delimiter, layout = find_delimiter(text), options.format
    head = list(islice(plain_records(text, delimiter), 50))
    if not head:
        raise ValueError(f"{text.origin}: the file is empty of edges; expected one edge a row")
    is_open = layout is None and options.columns is None
    if layout == "adjacency" or (is_open and is_adjacency_list(text)):
        is_headed = options.header or (
            options.header is None
            and numbered_columns(head[0].cells[1:])
            and find_header(text, delimiter, head)
        )
        return read_adjacency_list(text, delimiter, head[0].line if is_headed else 0, options)
    if layout == "matrix" or (is_open and is_matrix(text, delimiter, head)):
        return read_matrix(text, delimiter)
    if layout == "edge-index" or (is_open and is_edge_index(text, head)):
        return read_edge_index(text, delimiter)
    return _read_edge_list(text, delimiter, head, options)


def _read_edge_list(text: Text, delimiter: str, head: list[Record], options: Options) -> EdgeRows:
    declared, first, wants_header = read_declarations(text), head[0], options.header
    if wants_header is None and any(
        column in first.cells for column in options.columns or () if not str(column).isdecimal()
    ):
        wants_header = True
    counted = 0 if wants_header is False else size_lines(head)
    if wants_header and len(first.cells) == 2 and all(map(COUNT.fullmatch, first.cells)):
        counted = first.cells != ["0", "1"]
    header, has_size_line = None, bool(counted)
    if counted:
        nodes, *more = (int(cell) for record in head[:counted] for cell in record.cells)
        declared.set_size(text, first.line, nodes, more[-1] if more else -1)
        head = head[counted:] or head
    elif wants_header is not False:
        header = first if wants_header else find_header(text, delimiter, head)
    table = _read_rows(text, delimiter, head[0], header, has_size_line, options)
    if (
        not header
        and not has_size_line
        and wants_header is None
        and not declared.line
        and is_size_row(table)
    ):
        declared.set_size(text, first.line, *(int(column[0]) for column in table.columns))
        table, has_size_line = table.without_first_row(), True
    declared.check_rows(table, exact=has_size_line)
    if not header and (declared.line or declared.directed is not None):
        options = replace(options, format="edges")  # the file has said what it is
    return table_rows(table, header, options, declared, has_size_line)


def _read_rows(
    text: Text,
    delimiter: str,
    first: Record,
    header: Record | None,
    is_counted: bool,
    options: Options,
) -> Table:
    cells = (header or first).cells
    width = max(i for i, cell in enumerate(cells) if cell) + 1
    if width < 2:
        hint = f"{TITLE_HINT}, and for an adjacency list pass format='adjacency'"
        raise text.error(
            first.line, f"expected a source and a target, found {excerpt(cells[0])}{hint}"
        )
    after_line = header.line if header else first.line - 1
    # The quick reader keeps labels exact in the first two columns alone.
    ends = [column for each in named_ends(cells) for column in each] if header else [0, 1]
    is_plain = width == 2 or (sorted(ends) == [0, 1] and not options.columns)
    if is_plain and (table := read_numeric_body(text, delimiter, after_line, width)) is not None:
        return table
    after_line = after_line if header or is_counted else 0  # marked rows may be data
    if not header:
        width = ragged_width(
            text, delimiter, after_line, options.format is not None or bool(options.columns)
        )
    least = 1 if header and numbered_columns(cells[1:]) else 2
    if (
        header
        and not ends
        and all(len(x.cells) < width for x in plain_records(text, delimiter) if x.line > after_line)
    ):
        least = width  # that was a title, and no header
    return read_body(text, delimiter, after_line, width, header is not None, least)
