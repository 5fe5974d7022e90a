"""How a message names the arguments that it advises: as in Python, unless a command asks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# From an argument's name and value to the user's words for them, or None to keep Python's.
Spelling = Callable[[str, Any], str | None]
_SPELLING: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


class _Hidden(str):
    def __repr__(self) -> str:
        return "HiddenBeta()"


HIDDEN = _Hidden("hidden")  # the value of `beta`, as a flag and Python each spell it


@contextmanager
def spelling_hints(spelling: Spelling | None) -> Iterator[None]:
    before = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(before)


def argument(name: str) -> str:
    """Spell an argument that a message speaks of."""
    return _spelled(name, ...) or name


def hint(**arguments: Any) -> str:
    """Spell what a user should pass. `...` stands for a value of their own."""
    return " and ".join(
        _spelled(name, value) or f"{name}={'' if value is ... else repr(value)}"
        for name, value in arguments.items()
    )


def _spelled(name: str, value: Any) -> str | None:
    spelling = _SPELLING.get()
    return spelling(name, value) if spelling else None
