"""From one table of a log to its rows, each of which says what happened to one person."""

import warnings
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

from agents.advice.log.answers import TRIALS, Answer, Vocabulary
from agents.advice.log.columns import Choice, ColumnChooser
from agents.advice.log.dates import has_time_of_day, is_date
from agents.advice.log.header import find_header
from agents.advice.log.headings import Role, heads_serial_numbers
from agents.advice.log.names import NameIndex
from imma_env.graphs.labels import heading, loosely
from imma_env.graphs.readers.bars import find_bar
from imma_env.graphs.readers.headed import read_headed
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.graphs.readers.text import excerpt

_MOST_TRIALS = 10_000  # in one row; a larger number is a phone's or a date's
_MARKS = {Role.REACHED: Answer.REACHED, Role.EXCLUDED: Answer.EXCLUDED, Role.GONE: Answer.GONE}


class Figure(NamedTuple):
    """A number in a row, and the heading above it."""

    value: int
    heading: str


class Row(NamedTuple):
    """One row of a log.

    Attributes:
        where: Its file and line.
        trials: The answer to each trial that it stands for.
        marks: What else it says of the person: reached, excluded or gone.
        total: The number of trials that it says it stands for.
        earlier: The number of trials that it says came before it.
        is_of_a_wave: Whether it is from a wave's file, in which `earlier` is exact.
        date, wave: When it happened, as far as the table says.
        identity: All its cells, if a time of day or a serial number makes them tell events apart.
    """

    where: str
    label: Hashable
    trials: list[Answer]
    marks: list[Answer]
    total: Figure | None
    earlier: Figure | None
    is_of_a_wave: bool
    date: str
    wave: str
    identity: tuple[str, ...] | None


class Sheet(NamedTuple):
    """A table's rows, and in words which columns they come from."""

    rows: list[Row]
    description: str


def read_sheet(
    source: Any,
    names: NameIndex,
    words: Vocabulary,
    name: Choice | None,
    answers: Sequence[Choice],
    encoding: str | None,
) -> Sheet:
    chosen = [*answers] if name is None else [name, *answers]
    find = partial(find_header, names, words, chosen)
    table, header = read_headed(source, "log", ("log", "campaign", "wave"), encoding, find, 1)
    headings = header.cells[: len(table.columns)]
    table = _without_headers(table, headings)
    if header.line == 0 and table.text.unit == "line" and not len(table):
        warnings.warn(
            f"{table.text.origin} is empty, and is read as the log of a campaign that has asked no "
            "one; if it was lost, restore it, or else write the header name,answer to confirm",
            stacklevel=2,
        )
    if not len(table):
        return Sheet([], "it has no rows yet")
    reader = _RowReader(table, headings, names, words, name, answers)
    return Sheet([reader.read(row) for row in range(len(table))], reader.describe())


def _without_headers(table: CellTable, headings: list[str]) -> CellTable:
    """Two logs that were pasted together have the header twice."""
    if all(map(str.isdigit, headings)):
        return table
    header = list(map(heading, headings))
    cells = zip(*table.columns, strict=True)
    kept = [number for number, row in enumerate(cells) if list(map(heading, row)) != header]
    columns: list[Any] = [[column[row] for row in kept] for column in table.columns]
    return CellTable(table.text, columns, lambda row: table.line_of(kept[row]))


def _is_marked(cell: str, words: Vocabulary, mark: Answer) -> bool | None:
    """Read a cell of a column such as `opted out`. None means that it says something else."""
    if is_date(cell) or loosely(cell) in ("x", "\u2713"):
        return True
    answer = words.answer_of(cell, with_digits=True) if cell else Answer.NO
    return {Answer.YES: True, mark: True, Answer.NO: False, None: None}.get(answer)


