"""What each of a log's columns is for.

A column holds the names or the answers because the user said so, or its heading says so, or it is
the only one that could. How well its cells read never decides, so that a typing mistake gives an
error and cannot hand the role to another column.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
_EXTRA_ROLES = (Role.COUNT, Role.NUMBER, Role.EARLIER, Role.REACHED, *BARRING_ROLES, Role.WAVE)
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


@dataclass(frozen=True)
class ColumnChooser:
    """Decides the columns of one table. It never changes: `_without` gives another.

    Attributes:
        headings: The header's cells, which are numbers if the file has none.
        taken: The columns that have their role already, whatever their headings say.
    """

    table: CellTable
    headings: list[str]
    names: NameIndex
    words: Vocabulary
    taken: frozenset[int] = frozenset()

    def choose(self, name: Choice | None, answers: Sequence[Choice]) -> Columns:
        """Take the user's choices, and settle what those leave open."""
        is_of_a_wave = is_wave_file(self.headings)
        if is_of_a_wave:  # the choices are for the files beside it
            name, answers = "name", ["answer"]
        carried = self._carried_columns() if is_of_a_wave else []
        chosen_name = None if name is None else self._find("name", name)
        chosen_answers = [self._find("answer", choice) for choice in answers]
        rest = self._without(chosen_name, *chosen_answers, *carried)
        rest._refuse_blocks(chosen_name)

        headed_answers = chosen_answers or rest._headed_answers()
        name_column = rest._headed_names() if chosen_name is None else chosen_name
        answer_columns = headed_answers or [rest._only_answers(name_column is not None)]
        if name_column is None:
            unknown = rest._without(*answer_columns)._unknown()
            name_column = self._only("name", list(filter(self._could_be_names, unknown)))

        if len({name_column, *answer_columns}) <= len(answer_columns):
            raise self._error("one column is chosen twice; give each role a column of its own")
        if not answers or is_of_a_wave:
            self._refuse_later_answers(answer_columns, carried)
        self._check_meaning(answer_columns[0], is_headed=bool(headed_answers))
        extras = rest._extras()
        has_bars = any(rest._headed(role) for role in BARRING_ROLES)
        return Columns(
            name=name_column,
            answers=answer_columns,
            has_digits=bool(headed_answers),
            extras=extras,
            dates=self._dates({name_column, *extras.values(), *carried}),
            may_be_blank=is_of_a_wave or has_bars or len(answer_columns) > 1,
            is_wave_file=is_of_a_wave,
        )

    def _without(self, *columns: int | None) -> "ColumnChooser":
        return replace(self, taken=self.taken | {each for each in columns if each is not None})

    def _carried_columns(self) -> list[int]:
        """Those before a wave's answers come from the table of people, and are no events."""
        before = self.headings[: self._find("answer", "answer")]
        events = (Role.EARLIER, Role.REACHED, *BARRING_ROLES)
        return [column for column, cell in enumerate(before) if role_of(cell) not in events]

    def _dates(self, taken: set[int]) -> list[int]:
        """Return the first column of dates, and the first of times of day."""
        found: dict[bool, int] = {}
        for column, cell in enumerate(self.headings):
            is_free = column not in taken and not _NO_EVENTS_DATE.search(heading(cell))
            if is_free and self._holds_dates(column):
                first = next(filter(None, self.table.columns[column]))
                found.setdefault(bool(re.match("[0-9]+:", first)), column)
        # Times alone may belong to different days.
        return [found[is_time] for is_time in sorted(found)] if False in found else []

    def _refuse_later_answers(self, answers: list[int], carried: list[int]) -> None:
        """A further column such as "follow-up" may hold a later answer, or mean something else."""
        columns, main = self.table.columns, answers[-1]
        for column, cell in enumerate(self.headings):
            if column in (*answers, *carried) or not may_head_later_answers(cell):
                continue
            for later, earlier in zip(columns[column], columns[main], strict=True):
                answer = self.words.answer_of(later, with_digits=True)
                if answer in TRIALS and answer is not self.words.answer_of(earlier, True):
                    both = f"{self.headings[main]!r} {cell!r}"
                    raise self._error(
                        f"column {cell!r} may hold later answers, which would be lost; if so, give "
                        f"{_FLAGS['answer']} {both}, and if not, give only the first"
                    )

    def _check_meaning(self, column: int, is_headed: bool) -> None:
        cells, cell = list(self.table.columns[column]), self.headings[column]
        if self.words.has_two_meanings(cells):
            raise self._error("'tak' may be yes or no; say which, as in --word tak=no")
        says_yes = Answer.YES in map(self.words.answer_of, cells)
        if says_yes and not is_headed and not cell.isdigit():
            warnings.warn(
                f"{self.table.text.origin}: a yes under {cell!r} is taken to mean that the person "
                f"agreed to spread the message; head it 'answer' or give {_FLAGS['answer']} to "
                "confirm",
                stacklevel=6,
            )

    def _find(self, argument: str, choice: Choice) -> int:
        headings = list(map(heading, self.headings))
        if isinstance(choice, str) and headings.count(heading(choice)) > 1:
            raise self._error(f"two columns are headed {choice!r}; rename one, or give its number")
        if isinstance(choice, str) and heading(choice) in headings:
            return headings.index(heading(choice))
        if str(choice).isdigit() and int(choice) < len(headings):
            return int(choice)
        raise self._error(str(unknown_name(f"{argument} column", choice, self.headings)))

    def _headed(self, role: Role) -> list[int]:
        columns = [column for column, cell in enumerate(self.headings) if role_of(cell) is role]
        return [column for column in columns if column not in self.taken]

    def _unknown(self) -> list[int]:
        return [column for column in self._headed(Role.UNKNOWN) if any(self.table.columns[column])]

    def _refuse_blocks(self, chosen: int | None) -> None:
        columns = [*self._headed(Role.NAME), *([] if chosen is None else [chosen])]
        stems = [heading(self.headings[number]).rstrip("0123456789") for number in columns]
        if len(set(stems)) < len(stems):
            raise self._error("it has several blocks side by side; put one below the other")

    def _headed_names(self) -> int | None:
        headed = self._headed(Role.NAME)
        if not headed:
            return None
        rivals = list(filter(self._could_be_names, headed)) or headed[:1]
        if len(rivals) == 1 and self._counts_the_rows(rivals[0]):
            rivals += filter(self._could_be_names, self._unknown())
        nodes = {tuple(map(self.names.find, self.table.columns[each])) for each in rivals}
        return rivals[0] if len(nodes) == 1 else self._only("name", self._plainest("name", rivals))

    def _plainest(self, word: str, columns: list[int]) -> list[int]:
        """A column that is headed just "name" or "answer" goes before others of its role."""
        return [each for each in columns if heading(self.headings[each]) == word] or columns

    def _counts_the_rows(self, column: int) -> bool:
        """An `id` of 1, 2, 3 may be the row's own."""
        cells = list(self.table.columns[column])
        counts = [[str(first + row) for row in range(len(cells))] for first in (0, 1)]
        return heading(self.headings[column]) == "id" and cells in counts

    def _could_be_names(self, column: int) -> bool:
        cells = self.table.columns[column]
        if all(self.words.answer_of(cell) and self.names.find(cell) is None for cell in cells):
            return False
        return any(map(self.names.could_be_mistyped, cells))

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
        text = heading(self.headings[column])
        for number, ordinal in enumerate(_ORDINALS, start=1):
            text = text.replace(ordinal, str(number))
        digits = re.search("[0-9]+", text)
        return re.sub("[0-9]+(st|nd|rd|th)?", "", text), int(digits[0]) if digits else 0

    def _holds_dates(self, column: int) -> bool:
        cells = list(filter(None, self.table.columns[column]))
        return bool(cells) and all(map(is_date, cells))

    def _only_answers(self, is_name_known: bool) -> int:
        """Any column of words could be the answers. One that is needed for the names is not."""
        columns = self.table.columns
        rivals = [each for each in self._unknown() if not self._holds_dates(each)]
        rivals = [each for each in rivals if re.search(r"[^\W\d]", "".join(columns[each]))]
        if not is_name_known:
            answered = [each for each in rivals if any(map(self.words.answer_of, columns[each]))]
            unnamed = [
                each for each in rivals if set(map(self.names.find, columns[each])) == {None}
            ]
            rivals = answered or unnamed
        if not rivals and (bars := [each for role in BARRING_ROLES for each in self._headed(role)]):
            raise self._error(
                f"column {self.headings[bars[0]]!r} says who must not be asked, and holds no "
                "answers; add a column 'answer' beside it, which may be blank"
            )
        return self._only("answer", rivals)

    def _only(self, argument: str, columns: list[int]) -> int:
        if len(columns) == 1:
            return columns[0]
        way_on = f"head the right one {argument!r}, or give it as {_FLAGS[argument]}"
        if not columns:
            problem = f"expected a name and an answer, such as ann,yes, and found no {argument}s"
            raise ValueError(f"{self.table.where(0)}: {problem}; {way_on}")
        if any(heading(self.headings[number]) == argument for number in columns):
            way_on = f"rename the others, or give the right one as {_FLAGS[argument]}"
        listed = " and ".join(repr(self.headings[number]) for number in columns)
        quantifier = "both" if len(columns) == 2 else "all"
        raise self._error(f"columns {listed} could {quantifier} hold the {argument}s; {way_on}")

    def _extras(self) -> dict[Role, int]:
        for column in self._headed(Role.UNREADABLE):
            if any(self.table.columns[column]):
                raise self._error(
                    f"column {self.headings[column]!r} seems to hold events, which would be lost; "
                    "write yes, no, pending or reached among the answers, and remove it"
                )
        extras = {}
        for role in _EXTRA_ROLES:
            columns = [each for each in self._headed(role) if any(self.table.columns[each])]
            if role is Role.WAVE:
                columns = [each for each in columns if not self._holds_dates(each)][:1]
            if len(columns) > 1:
                listed = " and ".join(repr(self.headings[number]) for number in columns)
                raise self._error(f"columns {listed} each say {role.value}; make one of them")
            if columns:
                extras[role] = columns[0]
        return extras

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"{self.table.text.origin}: {problem}")
