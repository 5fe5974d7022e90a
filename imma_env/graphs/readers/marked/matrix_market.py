"""Matrix Market coordinate files.

SciPy's reader rejects the one-percent banner and the commented-out size line, and mirrors
symmetric files, which loses the rows as written.
"""

from itertools import islice

import numpy as np

from imma_env.graphs.numbers import check_column, parse_numbers
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.declarations import COUNT, Declared
from imma_env.graphs.readers.tabular.records import SPACES, leading_comments, records
from imma_env.graphs.readers.tabular.tables import read_body, read_numeric_body
from imma_env.graphs.readers.text import Text, excerpt
from imma_env.graphs.rows import EdgeRows

_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def _is_size(cells: list[str]) -> bool:
    return len(cells) == 3 and all(map(COUNT.fullmatch, cells))


def read_matrix_market(text: Text, _: ReadOptions) -> EdgeRows:
    text.check_line_length()
    (banner_line, banner), *comments = leading_comments(text) or [(1, "")]
    words = banner.lower().split()
    if len(words) != 5 or words[2] != "coordinate" or words[4] not in _SYMMETRIES:
        expected = "'MatrixMarket matrix coordinate <field> <general or symmetric>'"
        raise text.error(banner_line, f"expected {expected}, found {excerpt(banner)}")

    head = list(islice((record for record in records(text, SPACES) if not record.marked), 2))
    sizes = [(line, comment.split()) for line, comment in comments if _is_size(comment.split())]
    # An edge with an integer weight looks like a size line, but only a loop looks square.
    if head and _is_size(head[0].cells) and (not sizes or head[0].cells[0] == head[0].cells[1]):
        commented_nodes = int(sizes[-1][1][0]) if sizes else 0
        if int(head[0].cells[0]) >= commented_nodes or words[3] == "pattern":
            sizes.append((head[0].line, head.pop(0).cells))
    if not sizes:
        line = head[0].line if head else banner_line
        raise text.error(line, "expected the size line 'rows columns entries'")
    size_line, size_cells = sizes[-1]
    nodes, columns, entries = map(int, size_cells)
    declared = Declared(is_exact=True)
    declared.set_size(text, size_line, max(nodes, columns), entries)
    if nodes != columns:
        raise text.error(size_line, f"expected a square matrix, found {nodes} by {columns}")

    width = max(2, len(head[0].cells)) if head else 2
    after_line = head[0].line - 1 if head else size_line
    table = read_numeric_body(text, SPACES, after_line, width)
    if table is None:
        table = read_body(text, SPACES, after_line, width, has_header=False)
    declared.check_rows(table)
    ends = []
    for name, column in zip(("row", "column"), table.columns, strict=False):
        numbers = parse_numbers(column)
        valid = (numbers >= 1) & (numbers <= nodes) & (numbers == np.floor(numbers))
        check_column(column, valid, name, f"a node from 1 to {nodes}", table.where)
        ends.append(numbers.astype(np.int32) - 1)
    values = {"weight": table.columns[2]} if width > 2 else {}
    labels = tuple(range(1, nodes + 1))
    directed = words[4] == "general"
    return EdgeRows(text.origin, labels, ends[0], ends[1], directed, values, table.locate)
