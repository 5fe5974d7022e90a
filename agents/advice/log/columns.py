"""What each of a log's columns is for.

A column holds the names or the answers because the user said so, or its heading says so, or it is
the only one that could. How well its cells read never decides, so that a typing mistake gives an
error and cannot hand the role to another column.
"""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from agents.advice.log.answers import TRIALS, Answer, Vocabulary
from agents.advice.log.dates import is_date
from agents.advice.log.headings import (
    BARRING_ROLES,
    Role,
    is_wave_file,
    may_head_later_answers,
    role_of,
)
from agents.advice.log.names import NameIndex
from imma_env.graphs.labels import heading
from imma_env.graphs.readers.tabular.tables import CellTable
from imma_env.support.checks import unknown_name

Choice = str | int  # a column's heading, or its number from 0
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_NO_EVENTS_DATE = re.compile("birth|born|dob|due|next")
_FLAGS = {"name": "--name-column", "answer": "--answer-column"}


class Columns(NamedTuple):
    """The columns that are read, by their numbers.

    Attributes:
        answers: One column, or one for each attempt in their order.
        has_digits: Whether 1 and 0 may stand for yes and no.
        extras: The further columns that bear on the events, such as a count of trials.
        dates: The column of each row's date, and perhaps one of its time of day.
        may_be_blank: Whether a blank answer means that the person has not been asked.
    """

    name: int
    answers: list[int]
    has_digits: bool
    extras: dict[Role, int]
    dates: list[int]
    may_be_blank: bool
    is_wave_file: bool


