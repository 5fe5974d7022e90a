"""Cells that name several nodes at once, such as `ann,"bob; cy"`."""

import numpy as np

from imma_env.graphs.rows import Column

_SEPARATORS = (";", "|", ",", " ")
_AROUND_A_NAME = " '\"[]{}"


def find_separator(plain: Column, suspected: Column) -> str | None:
    """Return the mark that divides the `suspected` cells into nodes, if they seem to be lists.

    They do if no `plain` label has that mark, and their parts are mostly among those labels.
    """
    if isinstance(suspected, np.ndarray):
        return None
    known = set(map(str, plain))
    others = set(suspected) - known
    for separator in _SEPARATORS:
        lists = [split_cell(cell, separator) for cell in others if separator in cell]
        lists = [parts for parts in lists if len(parts) > 1]
        if not lists or any(separator in label for label in known):
            continue
        hits = [len(known.intersection(parts)) for parts in lists]
        lists_with_a_node = np.count_nonzero(hits)
        if 2 * lists_with_a_node >= len(lists) and sum(hits) > 1:
            return separator
    return None


def split_cell(cell: str, separator: str | None) -> list[str]:
    """Return the names in a cell. With no separator, the cell is one name."""
    if separator is None:
        return [cell]
    parts = (part.strip(_AROUND_A_NAME) for part in cell.split(separator))
    return [part for part in parts if part]
