"""What the words of a log's answers mean."""

import re
from collections.abc import Mapping
from enum import Enum

from imma_env.graphs.labels import loosely
from imma_env.support.checks import unknown_name


class Answer(Enum):
    YES = "yes"
    NO = "no"
    PENDING = "pending"
    REACHED = "reached"
    EXCLUDED = "excluded"
    GONE = "gone"


TRIALS = (Answer.YES, Answer.NO, Answer.PENDING)  # the others cost nothing
# These say the same in a heading, an answer or a note.
BARRING_PHRASES = {
    Answer.EXCLUDED: (
        "do not contact, don't contact, do not call, don't call, do not ask, never ask, opted out, "
        "opt out, unsubscribed, withdrew consent"
    ),
    Answer.GONE: "deceased, died, passed away, moved away, verstorben, fallecido, décédé",
}
_SPELLINGS = {
    Answer.YES: (
        "yes, y, true, accepted, accept, accepts, agreed, joined, ja, sí, si, sì, oui, sim, tak, "
        "evet, ya, ndiyo, có, да, так, نعم, हाँ, हां, হ্যাঁ, 是, 同意, はい, 예, 네"
    ),
    Answer.NO: (
        "no, n, false, refused, refuse, refuses, refusal, declined, decline, rejected, "
        "not interested, nein, non, não, nao, nee, nej, nie, hay\u0131r, hayir, tidak, hapana, "
        "không, нет, ні, لا, नहीं, না, 否, 不, 拒绝, いいえ, 아니요, 아니오"
    ),
    Answer.PENDING: (
        "pending, waiting, awaiting, awaiting reply, asked, no answer yet, no reply yet, "
        "no response yet, maybe, undecided, unsure, not sure, thinking, thinking about it, "
        "will think about it, considering, call back, callback, call back later, left message, "
        "voicemail, tbd, ausstehend, offen, vielleicht, pendiente, quizás, tal vez, en attente, "
        "peut-être, pendente, talvez, in attesa, forse, in afwachting, misschien, oczekuje, "
        "beklemede, menunggu, ожидание, قيد الانتظار, लंबित, 待定, 保留, 대기"
    ),
    Answer.REACHED: "reached, heard",
    Answer.EXCLUDED: f"excluded, exclude, {BARRING_PHRASES[Answer.EXCLUDED]}",
    Answer.GONE: f"gone, dead, {BARRING_PHRASES[Answer.GONE]}",
}
_DIGITS = {"1": Answer.YES, "0": Answer.NO}


def _plain(cell: str) -> str:
    text = loosely(cell).rstrip(".!").replace("\u2019", "'")
    return re.sub(r"(?<=\w)[-_](?=\w)", " ", text)


_ANSWERS = {
    _plain(word): answer for answer, words in _SPELLINGS.items() for word in words.split(", ")
}
_IN_A_NOTE = {
    answer: re.compile(rf"\b({'|'.join(phrases.split(', '))})\b")
    for answer, phrases in BARRING_PHRASES.items()
}


class Vocabulary:
    """The words that are understood, with the user's own before ours."""

    def __init__(self, words: Mapping[str, str] | None = None) -> None:
        if not isinstance(words, Mapping | None):
            raise ValueError(f"words must be like {{'später': 'pending'}}, got {words!r:.60}")
        meanings = {answer.value: answer for answer in Answer}
        self._own: dict[str, Answer] = {}
        for word, meaning in (words or {}).items():
            if _plain(meaning) not in meanings:
                raise ValueError(f"word {word!r}: {unknown_name('meaning', meaning, meanings)}")
            self._own[_plain(word)] = meanings[_plain(meaning)]

    def answer_of(self, cell: str, with_digits: bool = False) -> Answer | None:
        """Return what a cell says. 1 and 0 count only in a column that is known to hold answers."""
        text = _plain(cell)
        digit = _DIGITS.get(text) if with_digits else None
        return self._own.get(text) or _ANSWERS.get(text) or digit

    def bar_in_note(self, cell: str) -> tuple[Answer | None, bool]:
        """Return why a note may bar its person from being asked, and whether it begins so."""
        if (answer := self.answer_of(cell)) in BARRING_PHRASES:
            return answer, True
        for answer, pattern in _IN_A_NOTE.items():
            if found := pattern.search(_plain(cell)):
                return answer, found.start() == 0
        return None, False

    def has_two_meanings(self, cells: list[str]) -> bool:
        """`tak` is yes in Polish, and no in Indonesian and Malay."""
        words = set(map(_plain, cells)) - self._own.keys()
        return "tak" in words and bool(words & {"ya", "tidak"})
