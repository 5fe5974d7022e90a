"""`read_log`: from a log's rows to who said what."""

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from agents.advice.log.columns import Choice, ColumnChooser, Columns, find_header
from agents.advice.log.words import Answer, NameIndex, Role, answer_of, is_date
from imma_env.graphs.labels import loosely
from imma_env.graphs.readers.headed import read_headed
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.text import excerpt
from imma_env.problem.instance import Instance, check_instance

_MOST_TRIALS = 10_000  # in one row; a larger number is a phone's or a date's


@dataclass
class Log:
    """What has happened in a campaign, by label.

    Attributes:
        accepted: Who said yes.
        reached: Who is known to have got the message without saying yes.
        pending: Who was asked and has not answered yet.
        trials: How often each was asked, a pending trial included.
        columns: Says in words which columns were read, and how.
    """

    accepted: list[Hashable] = field(default_factory=list)
    reached: list[Hashable] = field(default_factory=list)
    pending: list[Hashable] = field(default_factory=list)
    trials: dict[Hashable, int] = field(default_factory=dict)
    columns: str = ""

    def __str__(self) -> str:
        noes = sum(self.trials.values()) - len(self.accepted) - len(self.pending)
        refusing = len(self.trials.keys() - {*self.accepted, *self.pending})
        retries = f" ({noes:,} noes in all)" if noes != refusing else ""
        return (
            f"{len(self.accepted):,} said yes, {refusing:,} said no{retries}, "
            f"{len(self.pending):,} pending, {len(self.reached):,} reached"
        )


def read_log(
    source: Any,
    instance: Instance,
    *,
    name: str | int | None = None,
    answer: str | int | Sequence[str | int] | None = None,
    encoding: str | None = None,
) -> Log:
    """Read a campaign's log.

    A row has a name and an answer: yes, no, pending or reached. Rows are in the order in which
    things happened. There may instead be a column for each attempt, or one that counts the trials.

    Args:
        source: The path of a text file or a workbook, or a DataFrame.
        instance: `env.unwrapped.instance`, whose labels the names must be.
        name: The column of the names, by heading or by number from 0. It is needed only where a
            message asks for it, as `answer` is.
        answer: The column of the answers, or a list with one for each attempt.
        encoding: A text file's code page.

    Returns:
        The log, for `advise`.

    Raises:
        ValueError: If a name or an answer is unknown, or the table could mean two things. The
            message names the line, and says what to do.
    """
    labels = check_instance(instance).graph.labels
    names = NameIndex(labels)
    answers: list[Any] = list(answer) if isinstance(answer, list | tuple) else [answer]
    answers = [choice for choice in answers if choice is not None]
    chosen: list[Choice] = answers if name is None else [name, *answers]
    find = partial(find_header, names, chosen)
    table, header = read_headed(source, "log", ("log", "campaign"), encoding, find, 1)
    if not len(table):
        return Log(columns="it has no rows yet")
    headings = header.cells[: len(table.columns)]
    columns = ColumnChooser(table, headings, names).choose(name, answers)
    reader = _RowReader(table, headings, columns, names, labels)
    for row in range(len(table)):
        reader.read(row)
    return reader.log()


