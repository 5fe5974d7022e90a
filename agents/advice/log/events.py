"""Adding up a log's rows to who said what."""

import warnings
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from agents.advice.log.answers import Answer
from agents.advice.log.rows import Row


@dataclass
class Log:
    """What has happened in a campaign, by label.

    Attributes:
        accepted: Who said yes.
        reached: Who is known to have got the message without saying yes.
        pending: Who was asked and has not answered yet.
        trials: How often each was asked, a pending trial included.
        columns: Says in words which columns were read, and how.
        excluded: Who must not be asked again, but may hear the message and pass it on.
        gone: Who is never asked, is not counted, and passes nothing on from now.
    """

    accepted: list[Hashable] = field(default_factory=list)
    reached: list[Hashable] = field(default_factory=list)
    pending: list[Hashable] = field(default_factory=list)
    trials: dict[Hashable, int] = field(default_factory=dict)
    columns: str = ""
    excluded: list[Hashable] = field(default_factory=list)
    gone: list[Hashable] = field(default_factory=list)

    def __str__(self) -> str:
        noes = sum(self.trials.values()) - len(self.accepted) - len(self.pending)
        refusing = len(self.trials.keys() - {*self.accepted, *self.pending})
        retries = f" ({noes:,} noes in all)" if noes != refusing else ""
        barred = {"excluded": self.excluded, "gone": self.gone}
        return (
            f"{len(self.accepted):,} said yes, {refusing:,} said no{retries}, "
            f"{len(self.pending):,} pending, {len(self.reached):,} reached"
        ) + "".join(f", {len(people):,} {name}" for name, people in barred.items() if people)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """A log that was pickled before a field existed gets that field's default."""
        vars(self).update(vars(Log()), **attributes)


def add_up(rows: Iterable[Row]) -> Log:
    """Return what these rows come to, if they happened in this order."""
    ledger = _Ledger()
    for row in rows:
        ledger.add(row)
    return ledger.log()


class _Ledger:
    """What the rows so far have said."""

    def __init__(self) -> None:
        self._trials: Counter[Hashable] = Counter()
        # Dicts, as sets that keep their order.
        self._who: dict[Answer, dict[Hashable, None]] = {answer: {} for answer in Answer}
        self._counted: set[Hashable] = set()  # who has had a row with a count above 1

    def log(self) -> Log:
        who = self._who
        return Log(
            accepted=list(who[Answer.YES]),
            reached=[label for label in who[Answer.REACHED] if label not in who[Answer.YES]],
            pending=list(who[Answer.PENDING]),
            trials=dict(self._trials),
            excluded=[label for label in who[Answer.EXCLUDED] if label not in who[Answer.GONE]],
            gone=list(who[Answer.GONE]),
        )

    def add(self, row: Row) -> None:
        self._check_count(row)
        self._check_numbering(row)
        for attempt, answer in enumerate(row.trials):
            self._add_trial(row, answer, may_settle=attempt == 0)
        for mark in row.marks:
            self._who[mark][row.label] = None

    def _add_trial(self, row: Row, answer: Answer, may_settle: bool) -> None:
        """With `may_settle`, it may be the answer to a pending trial above."""
        label, who = row.label, self._who
        settles = may_settle and label in who[Answer.PENDING]
        if answer is Answer.PENDING and (settles or label in who[Answer.YES]):
            earlier = "pending already" if settles else "has accepted"
            raise ValueError(
                f"{row.where}: {label!r} is pending here and {earlier} above; keep the rows in the "
                "order of events, and write no for a trial that got no answer"
            )
        if not settles:
            self._warn_if_not_to_be_asked(row)
            self._trials[label] += 1
        who[Answer.PENDING].pop(label, None)
        who[answer][label] = None

    def _warn_if_not_to_be_asked(self, row: Row) -> None:
        asked = f"{row.where}: {row.label!r} is asked though listed above as"
        if row.label in self._who[Answer.YES] or row.label in self._who[Answer.REACHED]:
            assumption = "assuming that they have it, and the trial was paid for"
            warnings.warn(f"{asked} having the message; {assumption}", stacklevel=6)
        for mark in (Answer.EXCLUDED, Answer.GONE):
            if row.label in self._who[mark] and mark not in row.marks:
                assumption = "the answer counts, and they stay so unless you take that row out"
                warnings.warn(f"{asked} {mark.value}; {assumption}", stacklevel=6)

    def _check_count(self, row: Row) -> None:
        if row.total is None:
            return
        if row.label in self._counted or (row.total.value > 1 and self._trials[row.label]):
            raise ValueError(
                f"{row.where}: {row.label!r} has several rows, so {row.total.heading} could be a "
                "total or count that row alone; keep one row for each person, or remove the column"
            )
        if row.total.value > 1:
            self._counted.add(row.label)

    def _check_numbering(self, row: Row) -> None:
        """A row that calls itself a later trial must have rows for the earlier ones."""
        if row.earlier is None or not row.trials:
            return
        earlier = self._trials[row.label] - (row.label in self._who[Answer.PENDING])
        found = f"the rows above have {earlier} trials of {row.label!r}"
        problem = f"{row.earlier.heading}, but {found}"
        if row.earlier.value > earlier:
            way_on = "add a row for each, or rename the column"
            if row.is_of_a_wave:
                way_on = "give the earlier waves' files too, and before this one"
            raise ValueError(f"{row.where}: {problem}; {way_on}")
        if row.earlier.value < earlier and row.is_of_a_wave:
            raise ValueError(
                f"{row.where}: {problem}; if this answer stands there too, keep one, and otherwise "
                "correct the number"
            )
