"""Tables and arrays whose cells have types: pandas, Parquet and NumPy."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from imma_env.arrays import Array
from imma_env.graphs import limits
from imma_env.graphs.labels import label_text
from imma_env.graphs.naming import relabel
from imma_env.graphs.options import Options
from imma_env.graphs.readers.tabular.edges import table_rows
from imma_env.graphs.readers.tabular.ends import EDGES
from imma_env.graphs.readers.tabular.matrices import EDGE_INDEX, MATRIX, is_square_a_matrix
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import Table
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import Column, EdgeRows, unclear


def cell_text(value: Any) -> str:
    """Spell a cell as a CSV file would."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return (
        "" if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value).strip()
    )


def typed_table(origin: str, columns: Sequence[Array]) -> Table:
    """Rows are counted from 0, as their owners count them."""
    limits.check_size(origin, arcs=len(columns[0]))
    kept: list[Column] = []
    for column in columns:
        is_number = column.dtype.kind in "if" or (
            column.dtype.kind == "u" and column.max(initial=0) < 2**63
        )
        kept.append(column if is_number else [cell_text(value) for value in column])
    return Table(Text(origin, "", unit="row"), kept, int)


def frame_rows(
    origin: str,
    names: Sequence[Any],
    columns: Sequence[Array],
    index: Sequence[Any],
    options: Options,
) -> EdgeRows:
    if len(columns) < 2 or not len(columns[0]):
        raise ValueError(
            f"{origin}: expected rows with a source and a target, found columns {list(names)!a:.60}"
        )
    texts = [label_text(name) for name in names]
    is_numbered = texts == [str(number) for number in range(len(names))]
    if options.format in (None, "matrix") and not options.columns:
        # The row names are the index, the first column, or those of the columns.
        for side, start in ((index, 0), (columns[0], 1), (names, 0)):
            size = len(names) - start
            if len(columns[0]) != size or any(x.dtype.kind not in "biuf" for x in columns[start:]):
                continue
            row_names, values = (
                [label_text(cell_text(x)) for x in side],
                np.column_stack(columns[start:]),
            )
            if sorted(row_names) != sorted(texts[start:]) or len(set(row_names)) < size:
                continue
            is_sure = options.format or (side is not names and not is_numbered)
            if is_sure or (
                size > 2 and is_square_a_matrix(origin, np.nan_to_num(values * 1.0), True)
            ):
                order = [texts[start:].index(name) for name in row_names]
                rows = dense_rows(origin, values[:, order])
                return relabel(replace(rows, node_columns={"name": row_names}), "name")
    if options.format in ("matrix", "edge-index") or (
        is_numbered
        and not options.columns
        and all(x.dtype.kind in "iuf" for x in columns)
        and len(columns) > 3
    ):
        return array_rows(origin, np.column_stack(columns), options)
    header = None if is_numbered else Record(0, texts, marked=False)
    return table_rows(typed_table(origin, columns), header, options)


def array_rows(origin: str, array: Array, options: Options) -> EdgeRows:
    if array.dtype.names and array.ndim == 1:
        return frame_rows(
            origin, array.dtype.names, [array[x] for x in array.dtype.names], (), options
        )
    if array.ndim != 2 or min(array.shape) < 1 or array.size < 2 or array.dtype.kind in "cV":
        raise ValueError(
            f"{origin}: expected a real matrix, or edges of shape (m, 2), (m, 3) or (2, m), "
            f"found {array.dtype} of shape {array.shape}"
        )
    layout = options.format or ("edges" if options.columns else _layout(origin, array))
    if layout == "matrix":
        return dense_rows(origin, array)
    columns = list(array if layout == "edge-index" else array.T)
    if len(columns) < 2:
        raise ValueError(f"{origin}: expected a source and a target, found shape {array.shape}")
    return table_rows(
        typed_table(origin, columns), None, replace(options, format=options.format or "edges")
    )


def _layout(origin: str, array: Array) -> str:
    (height, width), is_numeric = array.shape, array.dtype.kind in "biuf"
    if height == width and is_numeric:
        values = np.nan_to_num(array[:100, :100] * 1.0)
        if height > 4 or (height > 2 and is_square_a_matrix(origin, values)):
            return "matrix"
        if height == 2 and not values.diagonal().any() and (values <= 1).all():
            return "matrix"
    if height == 2 and width > 3:
        return "edge-index"
    if height == 2 and not (width == 3 and is_numeric and (array[:, 2] % 1).any()):
        raise unclear(origin, EDGES, EDGE_INDEX, *[MATRIX] * (width == 2))
    if width > 3:
        raise unclear(
            origin,
            EDGES,
            EDGE_INDEX
            if height == 3
            else ("a node and its neighbours in each row", "format='adjacency'"),
        )
    return "edges"


def dense_rows(origin: str, matrix: Array) -> EdgeRows:
    if matrix.dtype.kind not in "biuf" or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"{origin}: expected a square matrix of numbers, "
            f"found {matrix.dtype} of shape {matrix.shape}"
        )
    limits.check_size(origin, len(matrix), int(np.count_nonzero(matrix)))
    sources, targets = np.nonzero(matrix)
    weights = matrix[sources, targets]
    is_missing = ~np.isfinite(weights)
    if (wrong := is_missing & (sources != targets)).any():
        place = int(sources[wrong][0]), int(targets[wrong][0])
        raise ValueError(f"{origin}: entry {place} is {matrix[place]}; write 0 for no tie")
    rows = EdgeRows(origin, tuple(range(len(matrix))), sources, targets, True, {"weight": weights})
    return rows.only(~is_missing)


def sparse_rows(origin: str, matrix: Any) -> EdgeRows:
    """Entry (u, v), if not zero, is the arc from u to v; its value is the column "weight"."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{origin}: a sparse matrix must be square, got shape {matrix.shape}")
    limits.check_size(origin, matrix.shape[0], matrix.nnz)
    given = scipy.sparse.coo_array(matrix)
    merged = given.tocsr(copy=True)
    merged.sum_duplicates()
    # Fingerprints rest on the order in which `coo_array` sums, which matters from three terms on.
    is_summed = (
        np.bincount(given.row, minlength=len(merged.indptr) - 1) > np.diff(merged.indptr) + 1
    )
    entries, again = merged.tocoo(), is_summed[given.row]
    few = scipy.sparse.coo_array(
        (given.data[again], (given.row[again], given.col[again])), given.shape
    )
    few.sum_duplicates()
    entries.data[is_summed[entries.row]] = few.data
    entries.eliminate_zeros()
    labels = tuple(range(matrix.shape[0]))
    return EdgeRows(origin, labels, entries.row, entries.col, True, {"weight": entries.data})
