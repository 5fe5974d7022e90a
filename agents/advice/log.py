"""A campaign's log, as a person keeps it: a row for each event, with a name and an answer."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import partial
from typing import Any

from imma_env.graphs.labels import LabelIndex, heading
from imma_env.graphs.readers.headed import LABEL_HEADINGS, read_headed
from imma_env.graphs.readers.tabular.records import Record
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.text import Text, excerpt

_ANSWERS = {x: y for y in ("yes", "no", "reached") for x in (y, y[0])} | {
    "true": "yes",
    "false": "no",
}
del _ANSWERS["r"]  # which may as well be a refusal
_NAME_HEADINGS = (*LABEL_HEADINGS, "person", "who")
_ANSWER_HEADINGS = ("answer", "response", "reply", "result", "outcome", "event", "status")


def read_log(
    source: Any, labels: Sequence[Hashable], encoding: str | None = None
) -> tuple[list[Hashable], Counter[Hashable]]:
    """Return who has the message, and how often each was asked."""
    index = LabelIndex(labels)

    def find(cell: str) -> int | None:  # also as `--out` spells a name that looks like a formula
        return index.find(cell.removeprefix("'") if index.find(cell) is None else cell)

    table, header = read_headed(
        source, "log", ("log", "campaign"), encoding, partial(_header, find), 1
    )
    if not len(table):
        return [], Counter()
    answers = _column(table, header, _ANSWER_HEADINGS, lambda x: _ANSWERS.get(x.casefold()), -1)
    names = _column(table, header, _NAME_HEADINGS, find, answers)
    active: dict[Hashable, None] = {}
    trials: Counter[Hashable] = Counter()
    for row, (name, cell) in enumerate(
        zip(table.columns[names], table.columns[answers], strict=True)
    ):
        if (node := find(name)) is None:
            raise ValueError(f"{table.where(row)}: {index.unknown(name)}")
        if (answer := _ANSWERS.get(cell.casefold())) is None:
            raise ValueError(
                f"{table.where(row)}: unknown answer {excerpt(cell)}; write yes, no, or reached "
                "for someone who got the message unasked"
            )
        if answer != "reached":
            if labels[node] in active:
                already = f"{labels[node]!r} is asked though listed above as having the message"
                assumed = "assuming that they have it, and that the trial was paid for"
                warnings.warn(f"{table.where(row)}: {already}; {assumed}", stacklevel=2)
            trials[labels[node]] += 1
        if answer != "no":
            active[labels[node]] = None
    return list(active), trials


def _header(find: Callable[[str], int | None], text: Text, head: list[Record]) -> Record:
    """The events start at the first row with a name or an answer. A header is optional."""
    above: Record | None = None
    for place, record in enumerate(head):
        is_answered = any(cell.casefold() in _ANSWERS for cell in record.cells)
        is_named = any(heading(cell) in _ANSWER_HEADINGS for cell in record.cells)
        is_wide = sum(map(bool, record.cells)) > 1
        if is_named and is_wide and not is_answered:
            return record
        if is_answered or (not record.marked and any(find(x) is not None for x in record.cells)):
            width = max(len(x.cells) for x in head[place:])
            cells = (above.cells if above else []) + [""] * width
            return Record(
                record.line - 1, [x or f"{i + 1}" for i, x in enumerate(cells[:width])], False
            )
        above = record if is_wide else None
    if len(head) > 1:
        raise text.error(head[0].line, "expected a name and an answer in each row, such as ann,yes")
    return head[0] if head else Record(0, ["name", "answer"], False)


def _column(
    table: CellTable,
    header: Record,
    headings: Collection[str],
    read: Callable[[str], Any],
    taken: int,
) -> int:
    """Among the columns so headed, or else among all, take the one that reads best."""
    free = [i for i in range(len(table.columns)) if i != taken]
    named = [i for i in free if heading(header.cells[i]) in headings]
    values = {i: tuple(map(read, table.columns[i])) for i in named or free}
    if not values:
        raise ValueError(f"{table.where(0)}: expected a name and an answer, such as ann,yes")
    best = min(values, key=lambda i: values[i].count(None))
    for other, cells in values.items():
        if None not in cells and cells != values[best]:
            what = "answer" if taken < 0 else "name"
            raise ValueError(
                f"{table.text.origin}: columns {header.cells[best]!r} and {header.cells[other]!r} "
                f"could both hold the {what}s; head the right one {what!r}, and rename the other"
            )
    return best
