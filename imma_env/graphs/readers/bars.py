"""Cells that say that a person must not be asked, in a table of people or in a campaign's log.

To ask such a person is the worse mistake, so a cell that may mean it counts.
"""

import re
from collections.abc import Hashable
from typing import NamedTuple

from imma_env.graphs.labels import heading, loosely

NO_WORDS = (
    "no, n, false, refused, refuse, refuses, refusal, declined, decline, rejected, "
    "not interested, nein, non, não, nao, nee, nej, nie, hay\u0131r, hayir, tidak, hapana, "
    "không, нет, ні, لا, नहीं, না, 否, 不, 拒绝, いいえ, 아니요, 아니오"
)
# These say the same in a heading, an answer or a note.
EXCLUDING_PHRASES = (
    "do not contact, don't contact, do not call, don't call, do not ask, never ask, opted out, "
    "opt out, unsubscribed, withdrew consent"
)
GONE_PHRASES = "deceased, died, passed away, moved away, verstorben, fallecido, décédé"


def any_heading(words: str) -> str:
    return "|".join(map(heading, words.split(", ")))


_EXCLUDED = any_heading(f"excluded, exclude, dnc, dropped out, withdrawn, {EXCLUDING_PHRASES}")
_GONE = any_heading(f"gone, dead, moved, death, {GONE_PHRASES}")
EXCLUDED_HEADING = rf"(is|has)?({_EXCLUDED})(on|date|again)?"
GONE_HEADING = rf"(is|has|dateof)?({_GONE})(on|date)?"
_CONSENT_HEADING = re.compile(
    r"(?!no).*(consent|permission|optin|optedin).*|(may|can|ok|okto)(be)?(contact|call)(ed)?"
    r"|contact(able|ok|allowed)|subscribed"
)
_REFUSING = re.compile(
    r"\b((do not|don't|dont|never|not to|no longer)( \w+){0,2} "
    r"(contact|call|ask|e ?mail|mail|text|phone|approach|visit|message)"
    r"|(not|n't|never|no longer)( \w+){0,2} be (contacted|called|asked|e ?mailed|approached)"
    r"|stop (contacting|calling|asking|e ?mailing|texting)|remove (me|from)"
    r"|no (more|further) (contact|calls?|e ?mails?|messages?|visits?)|no consent"
    r"|opt(ed|s)? ?out|unsubscribed?|withdr(ew|awn) consent|consent (withdrawn|revoked))\b"
)
_DEPARTED = re.compile(rf"(?<!not )\b({'|'.join(GONE_PHRASES.split(', '))})\b")
_NOES = {*NO_WORDS.split(", "), "0", "f"}
_BLANKS = {"", "-", "na", "n/a", "nan", "none", "null"}


class Bar(NamedTuple):
    """Why one person must not be asked.

    Attributes:
        is_gone: Whether they also pass nothing on, and are not counted.
        notice: What to tell the user, unless the column is there to say just this.
    """

    label: Hashable
    is_gone: bool
    notice: str


def plain_words(cell: str) -> str:
    text = loosely(cell).rstrip(".!").replace("\u2019", "'")
    return re.sub(r"(?<=\w)[-_](?=\w)", " ", text)


def may_hold_bars(column: str) -> bool:
    patterns = (GONE_HEADING, EXCLUDED_HEADING, _CONSENT_HEADING.pattern, "status|notes?|alive")
    return bool(re.fullmatch("|".join(patterns), heading(column)))


def find_bar(label: Hashable, column: str, cell: str, where: str) -> Bar | None:
    """Return the bar that a cell under this heading puts on a person, if any."""
    name, text = heading(column), plain_words(cell)
    if text in _BLANKS:
        return None
    if re.fullmatch(f"{GONE_HEADING}|{EXCLUDED_HEADING}", name):
        return None if text in _NOES else Bar(label, bool(re.fullmatch(GONE_HEADING, name)), "")
    # A note that only contains such a word may speak of someone else, who still passes things on.
    is_gone = text in ("gone", "dead") or bool(_DEPARTED.match(text))
    is_gone = is_gone or (name in ("alive", "isalive", "living") and text in _NOES)
    denies_consent = text in (*_NOES, "denied", "revoked") and _CONSENT_HEADING.fullmatch(name)
    says_so = re.fullmatch(_EXCLUDED, heading(cell)) or _REFUSING.search(text)
    if not (is_gone or denies_consent or says_so or _DEPARTED.search(text)):
        return None
    said = f"{where}: {column!r} says {cell[:60]!r}"
    reading = f"{label!r} is taken to be {'gone' if is_gone else 'excluded'} and is not asked"
    return Bar(label, is_gone, f"{said}, so {reading}; reword that cell if this is wrong")
