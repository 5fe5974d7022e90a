"""What the headings of a log's columns mean."""

import re
from enum import Enum

from imma_env.graphs.labels import heading
from imma_env.graphs.readers.bars import EXCLUDED_HEADING, GONE_HEADING, any_heading

# The columns of the file that `--out` writes, by which it is known when it comes back as a log.
CHANCE, GAIN, ASKED_BEFORE = "chance of a yes", "a yes adds", "asked before"
WAVE_HEADINGS = ("name", CHANCE, "cost", ASKED_BEFORE, GAIN)
ALL_SAY_YES = "adds if all say yes"


class Role(Enum):
    """What a heading says that its column holds."""

    NAME = "names"
    ANSWER = "answers"
    ATTEMPT = "the answers to one attempt"
    COUNT = "how often each was asked"
    NUMBER = "which trial of its person a row is"
    EARLIER = "the trials before a row"
    REACHED = "who was reached"
    EXCLUDED = "who is excluded"
    GONE = "who is gone"
    WAVE = "the wave"
    UNREADABLE = "events in a form that is not read"
    OTHER = "something else"
    UNKNOWN = "nothing that is known here"


BARRING_ROLES = (Role.EXCLUDED, Role.GONE)


_PEOPLE = (
    "node|person|who|household|hh|villager|contact|member|participant|respondent|customer|user|"
    "farmer|student|leader|seed|influencer|employee|client"
)
_NAMES = any_heading(
    "nombre, nom, nome, naam, nama, isim, persona, имя, الاسم, नाम, 姓名, 名前, 이름"
)
_ANSWERS = any_heading(
    "antwort, respuesta, réponse, reponse, resposta, risposta, antwoord, odpowiedź, cevap, "
    "jawaban, jibu, ответ, الجواب, उत्तर, 回答, 答复, 답변"
)
_RESULTS = f"answer|response|reply|result|outcome|decision|{_ANSWERS}"
_TRIALS = "attempt|try|trial|ask|call|visit|contact|round|wave|week|day"
_ORDINALS = "[0-9]+(st|nd|rd|th)|first|second|third|fourth|fifth|sixth"
_COUNTED = "times|attempts|tries|trials|asks|calls|visits|contacts"
# A pattern must match the whole heading, in lower case and without spaces. The first one wins.
_HEADINGS = {
    Role.NAME: (
        rf"label|id|(full)?name[0-9]*|({_PEOPLE})(id|name|no|nr|number|code|asked)?|{_NAMES}"
    ),
    Role.ATTEMPT: rf"({_RESULTS}|{_TRIALS})[0-9]+({_RESULTS})?|({_ORDINALS})({_RESULTS}|{_TRIALS})",
    Role.ANSWER: rf"(final)?({_RESULTS})s?|event|status|said(yes)?|accept(ed)?|agreed|joined|yesno",
    Role.COUNT: (
        rf"n|count|asked|contacted|howoften.*|(n|no|nr|num|number|total|howmany)?(of)?"
        rf"({_COUNTED}|asked)(asked|made|contacted|called|visited|sofar)?|asked(times|count)|"
        r"(ask|attempt|trial|call|visit)count"
    ),
    Role.NUMBER: r"(attempt|try|trial)(no|nr|number)?",
    Role.EARLIER: heading(ASKED_BEFORE),
    Role.REACHED: r"reached|heard|hasheard|informed",
    Role.EXCLUDED: EXCLUDED_HEADING,
    Role.GONE: GONE_HEADING,
    Role.WAVE: r"(wave|round|week|day|batch|welle|runde|ronda|vague)(no|nr|number)?",
    Role.UNREADABLE: (
        r"pending|waiting|refused|declined|rejected|refusals?|noes|saidno|yes|no|notinterested"
    ),
    Role.OTHER: (
        r"month|year|time(stamp)?|when|village|group|region|district|team|caller|interviewer|staff|"
        r"age|sex|gender|row|index|channel|chanceofayes|datum|fecha|"
        # A yes under these is no yes to spreading the message.
        r"(was|is)?(visited|called|phoned|met|seen|invited|e?mailed|texted|sent|approached|"
        r"interviewed|surveyed|answered|responded|replied|athome|present|absent|available|"
        r"reachable|unreachable|eligible|alive|(fe)?male|done|blocked|bounced)"
    ),
}
# Whole words, with which any other heading shows that it is neither the names nor the answers.
_OTHER_WORDS = re.compile(r"\b(date|notes?|comments?|remarks?|phone|email|address|cost|adds|by)\b")
_LATER_ANSWER = re.compile(rf"follow|again|retry|later|remind|callback|changed|update|{_RESULTS}")
_SERIAL_NUMBER = re.compile(
    r"(form|record|entry|submission|response|row|ticket|call)(id|no|nr|number)?|uuid|key|id|serial"
)


def role_of(cell: str) -> Role:
    """Return what a column's heading says of it."""
    for role, pattern in _HEADINGS.items():
        if re.fullmatch(pattern, heading(cell)):
            return role
    is_other = _OTHER_WORDS.search(cell.casefold().replace("_", " "))
    return Role.OTHER if is_other else Role.UNKNOWN


def may_head_later_answers(cell: str) -> bool:
    return role_of(cell) is Role.ANSWER or bool(_LATER_ANSWER.search(heading(cell)))


def heads_serial_numbers(cell: str) -> bool:
    return bool(_SERIAL_NUMBER.fullmatch(heading(cell)))


def is_wave_file(headings: list[str]) -> bool:
    names = set(map(heading, headings))
    return {"name", "answer"} <= names and bool(names & {heading(CHANCE), heading(GAIN)})