class ColumnChooser:
    """Decides the columns of one table.

    Args:
        headings: The header's cells, which are numbers if the file has none.
    """

    def __init__(
        self, table: CellTable, headings: list[str], names: NameIndex, words: Vocabulary
    ) -> None:
        self._table = table
        self._headings = headings
        self._names = names
        self._words = words
        used = [number for number, column in enumerate(table.columns) if any(column)]
        self._roles = {number: role_of(cell) for number, cell in enumerate(headings)}
        self._unknown = [number for number in used if self._roles[number] is Role.UNKNOWN]
        self._carried: list[int] = []

    def choose(self, name: Choice | None, answers: Sequence[Choice]) -> Columns:
        """Take the user's choices, and settle what those leave open."""
        is_of_a_wave = is_wave_file(self._headings)
        if is_of_a_wave:  # the choices are for the files beside it
            name, answers = "name", ["answer"]
            self._pass_over_carried_columns()
        name_column = None if name is None else self._find("name", name)
        answer_columns = [self._find("answer", choice) for choice in answers]
        for taken in (name_column, *answer_columns):
            self._take(taken)
        self._refuse_blocks(name_column)
        answer_columns = answer_columns or self._headed_answers()
        has_digits = bool(answer_columns)
        if name_column is None:
            name_column = self._headed_names()
        if not answer_columns:
            answer_columns = [self._only_answers(is_name_known=name_column is not None)]
            self._take(answer_columns[0])
        if name_column is None:
            name_column = self._only("name", list(filter(self._could_be_names, self._unknown)))
        if len({name_column, *answer_columns}) <= len(answer_columns):
            raise self._error("one column is chosen twice; give each role a column of its own")
        if not answers or is_of_a_wave:
            self._refuse_later_answers(answer_columns)
        self._check_meaning(answer_columns[0], is_headed=has_digits)
        extras = self._extras()
        has_bars = any(self._headed(role) for role in BARRING_ROLES)
        return Columns(
            name=name_column,
            answers=answer_columns,
            has_digits=has_digits,
            extras=extras,
            dates=self._dates({name_column, *extras.values()}),
            may_be_blank=is_of_a_wave or has_bars or len(answer_columns) > 1,
            is_wave_file=is_of_a_wave,
        )

    def _pass_over_carried_columns(self) -> None:
        """Those before a wave's answers come from the table of people, and are no events."""
        for column in range(self._find("answer", "answer")):
            if self._roles[column] not in (Role.EARLIER, Role.REACHED, *BARRING_ROLES):
                self._take(column)
                self._carried.append(column)

    def _dates(self, taken: set[int]) -> list[int]:
        """Return the first column of dates, and the first of times of day."""
        found: dict[bool, int] = {}
        for column, cell in enumerate(self._headings):
            is_free = column not in taken and column not in self._carried
            if is_free and self._holds_dates(column) and not _NO_EVENTS_DATE.search(heading(cell)):
                first = next(filter(None, self._table.columns[column]))
                found.setdefault(bool(re.match("[0-9]+:", first)), column)
        # Times alone may belong to different days.
        return [found[is_time] for is_time in sorted(found)] if False in found else []

    def _refuse_later_answers(self, answers: list[int]) -> None:
        """A further column such as "follow-up" may hold a later answer, or mean something else."""
        columns, main = self._table.columns, answers[-1]
        for column, cell in enumerate(self._headings):
            if column in (*answers, *self._carried) or not may_head_later_answers(cell):
                continue
            for later, earlier in zip(columns[column], columns[main], strict=True):
                answer = self._words.answer_of(later, with_digits=True)
                if answer in TRIALS and answer is not self._words.answer_of(earlier, True):
                    both = f"{self._headings[main]!r} {cell!r}"
                    raise self._error(
                        f"column {cell!r} may hold later answers, which would be lost; if so, give "
                        f"{_FLAGS['answer']} {both}, and if not, give only the first"
                    )

    def _check_meaning(self, column: int, is_headed: bool) -> None:
        cells, cell = list(self._table.columns[column]), self._headings[column]
        if self._words.has_two_meanings(cells):
            raise self._error("'tak' may be yes or no; say which, as in --word tak=no")
        says_yes = Answer.YES in map(self._words.answer_of, cells)
        if says_yes and not is_headed and not cell.isdigit():
            warnings.warn(
                f"{self._table.text.origin}: a yes under {cell!r} is taken to mean that the person "
                f"agreed to spread the message; head it 'answer' or give {_FLAGS['answer']} to "
                "confirm",
                stacklevel=6,
            )

    def _find(self, argument: str, choice: Choice) -> int:
        headings = list(map(heading, self._headings))
        if isinstance(choice, str) and headings.count(heading(choice)) > 1:
            raise self._error(f"two columns are headed {choice!r}; rename one, or give its number")
        if isinstance(choice, str) and heading(choice) in headings:
            return headings.index(heading(choice))
        if str(choice).isdigit() and int(choice) < len(headings):
            return int(choice)
        raise self._error(str(unknown_name(f"{argument} column", choice, self._headings)))

    def _take(self, column: int | None) -> None:
        if column is not None:
            self._roles[column] = Role.OTHER
            self._unknown = [other for other in self._unknown if other != column]

    def _headed(self, role: Role) -> list[int]:
        return [number for number, each in self._roles.items() if each is role]

    def _refuse_blocks(self, chosen: int | None) -> None:
        columns = [*self._headed(Role.NAME), *([] if chosen is None else [chosen])]
        stems = [heading(self._headings[number]).rstrip("0123456789") for number in columns]
        if len(set(stems)) < len(stems):
            raise self._error("it has several blocks side by side; put one below the other")

    def _headed_names(self) -> int | None:
        headed = self._headed(Role.NAME)
        if not headed:
            return None
        rivals = list(filter(self._could_be_names, headed)) or headed[:1]
        if len(rivals) == 1 and self._counts_the_rows(rivals[0]):
            rivals += filter(self._could_be_names, self._unknown)
        nodes = {tuple(map(self._names.find, self._table.columns[each])) for each in rivals}
        return rivals[0] if len(nodes) == 1 else self._only("name", self._plainest("name", rivals))

    def _plainest(self, word: str, columns: list[int]) -> list[int]:
        """A column that is headed just "name" or "answer" goes before others of its role."""
        return [each for each in columns if heading(self._headings[each]) == word] or columns

    def _counts_the_rows(self, column: int) -> bool:
        """An `id` of 1, 2, 3 may be the row's own."""
        cells = list(self._table.columns[column])
        counts = [[str(first + row) for row in range(len(cells))] for first in (0, 1)]
        return heading(self._headings[column]) == "id" and cells in counts

    def _could_be_names(self, column: int) -> bool:
        cells = self._table.columns[column]
        if all(self._words.answer_of(cell) and self._names.find(cell) is None for cell in cells):
            return False
        return any(map(self._names.could_be_mistyped, cells))

    def _headed_answers(self) -> list[int]:
        plain = self._headed(Role.ANSWER)
        attempts = [each for each in self._headed(Role.ATTEMPT) if not self._holds_dates(each)]
        if not attempts:
            return [self._only("answer", self._plainest("answer", plain))] if plain else []
        numbered = sorted((*self._stem_and_number(each), each) for each in [*plain, *attempts])
        stems, numbers, columns = zip(*numbered, strict=True)
        if len(set(stems)) > 1 or len(set(numbers)) < len(numbers):
            self._only("answer", sorted(columns))
        return list(columns)

    def _stem_and_number(self, column: int) -> tuple[str, int]:
        """Split a heading such as "2nd try". One with no number comes first."""
        text = heading(self._headings[column])
        for number, ordinal in enumerate(_ORDINALS, start=1):
            text = text.replace(ordinal, str(number))
        digits = re.search("[0-9]+", text)
        return re.sub("[0-9]+(st|nd|rd|th)?", "", text), int(digits[0]) if digits else 0

    def _holds_dates(self, column: int) -> bool:
        cells = list(filter(None, self._table.columns[column]))
        return bool(cells) and all(map(is_date, cells))

    def _only_answers(self, is_name_known: bool) -> int:
        """Any column of words could be the answers. One that is needed for the names is not."""
        columns = self._table.columns
        rivals = [each for each in self._unknown if not self._holds_dates(each)]
        rivals = [each for each in rivals if re.search(r"[^\W\d]", "".join(columns[each]))]
        if not is_name_known:
            answered = [each for each in rivals if any(map(self._words.answer_of, columns[each]))]
            unnamed = [
                each for each in rivals if set(map(self._names.find, columns[each])) == {None}
            ]
            rivals = answered or unnamed
        if not rivals and (bars := [each for role in BARRING_ROLES for each in self._headed(role)]):
            raise self._error(
                f"column {self._headings[bars[0]]!r} says who must not be asked, and holds no "
                "answers; add a column 'answer' beside it, which may be blank"
            )
        return self._only("answer", rivals)

    def _only(self, argument: str, columns: list[int]) -> int:
        if len(columns) == 1:
            return columns[0]
        way_on = f"head the right one {argument!r}, or give it as {_FLAGS[argument]}"
        if not columns:
            problem = f"expected a name and an answer, such as ann,yes, and found no {argument}s"
            raise ValueError(f"{self._table.where(0)}: {problem}; {way_on}")
        if any(heading(self._headings[number]) == argument for number in columns):
            way_on = f"rename the others, or give the right one as {_FLAGS[argument]}"
        listed = " and ".join(repr(self._headings[number]) for number in columns)
        quantifier = "both" if len(columns) == 2 else "all"
        raise self._error(f"columns {listed} could {quantifier} hold the {argument}s; {way_on}")

    def _extras(self) -> dict[Role, int]:
        for column in self._headed(Role.UNREADABLE):
            if any(self._table.columns[column]):
                raise self._error(
                    f"column {self._headings[column]!r} seems to hold events, which would be lost; "
                    "write yes, no, pending or reached among the answers, and remove it"
                )
        extras = {}
        for role in (
            Role.COUNT,
            Role.NUMBER,
            Role.EARLIER,
            Role.REACHED,
            *BARRING_ROLES,
            Role.WAVE,
        ):
            columns = [each for each in self._headed(role) if any(self._table.columns[each])]
            if role is Role.WAVE:
                columns = [each for each in columns if not self._holds_dates(each)][:1]
            if len(columns) > 1:
                listed = " and ".join(repr(self._headings[number]) for number in columns)
                raise self._error(f"columns {listed} each say {role.value}; make one of them")
            if columns:
                extras[role] = columns[0]
        return extras

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"{self._table.text.origin}: {problem}")
