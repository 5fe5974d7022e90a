"""Rows that say "no tie", as where every pair is listed with a 0 or a 1."""

import numpy as np

from imma_env.graphs.doubts import doubt, note
from imma_env.graphs.labels import heading
from imma_env.graphs.numbers import check_column, parse_numbers
from imma_env.graphs.readers.tabular.vocabulary import TIE, ZERO_IS_A_VALUE
from imma_env.graphs.rows import Column, EdgeRows
from imma_env.support.arrays import Array
from imma_env.support.checks import unknown_name
from imma_env.support.hints import hint

_WORDS = {"yes": "1", "y": "1", "true": "1", "no": "0", "n": "0", "false": "0", "": "0"}


def drop_non_ties(rows: EdgeRows, ties: str | bool | None) -> EdgeRows:
    """Drop the rows with 0 in the column `ties`. None looks for one, and False keeps all."""
    if isinstance(ties, str):
        if ties not in rows.columns:
            raise ValueError(f"{rows.origin}: ties: {unknown_name('column', ties, rows.columns)}")
        values = _numbers(rows.columns[ties])
        check_column(rows.columns[ties], ~np.isnan(values), ties, "a number, yes or no", rows.where)
        return rows.only(values != 0)
    if ties is False:
        return rows
    is_dense = _lists_all_pairs(rows)
    for name, column in rows.columns.items():
        is_named = bool(TIE.fullmatch(heading(name)))
        if ZERO_IS_A_VALUE.fullmatch(heading(name)) or not (is_named or is_dense):
            continue
        values = _numbers(column)
        if not is_named and not isinstance(column, np.ndarray) and "" in column:
            continue  # an optional value, which says nothing of the tie
        zeros = int(((values == 0) & (rows.sources != rows.targets)).sum())
        if not zeros or (values < 0).any() or not (values > 0).any():
            continue
        is_number = ~np.isnan(values)
        is_binary = bool(np.isin(values[is_number], (0, 1)).all())
        if is_named or is_binary or (zeros > 1 and zeros >= len(values) / 10):
            expected = f"a number, with 0 for no tie (pass {hint(ties=False)} if all are edges),"
            check_column(column, is_number, name, expected, rows.where)
            if not is_named and len(rows.columns) > 1:
                problem = f"{rows.origin}: {zeros:,} rows have 0 as {name!r}"
                advice = f"pass {hint(ties=name)} if that means no tie"
                doubt(problem, advice, f"else {hint(ties=False)}")
            note(f"left out {zeros:,} rows with 0 as {name!r}")
            return rows.only(values != 0)
    return rows


def _numbers(column: Column) -> Array:
    if isinstance(column, np.ndarray):
        return parse_numbers(column)
    words = ("" if cell is None else str(cell).casefold() for cell in column)
    return parse_numbers([_WORDS.get(word, word) for word in words])


def _lists_all_pairs(rows: EdgeRows) -> bool:
    """In either order or in both, or each of some nodes with each of the others."""
    nodes = len(rows.labels)
    count = len(rows.sources)
    if not rows.columns or nodes < 3 or count < max(6, nodes):
        return False
    senders = len(np.flatnonzero(np.bincount(rows.sources)))
    receivers = len(np.flatnonzero(np.bincount(rows.targets)))
    needed = min(nodes * (nodes - 1) // 2, senders * (receivers - 1)) * 0.9
    if min(senders, receivers) < 2 or count < needed:
        return False
    apart = rows.sources != rows.targets
    pairs = rows.sources[apart].astype(np.int64) * nodes + rows.targets[apart]
    return bool(len(np.unique(pairs)) >= needed)
