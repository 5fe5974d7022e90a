"""Values that stand for nobody, such as 0 in a survey's empty slots or -1 for "no recruiter"."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence

import numpy as np

from imma_env.graphs.doubts import doubt, is_checking, note
from imma_env.graphs.labels import loosely
from imma_env.graphs.numbers import NUMBER
from imma_env.graphs.rows import EdgeRows
from imma_env.support.hints import hint

_GAPS = frozenset({"NA", "N/A", "n/a", "#N/A", "nan", "NaN", "-"})  # as programs write them
_NAMES = ("Na", "Nan", "Nil", "DK")  # which _WORDS match too
_WORDS = re.compile(
    r"#?n/?a|nan|n\.a\.|none|null|nil|nobody|no ?one|missing|unknown|refused|dk|[-.?\u2013]+"
)
_NUMBERS = re.compile(r"0+|-[0-9]+|9+[6-9]|8{2,}|7{2,}")
_ID = re.compile(r"-?[0-9]{1,18}")  # perhaps with leading zeros
_SMALLEST_HUB = 3


def codes_in_slots(
    origin: str, named: list[list[str]], people: Collection[str], given: Sequence[object] | None
) -> set[str]:
    """Return the cells of a survey that stand for nobody.

    Such a value has no row of its own, and fills the last slots or repeats within a row.

    Args:
        named: Each row's slots, blank ones included.
        people: Those who have a row.
    """
    own = set(map(loosely, people))
    cells = {cell for row in named for cell in row} - {""}
    strangers = {cell for cell in cells if loosely(cell) not in own}
    words = {cell for cell in strangers if _WORDS.fullmatch(loosely(cell)) and cell not in _NAMES}
    if given is not None:
        told = set(map(loosely, given)) - {""}
        gaps = words if is_checking() else strangers & _GAPS
        return gaps | {cell for cell in cells if loosely(cell) in told} if told else set()
    if not is_checking():
        return set()
    numbers = _odd_numbers(strangers, own | set(map(loosely, cells)))
    repeats = Counter(cell for row in named for cell in _repeated(row, strangers))
    suspects = numbers | {cell for cell, rows in repeats.items() if rows > 1}
    early = {cell for row in named for cell in _before_the_last_name(row, suspects | words)}
    suspects = {
        cell for cell in suspects if cell not in early or (repeats[cell] and cell in numbers)
    }
    words |= {cell for cell in suspects if not NUMBER.fullmatch(cell)}
    _settle(origin, sorted(words), sorted(suspects - words))
    return words


def _repeated(row: list[str], among: set[str]) -> set[str]:
    found = [cell for cell in row if cell in among]
    return {cell for cell, count in Counter(found).items() if count > 1} if found else set()


def _before_the_last_name(row: list[str], codes: set[str]) -> list[str]:
    names = [place for place, cell in enumerate(row) if cell and cell not in codes]
    return [cell for cell in row[: max(names, default=0)] if cell in codes]


def _odd_numbers(cells: Collection[str], labels: Collection[str]) -> set[str]:
    """Return those cells that look like a code, and lie outside the range of all other ids."""
    ids = [int(x) for x in labels if _ID.fullmatch(x) and not _NUMBERS.fullmatch(x)]
    lowest, highest = min(ids, default=1), max(ids, default=0)
    codes = (cell for cell in cells if _NUMBERS.fullmatch(loosely(cell)) and len(cell) < 20)
    return {cell for cell in codes if not lowest < int(loosely(cell)) < highest}


def without_nobody(rows: EdgeRows, given: Sequence[object] | None) -> EdgeRows:
    """Take the codes out of an edge list."""
    labels = rows.labels
    told = set(map(loosely, given or ())) - {""}
    suspects = possible_codes(labels) if is_checking() and (told or given is None) else []
    codes = [node for node in suspects if _is_a_gap(rows, node)]
    doubtful = [] if told else [x for x in suspects if x not in codes and _may_be_a_code(rows, x)]
    _settle(rows.origin, [str(labels[x]) for x in codes], [str(labels[x]) for x in doubtful])
    if told:
        codes += [node for node, label in enumerate(labels) if loosely(label) in told]
    return rows.without(codes) if codes else rows


def possible_codes(labels: Sequence[Hashable]) -> list[int]:
    """Return the nodes whose labels look like a code. Among very few, a number or NA does not."""
    are_few = len(labels) < 5
    if labels and isinstance(labels[0], str):
        short = {x: loosely(label) for x, label in enumerate(labels) if len(str(label)) < 8}
        words = [node for node, text in short.items() if _WORDS.fullmatch(text)]
        if are_few:
            return [node for node in words if labels[node] != "NA"]
        return words + [node for node, text in short.items() if _NUMBERS.fullmatch(text)]
    if are_few:
        return []
    ends = sorted({0, 1, 2, len(labels) - 2, len(labels) - 1})  # of the sorted integers
    odd = _odd_numbers([str(labels[node]) for node in ends], [str(labels[2]), str(labels[-3])])
    return [node for node in ends if str(labels[node]) in odd]


def _is_at_one_end(rows: EdgeRows, node: int) -> bool:
    """The centre of a star does not count, since no tie would be left without it."""
    as_source, as_target = rows.sources == node, rows.targets == node
    return bool(as_source.any() != as_target.any() and not (as_source | as_target).all())


def _other_labels(rows: EdgeRows, node: int) -> list[str]:
    others = [loosely(label) for label in rows.labels[:500] if label != rows.labels[node]]
    return [text for text in others if not _WORDS.fullmatch(text)]


def _is_a_gap(rows: EdgeRows, node: int) -> bool:
    """Tell whether a word such as N/A stands at one end only, and is no name like the others."""
    label = str(rows.labels[node])
    if not _WORDS.fullmatch(loosely(label)) or not _is_at_one_end(rows, node):
        return False
    others = _other_labels(rows, node)
    if all(map(_ID.fullmatch, others)):
        return True
    is_like_a_country = label == "NA" and all(len(text) == 2 and text.isalpha() for text in others)
    return label not in _NAMES and not is_like_a_country


def _may_be_a_code(rows: EdgeRows, node: int) -> bool:
    text = loosely(rows.labels[node])
    if not _is_at_one_end(rows, node):  # None may be a name, but N/A cannot
        return bool(_WORDS.fullmatch(text)) and not text.isalpha()
    ids = [int(each) for each in _other_labels(rows, node) if _ID.fullmatch(each)]
    if text.startswith("-") and ids and sum(each < 0 for each in ids) < min(3, len(ids) / 2):
        return True
    as_target = rows.targets == node
    partners = rows.sources[as_target] if as_target.any() else rows.targets[rows.sources == node]
    if len(partners) < _SMALLEST_HUB:
        return False
    if not ids or not text.isdecimal():
        return True
    last = [int(x) for x in map(str, rows.labels[-3:]) if x.isdecimal() and x != text]
    if min(abs(int(text) - each) for each in ids + last) > 10:
        return True
    # A row with a code is its source's only row, or the only kind of row that repeats.
    is_exclusive = np.isin(rows.sources, partners).sum() == len(partners)
    repeats = len(set(partners.tolist())) < len(partners) and not _repeat(rows, ~as_target)
    return bool(as_target.any() and (is_exclusive or repeats))


def _repeat(rows: EdgeRows, among: np.ndarray) -> bool:
    pairs = rows.sources[among].astype(np.int64) * len(rows.labels) + rows.targets[among]
    return len(np.unique(pairs)) < len(pairs)


def _settle(origin: str, codes: list[str], doubtful: list[str]) -> None:
    if doubtful:
        problem = f"{origin}: {doubtful[0]!r} looks like a code for nobody"
        if_so, if_not = hint(nobody=doubtful + codes), hint(nobody=codes or [""])
        doubt(problem, f"pass {if_so}", f"{if_not} if it is not")
    if codes:
        note(f"left out {', '.join(map(repr, codes))} as nobody")
