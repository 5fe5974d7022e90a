"""Node labels: their canonical order, and finding a node by one."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from imma_env.graphs.doubts import as_written, doubt
from imma_env.support.arrays import Array

INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_SCIENTIFIC = re.compile(r"[1-9](\.[0-9]+)?e\+[0-9]{2}")
WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0)?")  # pandas writes 7.0 in a column with gaps
_FORMATTED_INTEGER = re.compile(r"[0-9]+[.,]0+|[0-9]{1,3}([., ][0-9]{3})+|[0-9.]+E\+[0-9]+")


def label_text(label: object) -> str:
    """Spell a label so that forms which look alike are equal."""
    text = str(label)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")
    return text


def loosely(label: object) -> str:
    """Reduce a label to what stays when it is typed again: no letter case, spacing or final .0."""
    text = " ".join(label_text(label).casefold().split())
    return re.sub(r"^([0-9]+)[.,]0$", r"\1", text)


def heading(cell: str) -> str:
    """Reduce a column's name, so that "Max Trials" and "max_trials" are the same."""
    return re.sub(r"[\W_]", "", cell.casefold())


def typed_labels(texts: Sequence[str]) -> Sequence[Hashable]:
    """Turn a file's labels into integers if all are, and no spelling such as 007 is lost."""
    return [int(text) for text in texts] if all(map(PLAIN_INTEGER.fullmatch, texts)) else texts


def respelled(texts: list[str]) -> list[str]:
    """Among plain integers, R's 1e+05 is 100000."""
    odd = {text for text in texts if not PLAIN_INTEGER.fullmatch(text)}
    if len(odd) == len(texts) or not all(map(_SCIENTIFIC.fullmatch, odd)):
        return texts
    return [f"{Decimal(text):f}" if text in odd else text for text in texts]


def without_slips(name: str) -> str:
    """Drop letter case, spacing, forms such as full-width letters, and a final full stop."""
    words = unicodedata.normalize("NFKC", name).casefold().split()
    return " ".join(words).removesuffix(".")


def two_spellings(names: Iterable[str]) -> tuple[int, str] | None:
    """Find the first name that may be an earlier one mistyped: its place, and how they differ."""
    seen: dict[str, str] = {}
    for place, name in enumerate(names):
        other = seen.setdefault(without_slips(name), name)
        if other != name:
            return place, f"{other!r} and {name!r} differ only in {_difference(other, name)}"
    return None


def _difference(one: str, other: str) -> str:
    if one.split() == other.split():
        return "spaces"
    if one.casefold().split() == other.casefold().split():
        return "letter case"
    return "a final full stop or the form of their letters"


def check_spellings(origin: str, labels: Sequence[Any]) -> None:
    """One node may have become two, by a slip in typing its label."""
    if not labels or not isinstance(labels[0], str):
        return
    if found := two_spellings(map(str, labels)):
        _, problem = found
        doubt(f"{origin}: {problem}", "if they are one, spell them alike", as_written())


def check_formatting(origin: str, labels: Sequence[Any]) -> None:
    """A spreadsheet may turn the id 1300 into 1300.0 or 1,300, in some rows or in all."""
    if not labels or not isinstance(labels[0], str):
        return
    others = [label for label in labels if not label.isdigit()]
    if others and all(map(_FORMATTED_INTEGER.fullmatch, others)):
        problem = f"{origin}: labels such as {others[0]!r} look like formatted numbers"
        doubt(problem, "write ids as plain integers", as_written())


def _sort_keys(labels: Sequence[Any]) -> Sequence[Any]:
    """Numbers and tuples of integers sort as they are, and all else by its text."""
    if all(isinstance(label, int | Real) for label in labels):
        return labels
    if all(map(_is_tuple_of_integers, labels)):
        return labels
    texts = [str(label) for label in labels]
    whole = [text.removesuffix(".0") for text in texts]
    are_numeric = all(map(INTEGER.fullmatch, whole))
    return [
        (int(digits) if are_numeric else 0, text, type(label).__name__)
        for digits, text, label in zip(whole, texts, labels, strict=True)
    ]


def _is_tuple_of_integers(label: object) -> bool:
    return isinstance(label, tuple) and all(isinstance(part, int) for part in label)


def sort_labels(labels: Sequence[Hashable]) -> tuple[tuple[Hashable, ...], Array]:
    """Return the labels in node order, and the node number of each original position."""
    order = sorted(range(len(labels)), key=_sort_keys(labels).__getitem__)
    numbers = np.empty(len(labels), np.int32)
    numbers[order] = np.arange(len(labels))
    plain = (labels[position] for position in order)
    return tuple(each.item() if isinstance(each, np.generic) else each for each in plain), numbers


def number_integers(values: Array) -> tuple[tuple[int, ...], Array]:
    """Return the distinct integers in order, and each value's place among them."""
    if len(values) and values.min() >= 0 and values.max() < 8 * len(values):
        present = np.zeros(values.max() + 1, bool)
        present[values] = True
        places = np.cumsum(present, dtype=np.int32) - 1
        return tuple(np.flatnonzero(present).tolist()), places[values]
    distinct, inverse = np.unique(values, return_inverse=True)
    return tuple(distinct.tolist()), inverse


class LabelIndex:
    """Finds nodes by label. The label 7 is also found as "7", as a table spells it."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self._labels = labels

    @cached_property
    def _nodes(self) -> dict[Hashable, int]:
        """Made when first needed, since it is slow on a large graph and most lists are empty."""
        by_text = {label_text(label): node for node, label in enumerate(self._labels)}
        return by_text | {label: node for node, label in enumerate(self._labels)}

    def __len__(self) -> int:
        return len(self._labels)

    def counts_from(self, first: int) -> bool:
        return list(self._labels) == list(range(first, first + len(self)))

    def find(self, label: Hashable) -> int | None:
        """Return the node of a label, or None."""
        node = self._nodes.get(label)
        if node is None:
            node = self._nodes.get(label_text(label))
        if node is None and (whole := WHOLE.fullmatch(str(label))):
            node = self._nodes.get(whole[1], self._nodes.get(f"{whole[1]}.0"))
        return node

    def unknown(self, label: object) -> str:
        """Say that a label is not found, and which comes nearest."""
        texts = {known.casefold(): known for known in self._nodes if isinstance(known, str)}
        nearest = difflib.get_close_matches(label_text(label).casefold(), texts, n=1, cutoff=0.4)
        advice = f"did you mean {texts[nearest[0]]!r}?" if nearest else "spell it as the graph does"
        return f"unknown label {label!r}; {advice}"

    def find_all(self, argument: str, labels: Iterable[Any]) -> list[int]:
        """Return the node of each label of an argument, which may name none twice."""
        if isinstance(labels, str | bytes | Mapping) or not isinstance(labels, Iterable):
            raise ValueError(f"{argument} must be a list of labels, got {labels!r:.60}")
        nodes: dict[int, None] = {}
        for given in labels:
            label = given.item() if isinstance(given, np.generic) else given
            node = self.find(label) if isinstance(label, Hashable) else None
            if node is None:
                raise ValueError(f"{argument}: {self.unknown(label)}")
            if node in nodes:
                raise ValueError(f"{argument}: label {label!r} is given twice; keep one")
            nodes[node] = None
        return list(nodes)
