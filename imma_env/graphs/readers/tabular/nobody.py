"""Values that stand for nobody, such as 0 in a survey's empty slots or -1 for "no recruiter"."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Hashable, Sequence

import numpy as np

from imma_env.graphs.labels import loosely
from imma_env.graphs.rows import EdgeRows

_GAPS = frozenset({"NA", "N/A", "n/a", "#N/A", "nan", "NaN", "-"})  # as programs write them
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
    codes = strangers & _GAPS
    if given is not None:
        told = set(map(loosely, given)) - {""}
        return codes | {cell for cell in cells if loosely(cell) in told} if told else set()
    words = {cell for cell in strangers - codes if _WORDS.fullmatch(loosely(cell))}
    numbers = _odd_numbers(strangers, own | set(map(loosely, cells)))
    repeats = Counter(cell for row in named for cell in _repeated(row, strangers))
    suspects = words | numbers | {cell for cell, rows in repeats.items() if rows > 1}
    early = {cell for row in named for cell in _before_the_last_name(row, suspects | codes)}
    # Where other rows just end, a number that comes last may well be a person.
    is_padded = len(set(map(len, named))) == 1 and all(map(all, named))
    for cell in sorted(suspects - codes):
        is_last, looks_like_one = cell not in early, cell in words or cell in numbers
        is_sure = is_last or looks_like_one if repeats[cell] else is_last and is_padded
        if is_sure or cell in words:
            codes.add(cell)
        if cell in codes or is_last:
            _say(origin, cell, "has no row of its own", is_dropped=cell in codes)
    return codes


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
    """Take the codes out of an edge list. The other end of such a row stays, as a person."""
    if given is None:
        codes = [node for node in _suspects(rows.labels) if _is_a_code(rows, node)]
    else:
        told = set(map(loosely, given))
        codes = [node for node, label in enumerate(rows.labels) if loosely(label) in told]
    if not codes:
        return rows
    rows = rows.only(~np.isin(rows.sources, codes) & ~np.isin(rows.targets, codes))
    return rows.retyped(np.delete(np.arange(len(rows.labels)), codes).tolist())


def _suspects(labels: Sequence[Hashable]) -> list[int]:
    if len(labels) < 5:  # too few to tell what is odd among them
        return []
    if isinstance(labels[0], int):  # then they are sorted, and a code is at either end
        ends = sorted({0, 1, 2, len(labels) - 2, len(labels) - 1})
        odd = _odd_numbers([str(labels[node]) for node in ends], [str(labels[2]), str(labels[-3])])
        return [node for node in ends if str(labels[node]) in odd]
    short = ((node, loosely(label)) for node, label in enumerate(labels) if len(str(label)) < 8)
    return [node for node, text in short if _WORDS.fullmatch(text) or _NUMBERS.fullmatch(text)]


def _is_a_code(rows: EdgeRows, node: int) -> bool:
    """A code stands at one end only. Where it may yet be a person, it is kept with a warning."""
    as_source, as_target = rows.sources == node, rows.targets == node
    if as_source.any() == as_target.any() or as_source.all() or as_target.all():
        return False
    text, labels = loosely(rows.labels[node]), rows.labels
    others = [loosely(label) for label in labels[:500]]
    others = [each for each in others if each != text and not _WORDS.fullmatch(each)]
    ids = [int(each) for each in others if _ID.fullmatch(each)]
    are_ids = len(ids) == len(others) and sum(each < 0 for each in ids) < min(3, len(ids) / 2)
    is_sure = are_ids and not text.isdecimal()
    partners = rows.sources[as_target] if as_target.any() else rows.targets[as_source]
    is_hub = len(partners) >= _SMALLEST_HUB and not is_sure
    if is_hub and ids and text.isdecimal():
        last = [int(x) for x in map(str, labels[-3:]) if x.isdecimal() and x != text]
        nearest = min(abs(int(text) - each) for each in ids + last)
        # Those who name nobody name no one else, or name nobody more than once.
        is_exclusive = np.isin(rows.sources, partners).sum() == len(partners)
        repeats = len(set(partners.tolist())) < len(partners) and not _repeat(rows, ~as_target)
        is_hub = nearest > 10 or (as_target.any() and (is_exclusive or repeats))
    if is_sure or is_hub:
        _say(rows.origin, str(labels[node]), "stands at one end only", is_dropped=is_sure)
    return is_sure


def _repeat(rows: EdgeRows, among: np.ndarray) -> bool:
    pairs = rows.sources[among].astype(np.int64) * len(rows.labels) + rows.targets[among]
    return len(np.unique(pairs)) < len(pairs)


def _say(origin: str, code: str, evidence: str, is_dropped: bool) -> None:
    reading = "is left out" if is_dropped else "is read as a node"
    warnings.warn(
        f"{origin}: {code!r} looks like a code for nobody and {evidence}. It {reading}; pass "
        f"nobody=[{code!r}] with any other codes, or nobody=[''] if it is a person",
        stacklevel=3,
    )
