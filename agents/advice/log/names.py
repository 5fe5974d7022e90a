"""Finds the person whom a log's cell names."""

import difflib
from collections.abc import Hashable, Sequence

from agents.advice.log.dates import is_date
from agents.support.files import from_text
from imma_env.graphs.labels import LabelIndex, loosely


class NameIndex:
    """Finds a node by its name as someone has typed it again, where only one can be meant."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.labels = labels
        self._exact = LabelIndex(labels)
        self._loose: dict[str, list[int]] = {}
        for node, label in enumerate(labels):
            self._loose.setdefault(loosely(label), []).append(node)
        self._has_numbers = any(not _has_letters(text) for text in self._loose)
        self._has_words = any(map(_has_letters, self._loose))

    def find(self, cell: str) -> int | None:
        for spelling in (cell, from_text(cell)):
            if (node := self._exact.find(spelling)) is not None:
                return node
        nodes = self._loose.get(loosely(cell), [])
        return nodes[0] if len(nodes) == 1 else None

    def could_be_mistyped(self, cell: str) -> bool:
        """Tell whether a cell is of the labels' kind, a word or a number, even if it is none."""
        if self.find(cell) is not None:
            return True
        if not cell or is_date(cell):
            return False
        is_like_a_number = any(map(str.isdigit, cell))
        return (self._has_words and _has_letters(cell)) or (self._has_numbers and is_like_a_number)

    def is_near(self, cell: str) -> bool:
        """Tell whether a cell is a label but for a slip or two."""
        return bool(difflib.get_close_matches(loosely(cell), self._loose, n=1, cutoff=0.65))

    def unknown(self, cell: str) -> str:
        """Say why a name was not found."""
        if nodes := self._loose.get(loosely(cell)):
            names = " or ".join(repr(self.labels[node]) for node in nodes)
            return f"{cell!r} could be {names}; spell it as the graph does"
        return self._exact.unknown(cell)


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))
