"""What the words of a log's answers mean."""

from collections.abc import Mapping
from enum import Enum

from imma_env.graphs.readers.bars import EXCLUDING_PHRASES, GONE_PHRASES, NO_WORDS, plain_words
from imma_env.support.checks import unknown_name


class Answer(Enum):
    YES = "yes"
    NO = "no"
    PENDING = "pending"
    REACHED = "reached"
    EXCLUDED = "excluded"
    GONE = "gone"


TRIALS = (Answer.YES, Answer.NO, Answer.PENDING)  # the others cost nothing
_SPELLINGS = {
    Answer.YES: (
        "yes, y, true, accepted, accept, accepts, agreed, joined, ja, sí, si, sì, oui, sim, tak, "
        "evet, ya, ndiyo, có, да, так, نعم, हाँ, हां, হ্যাঁ, 是, 同意, はい, 예, 네"
    ),
    Answer.NO: NO_WORDS,
    Answer.PENDING: (
        "pending, waiting, awaiting, awaiting reply, asked, no answer yet, no reply yet, "
        "no response yet, maybe, undecided, unsure, not sure, thinking, thinking about it, "
        "will think about it, considering, call back, callback, call back later, left message, "
        "voicemail, tbd, ausstehend, offen, vielleicht, pendiente, quizás, tal vez, en attente, "
        "peut-être, pendente, talvez, in attesa, forse, in afwachting, misschien, oczekuje, "
        "beklemede, menunggu, ожидание, قيد الانتظار, लंबित, 待定, 保留, 대기"
    ),
    Answer.REACHED: "reached, heard",
    Answer.EXCLUDED: f"excluded, exclude, {EXCLUDING_PHRASES}",
    Answer.GONE: f"gone, dead, {GONE_PHRASES}",
}
_DIGITS = {"1": Answer.YES, "0": Answer.NO}


_ANSWERS = {
    plain_words(word): answer for answer, words in _SPELLINGS.items() for word in words.split(", ")
}


class Vocabulary:
    """The words that are understood, with the user's own before ours."""

    def __init__(self, words: Mapping[str, str] | None = None) -> None:
        if not isinstance(words, Mapping | None):
            raise ValueError(f"words must be like {{'später': 'pending'}}, got {words!r:.60}")
        meanings = {answer.value: answer for answer in Answer}
        self._own: dict[str, Answer] = {}
        for word, meaning in (words or {}).items():
            if plain_words(meaning) not in meanings:
                raise ValueError(f"word {word!r}: {unknown_name('meaning', meaning, meanings)}")
            self._own[plain_words(word)] = meanings[plain_words(meaning)]

    def answer_of(self, cell: str, with_digits: bool = False) -> Answer | None:
        """Return what a cell says. 1 and 0 count only in a column that is known to hold answers."""
        text = plain_words(cell)
        digit = _DIGITS.get(text) if with_digits else None
        return self._own.get(text) or _ANSWERS.get(text) or digit

    def reworded(self, cell: str) -> str:
        """Put our word in place of one of the user's own."""
        own = self._own.get(plain_words(cell))
        return own.value if own else cell

    def has_two_meanings(self, cells: list[str]) -> bool:
        """`tak` is yes in Polish, and no in Indonesian and Malay."""
        words = set(map(plain_words, cells)) - self._own.keys()
        return "tak" in words and bool(words & {"ya", "tidak"})