class _RowReader:
    """Reads the cells of one table."""

    def __init__(
        self,
        table: CellTable,
        headings: list[str],
        names: NameIndex,
        words: Vocabulary,
        name: Choice | None,
        answers: Sequence[Choice],
    ) -> None:
        self._table = table
        self._headings = headings
        self._names = names
        self._words = words
        self._columns = columns = ColumnChooser(table, headings, names, words).choose(name, answers)
        read = {columns.name, *columns.answers, *columns.extras.values()}
        self._unused = [column for column in range(len(headings)) if column not in read]
        self._serial = [each for each in self._unused if heads_serial_numbers(headings[each])]
        self._row = 0

    def read(self, row: int) -> Row:
        self._row = row
        label = self._label()
        answers = self._answers()
        count = self._count()
        trials = [answer for answer in answers if answer in TRIALS]
        marks = [answer for answer in answers if answer not in TRIALS]
        marks += [mark for role, mark in _MARKS.items() if self._is_marked(role)]
        marks += self._bars_in_notes(label, marks)
        if not answers and count is None and not marks and not self._columns.may_be_blank:
            raise self._unknown_answer("")
        return Row(
            where=self._table.where(row),
            label=label,
            trials=trials if count is None else self._with_count(trials, bool(answers), count),
            marks=marks,
            total=count,
            earlier=self._earlier(),
            is_of_a_wave=self._columns.is_wave_file,
            date=" ".join(filter(None, map(self._text, self._columns.dates))),
            wave=self._cell(Role.WAVE),
            identity=self._identity(),
        )

    def describe(self) -> str:
        columns, headings = self._columns, self._headings
        answers = " and ".join(repr(headings[column]) for column in columns.answers)
        parts = [f"names from column {headings[columns.name]!r}", f"answers from {answers}"]
        parts += [f"{role.value} from {self._heading(role)}" for role in columns.extras]
        parts += [f"the date from {headings[column]!r}" for column in columns.dates[:1]]
        unused = [headings[column] for column in self._unused if column not in columns.dates]
        listed = ", ".join(map(repr, filter(None, unused)))
        return ", ".join(parts) + (f"; not used: {listed}" if listed else "")

    def _text(self, column: int) -> str:
        return str(self._table.columns[column][self._row])

    def _cell(self, role: Role) -> str:
        return self._text(self._columns.extras[role]) if role in self._columns.extras else ""

    def _label(self) -> Hashable:
        cell = self._text(self._columns.name)
        node = self._names.find(cell)
        if not cell:
            where = self._headings[self._columns.name]
            raise self._error(f"expected a name under {where!r}, found nothing; fill it in")
        if node is None:
            raise self._error(
                f"{self._names.unknown(cell)} (if they are outside the graph, take the row out and "
                "lower the budget by what their trials cost)"
            )
        return self._names.labels[node]

    def _answers(self) -> list[Answer]:
        answers: list[Answer] = []
        for cell in filter(None, map(self._text, self._columns.answers)):
            answer = self._words.answer_of(cell, self._columns.has_digits)
            if answer is None:
                raise self._unknown_answer(cell)
            if answer in TRIALS and Answer.YES in answers:
                raise self._error("an attempt follows a yes; leave the cells after a yes blank")
            answers.append(answer)
        return answers

    def _count(self) -> Figure | None:
        """Return the number of trials that the row stands for, if a column gives that."""
        cell = self._cell(Role.COUNT)
        if not cell:
            return None
        where, answer = self._heading(Role.COUNT), self._words.answer_of(cell)
        if is_date(cell) or answer in (Answer.YES, Answer.NO):
            return Figure(int(answer is not Answer.NO), where)
        if not loosely(cell).isdecimal() or int(loosely(cell)) > _MOST_TRIALS:
            raise self._error(
                f"expected a number of trials under {where}, found {excerpt(cell)}; correct it, or "
                "rename the column if it holds something else"
            )
        return Figure(int(loosely(cell)), where)

    def _with_count(self, trials: list[Answer], has_answer: bool, count: Figure) -> list[Answer]:
        """Return an answer for each of a row's trials. All but the last were noes."""
        if count.value == 0 and trials == [Answer.NO]:  # not asked, and so has not accepted
            return []
        is_one_column = len(self._columns.answers) == 1
        if len(trials) > count.value or (len(trials) < count.value and not is_one_column):
            problem = f"{count.heading} says {count.value}, unlike the row's answers"
            raise self._error(f"{problem}; correct one")
        if not has_answer and count.value:
            trials = [Answer.PENDING]
        return [Answer.NO] * (count.value - len(trials)) + trials

    def _earlier(self) -> Figure | None:
        for role, own in ((Role.EARLIER, 0), (Role.NUMBER, 1)):
            cell = loosely(self._cell(role))
            counts_the_rows = role is Role.NUMBER and cell == str(self._row + 1)
            if cell.isdecimal() and not counts_the_rows:
                return Figure(int(cell) - own, f"{self._heading(role)} says {cell}")
        return None

    def _is_marked(self, role: Role) -> bool:
        cell = self._cell(role)
        marked = _is_marked(cell, self._words, _MARKS[role])
        if marked is None:
            where = self._heading(role)
            raise self._error(f"expected yes or no under {where}, found {excerpt(cell)}")
        return marked

    def _bars_in_notes(self, label: Hashable, marks: list[Answer]) -> list[Answer]:
        """Follow whatever a further column says against asking the person."""
        bars = []
        for column in self._unused:
            cell, where = self._words.reworded(self._text(column)), self._table.where(self._row)
            bar = find_bar(label, self._headings[column], cell, where)
            mark = Answer.GONE if bar and bar.is_gone else Answer.EXCLUDED
            if bar and not {mark, Answer.GONE} & set(marks):
                bars.append(mark)
                warnings.warn(bar.notice or f"{where}: {label!r} is {mark.value}", stacklevel=5)
        return bars

    def _identity(self) -> tuple[str, ...] | None:
        has_a_time = any(has_time_of_day(self._text(column)) for column in self._columns.dates)
        has_a_number = any(map(self._text, self._serial)) and not self._columns.is_wave_file
        cells = tuple(map(self._text, range(len(self._headings))))
        return cells if has_a_time or has_a_number else None

    def _heading(self, role: Role) -> str:
        return repr(self._headings[self._columns.extras[role]])

    def _unknown_answer(self, cell: str) -> ValueError:
        return self._error(
            f"unknown answer {excerpt(cell)}; write yes, no, pending for one that has not come, "
            "reached for someone who got the message unasked, or excluded or gone for someone who "
            "must not be asked. Or say what a word means, with --word WORD=pending or words="
        )

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"{self._table.where(self._row)}: {problem}")
