"""What a log's headings, names and answers mean."""

import difflib
import re
from collections.abc import Hashable, Sequence
from enum import Enum

from agents.support.files import from_text
from imma_env.graphs.labels import LabelIndex, heading, loosely


class Answer(Enum):
    YES = "yes"
    NO = "no"
    PENDING = "pending"
    REACHED = "reached"


class Role(Enum):
    """What a heading says that its column holds."""

    NAME = "names"
    ANSWER = "answers"
    ATTEMPT = "the answers to one attempt"
    COUNT = "how often each was asked"
    NUMBER = "which trial of its person a row is"
    EARLIER = "the trials before a row"
    REACHED = "who was reached"
    UNREADABLE = "events in a form that is not read"
    OTHER = "something else"
    UNKNOWN = "nothing that is known here"


_SPELLINGS = {
    Answer.YES: "yes, y, true, accepted, accept, accepts, agreed, joined",
    Answer.NO: "no, n, false, refused, refuse, refuses, refusal, declined, decline, rejected",
    Answer.PENDING: "pending, waiting, awaiting, asked, no answer yet, no reply yet",
    Answer.REACHED: "reached, heard",
}
_ANSWERS = {word: answer for answer, words in _SPELLINGS.items() for word in words.split(", ")}
_DIGITS = {"1": Answer.YES, "0": Answer.NO}

_PEOPLE = (
    "node|person|who|household|hh|villager|contact|member|participant|respondent|customer|user|"
    "farmer|student|leader|seed|influencer|employee|client"
)
_RESULTS = "answer|response|reply|result|outcome|decision"
_TRIALS = "attempt|try|trial|ask|call|visit|contact|round|wave|week|day"
_ORDINALS = "[0-9]+(st|nd|rd|th)|first|second|third|fourth|fifth|sixth"
_COUNTED = "times|attempts|tries|trials|asks|calls|visits|contacts"
# A pattern must match the whole heading, in lower case and without spaces. The first one wins.
_HEADINGS = {
    Role.NAME: rf"label|id|(full)?name[0-9]*|({_PEOPLE})(id|name|no|nr|number|code|asked)?",
    Role.ATTEMPT: rf"({_RESULTS}|{_TRIALS})[0-9]+({_RESULTS})?|({_ORDINALS})({_RESULTS}|{_TRIALS})",
    Role.ANSWER: rf"(final)?({_RESULTS})s?|event|status|said(yes)?|accept(ed)?|agreed|joined|yesno",
    Role.COUNT: (
        rf"n|count|asked|contacted|howoften.*|(n|no|nr|num|number|total|howmany)?(of)?"
        rf"({_COUNTED}|asked)(asked|made|contacted|called|visited|sofar)?|asked(times|count)|"
        r"(ask|attempt|trial|call|visit)count"
    ),
    Role.NUMBER: r"(attempt|try|trial)(no|nr|number)?",
    Role.EARLIER: r"askedbefore",
    Role.REACHED: r"reached|heard|hasheard|informed",
    Role.UNREADABLE: r"pending|waiting|refused|declined|rejected|refusals|noes|saidno|yes|no",
    Role.OTHER: (
        r"wave|round|week|day|month|year|time(stamp)?|when|village|group|region|district|team|"
        r"caller|interviewer|staff|age|sex|gender|row|index|channel|chanceofayes"
    ),
}
# Whole words, with which any other heading shows that it is neither the names nor the answers.
_OTHER_WORDS = re.compile(r"\b(date|notes?|comments?|remarks?|phone|email|address|cost|adds|by)\b")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    rf"[0-9]+[./-][0-9]+[./-][0-9 .:tz+]*|[0-9]+/[0-9]+|[0-9]+:[0-9: ]+|"
    rf"[0-9]+[ .-]+({_MONTHS})[a-z]*[ .,0-9-]*|({_MONTHS})[a-z]*[ .-]+[0-9][ ,0-9]*"
)


def role_of(cell: str) -> Role:
    """Return what a column's heading says of it."""
    for role, pattern in _HEADINGS.items():
        if re.fullmatch(pattern, heading(cell)):
            return role
    is_other = _OTHER_WORDS.search(cell.casefold().replace("_", " "))
    return Role.OTHER if is_other else Role.UNKNOWN


def answer_of(cell: str, with_digits: bool = False) -> Answer | None:
    """Return what a cell says. 1 and 0 count only in a column that is known to hold answers."""
    text = loosely(cell).rstrip(".!")
    return _ANSWERS.get(text) or (_DIGITS.get(text) if with_digits else None)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.casefold()))


class NameIndex:
    """Finds a node by its name as someone has typed it again, where only one can be meant."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self._labels = labels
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
            names = " or ".join(repr(self._labels[node]) for node in nodes)
            return f"{cell!r} could be {names}; spell it as the graph does"
        return self._exact.unknown(cell)


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))
