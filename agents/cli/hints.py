"""Turning the Python arguments that a message advises into a command's flags."""

import ast
import re
import shlex
from collections.abc import Collection

from agents.support.spelling import flag_of

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_LIST = r"(?:\[[^()\[\]]*\])?"  # of slots, at the end of `columns`
_VALUE = rf"{_QUOTED}|HiddenBeta\(\)|True|False|[(\[][^()\[\]]*{_LIST}[)\]]|[0-9.]*[0-9]"
# A quoted text is matched first and left alone, since it may be a user's own.
_ARGUMENT = re.compile(
    rf"(?<!\w)(?:{_QUOTED})|(?<![\w,/.-])(?P<name>[a-z_]+)(?:=(?P<value>{_VALUE})?|(?=[ ,;:)]|$))"
)
_ALSO_COLUMNS = ("max_trials",)  # alone, such a word may mean the heading of a column


def with_flags(message: str, arguments: Collection[str]) -> str:
    """Rewrite `directed=False` as `--directed False`, and so for each of these arguments."""

    def rewrite(match: re.Match[str]) -> str:
        name, value = match["name"], match["value"]
        is_plain_word = "=" not in match[0] and ("_" not in (name or "") or name in _ALSO_COLUMNS)
        if name not in arguments or is_plain_word:
            return match[0]
        return shlex.join([flag_of(name), *_words(value)])

    return _ARGUMENT.sub(rewrite, message)


def _words(value: str | None) -> list[str]:
    if value is None:
        return []
    if value == "HiddenBeta()":
        return ["hidden"]
    try:
        given = ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return [value]
    return _flat(given)


def _flat(given: object) -> list[str]:
    if isinstance(given, tuple | list):
        return [word for each in given for word in _flat(each)]
    return [str(given)]