class _RowReader:
    """Adds up the rows of one table, from the top."""

    def __init__(
        self,
        table: CellTable,
        headings: list[str],
        columns: Columns,
        names: NameIndex,
        labels: Sequence[Hashable],
    ) -> None:
        self._table = table
        self._headings = headings
        self._columns = columns
        self._names = names
        self._labels = labels
        self._trials: Counter[Hashable] = Counter()
        # Dicts, as sets that keep their order.
        self._accepted: dict[Hashable, None] = {}
        self._reached: dict[Hashable, None] = {}
        self._pending: dict[Hashable, None] = {}
        self._counted: set[Hashable] = set()  # who has had a row with a count above 1
        self._row = 0

    def log(self) -> Log:
        reached = [label for label in self._reached if label not in self._accepted]
        return Log(
            list(self._accepted), reached, list(self._pending), dict(self._trials), self._describe()
        )

    def read(self, row: int) -> None:
        self._row = row
        label = self._label()
        answers = self._answers()
        count = self._count()
        is_reached = self._is_reached()
        if not answers and count is None and not is_reached and len(self._columns.answers) == 1:
            raise self._unknown_answer("")
        earlier = self._trials[label] - (label in self._pending)
        if count is not None:
            answers = self._with_count(label, answers, count)
        for attempt, answer in enumerate(answers):
            self._add(label, answer, may_settle=attempt == 0)
        if is_reached:
            self._reached[label] = None
        if answers and answers != [Answer.REACHED]:
            self._check_numbering(label, earlier)

    def _cell(self, role: Role) -> str | None:
        column = self._columns.extras.get(role)
        return None if column is None else str(self._table.columns[column][self._row])

    def _label(self) -> Hashable:
        cell = self._table.columns[self._columns.name][self._row]
        node = self._names.find(cell)
        if not cell:
            where = self._headings[self._columns.name]
            raise self._error(f"expected a name under {where!r}, found nothing; fill it in")
        if node is None:
            raise self._error(
                f"{self._names.unknown(cell)} (if they are outside the graph, take the row out and "
                "lower the budget by what their trials cost)"
            )
        return self._labels[node]

    def _answers(self) -> list[Answer]:
        cells = [self._table.columns[column][self._row] for column in self._columns.answers]
        answers = []
        for cell in filter(None, cells):
            answer = answer_of(cell, self._columns.has_digits)
            if answer is None:
                raise self._unknown_answer(cell)
            answers.append(answer)
        if len(cells) > 1 and Answer.YES in answers[:-1]:
            raise self._error("an attempt follows a yes; leave the cells after a yes blank")
        return answers

    def _count(self) -> int | None:
        """Return the number of trials that the row stands for, if a column gives that."""
        cell = self._cell(Role.COUNT)
        if not cell:
            return None
        if is_date(cell) or answer_of(cell) is Answer.YES:
            return 1
        if answer_of(cell) is Answer.NO:
            return 0
        if not loosely(cell).isdecimal() or int(loosely(cell)) > _MOST_TRIALS:
            raise self._error(
                f"expected a number of trials under {self._heading(Role.COUNT)}, found "
                f"{excerpt(cell)}; correct it, or rename the column if it holds something else"
            )
        return int(loosely(cell))

    def _is_reached(self) -> bool:
        cell = self._cell(Role.REACHED)
        if not cell:
            return False
        answer = Answer.YES if is_date(cell) else answer_of(cell, with_digits=True)
        if answer in (None, Answer.PENDING):
            where = self._heading(Role.REACHED)
            raise self._error(f"expected yes or no under {where}, found {excerpt(cell)}")
        return answer is not Answer.NO

    def _with_count(self, label: Hashable, answers: list[Answer], count: int) -> list[Answer]:
        """Return an answer for each of a row's trials. All but the last were noes."""
        where = self._heading(Role.COUNT)
        if label in self._counted or (count > 1 and self._trials[label]):
            raise self._error(
                f"{label!r} has several rows, so {where} could be a total or count that row alone; "
                "keep one row for each person, or remove the column"
            )
        if count > 1:
            self._counted.add(label)
        trials = [answer for answer in answers if answer is not Answer.REACHED]
        if count == 0 and trials == [Answer.NO]:  # not asked, and so has not accepted
            return []
        is_one_column = len(self._columns.answers) == 1
        if len(trials) > count or (len(trials) < count and not is_one_column):
            raise self._error(f"{where} says {count}, unlike the row's answers; correct one")
        if not answers and count:
            return [*[Answer.NO] * (count - 1), Answer.PENDING]
        return [*[Answer.NO] * (count - len(trials)), *answers]

    def _add(self, label: Hashable, answer: Answer, may_settle: bool) -> None:
        """Note one event. With `may_settle`, it may be the answer to a pending trial above."""
        if answer is Answer.REACHED:
            self._reached[label] = None
            return
        was_pending = label in self._pending
        if answer is Answer.PENDING and ((was_pending and may_settle) or label in self._accepted):
            earlier = "pending already" if was_pending else "has accepted"
            raise self._error(
                f"{label!r} is pending here and {earlier} above; keep the rows in the order of "
                "events, and write no for a trial that got no answer"
            )
        if not (was_pending and may_settle):
            if label in self._accepted or label in self._reached:
                warnings.warn(
                    f"{self._table.where(self._row)}: {label!r} is asked though listed above as "
                    "having the message; assuming that they have it, and the trial was paid for",
                    stacklevel=4,
                )
            self._trials[label] += 1
        self._pending.pop(label, None)
        if answer is Answer.PENDING:
            self._pending[label] = None
        if answer is Answer.YES:
            self._accepted[label] = None

    def _check_numbering(self, label: Hashable, earlier: int) -> None:
        """A row that calls itself a later trial must have rows for the earlier ones."""
        for role, expected in ((Role.NUMBER, earlier + 1), (Role.EARLIER, earlier)):
            cell = loosely(self._cell(role) or "")
            counts_the_rows = role is Role.NUMBER and cell == str(self._row + 1)
            if cell.isdecimal() and int(cell) > expected and not counts_the_rows:
                raise self._error(
                    f"{self._heading(role)} says {cell}, but the rows above have {earlier} trials "
                    f"of {label!r}; add a row for each, or rename the column"
                )

    def _describe(self) -> str:
        columns, headings = self._columns, self._headings
        answers = " and ".join(repr(headings[column]) for column in columns.answers)
        parts = [f"names from column {headings[columns.name]!r}", f"answers from {answers}"]
        parts += [f"{role.value} from {self._heading(role)}" for role in columns.extras]
        read = {columns.name, *columns.answers, *columns.extras.values()}
        unused = [repr(cell) for number, cell in enumerate(headings) if cell and number not in read]
        return ", ".join(parts) + (f"; not used: {', '.join(unused)}" if unused else "")

    def _heading(self, role: Role) -> str:
        return repr(self._headings[self._columns.extras[role]])

    def _unknown_answer(self, cell: str) -> ValueError:
        return self._error(
            f"unknown answer {excerpt(cell)}; write yes, no, pending for one that has not come, or "
            "reached for someone who got the message unasked"
        )

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"{self._table.where(self._row)}: {problem}")
