"""Tables and arrays whose cells have types: pandas, Parquet and NumPy."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from imma_env.graphs import limits
from imma_env.graphs.ambiguity import ADJACENCY, EDGE_INDEX, EDGES, MATRIX, AmbiguousSourceError
from imma_env.graphs.labels import label_text
from imma_env.graphs.naming import relabel
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.readers.tabular.declarations import Declared
from imma_env.graphs.readers.tabular.edges import table_rows
from imma_env.graphs.readers.tabular.footers import without_margins
from imma_env.graphs.readers.tabular.matrices import is_square_a_matrix
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.tabular.typed_matrices import dense_rows
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import Column, EdgeRows
from imma_env.support.arrays import Array


def cell_text(value: Any) -> str:
    """Spell a cell as a CSV file would."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    return str(value).strip()


def frame_rows(
    origin: str,
    names: Sequence[Any],
    columns: Sequence[Array],
    index: Sequence[Any],
    options: ReadOptions,
) -> EdgeRows:
    """Read named columns as a matrix, as a plain array if they are only numbered, or as edges."""
    if len(columns) < 2 or not len(columns[0]):
        raise ValueError(
            f"{origin}: expected rows with a source and a target, found columns {list(names)!a:.60}"
        )
    may_be_matrix = options.format in (None, "matrix") and not options.columns
    if may_be_matrix and (rows := _named_matrix_rows(origin, names, columns, index, options)):
        return rows
    is_wide_array = len(columns) > 3 and all(column.dtype.kind in "iuf" for column in columns)
    is_plain_array = _are_numbered(names) and is_wide_array and not options.columns
    if options.format in ("matrix", "edge-index") or is_plain_array:
        return array_rows(origin, np.column_stack(columns), options)
    header = None if _are_numbered(names) else Record(0, list(map(label_text, names)), marked=False)
    return table_rows(_typed_table(origin, columns), header, options)


def _are_numbered(names: Sequence[Any]) -> bool:
    return list(map(label_text, names)) == [str(number) for number in range(len(names))]


def _named_matrix_rows(
    origin: str,
    names: Sequence[Any],
    columns: Sequence[Array],
    index: Sequence[Any],
    options: ReadOptions,
) -> EdgeRows | None:
    """Read a matrix whose rows are named by the index, by the first column, or like the columns."""
    for side, first in ((index, 0), (columns[0], 1), (names, 0)):
        column_names = list(map(label_text, names[first:]))
        size = len(column_names)
        if len(columns[0]) != size or any(
            each.dtype.kind not in "biuf" for each in columns[first:]
        ):
            continue
        row_names = [label_text(cell_text(name)) for name in side]
        if sorted(row_names) != sorted(column_names) or len(set(row_names)) < size:
            continue
        values = np.column_stack(columns[first:])
        is_sure = options.format or (side is not names and not _are_numbered(names))
        if is_sure or (size > 2 and is_square_a_matrix(origin, _as_numbers(values), True)):
            order = [column_names.index(name) for name in row_names]
            rows = dense_rows(origin, values[:, order])
            rows = relabel(replace(rows, node_columns={"name": row_names}), "name")
            return without_margins(rows, row_names)
    return None


def array_rows(origin: str, array: Array, options: ReadOptions) -> EdgeRows:
    """Read an array as a matrix, or as edges in its rows or in its columns."""
    if array.dtype.names and array.ndim == 1:
        columns = [array[name] for name in array.dtype.names]
        return frame_rows(origin, array.dtype.names, columns, (), options)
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
    return table_rows(_typed_table(origin, columns), None, options, Declared(is_edge_list=True))


def _layout(origin: str, array: Array) -> str:
    height, width = array.shape
    is_numeric = array.dtype.kind in "biuf"
    if height == width and is_numeric:
        values = _as_numbers(array[:100, :100])
        if height > 4 or (height > 2 and is_square_a_matrix(origin, values)):
            return "matrix"
        if height == 2 and not values.diagonal().any() and (values <= 1).all():
            return "matrix"
    if height == 2:
        if width > 3:
            return "edge-index"
        if width == 2:
            raise AmbiguousSourceError(origin, EDGES, EDGE_INDEX, MATRIX)
        has_weights = width == 3 and is_numeric and (array[:, 2] % 1).any()
        if not has_weights:
            raise AmbiguousSourceError(origin, EDGES, EDGE_INDEX)
    if width > 3:
        raise AmbiguousSourceError(origin, EDGES, EDGE_INDEX if height == 3 else ADJACENCY)
    return "edges"


def _as_numbers(values: Array) -> Array:
    return np.nan_to_num(values.astype(float))


def _typed_table(origin: str, columns: Sequence[Array]) -> CellTable:
    """Keep the columns of numbers, and spell all others. Rows count from 0, as in their source."""
    limits.check_size(origin, arcs=len(columns[0]))
    kept: list[Column] = []
    for column in columns:
        fits_int64 = column.dtype.kind == "u" and column.max(initial=0) < 2**63
        is_number = column.dtype.kind in "if" or fits_int64
        kept.append(column if is_number else [cell_text(value) for value in column])
    return CellTable(Text(origin, "", unit="row"), kept, int)
