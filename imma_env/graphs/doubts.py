"""The one way in which a reader voices a doubt, and says what it has left out or taken.

A source with one sensible reading is read so, with a `note` for the graph's summary line. One with
two readings is refused by `doubt`, unless the user has turned the checks off.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

AS_WRITTEN = "if it is right as written, pass check=False"
_IS_CHECKING = ContextVar("is_checking", default=True)
_NOTES: ContextVar[list[str]] = ContextVar("notes")


@contextmanager
def checks(are_on: bool) -> Iterator[list[str]]:
    """Read a source with the checks on or off, and collect the notes on it."""
    notes: list[str] = []
    of_checks, of_notes = _IS_CHECKING.set(are_on), _NOTES.set(notes)
    try:
        yield notes
    finally:
        _IS_CHECKING.reset(of_checks)
        _NOTES.reset(of_notes)


def is_checking() -> bool:
    return _IS_CHECKING.get()


def doubt(problem: str, *advice: str) -> None:
    """Refuse the source, and say what settles it. With the checks off, the reader goes on."""
    if is_checking():
        raise ValueError(f"{problem}; {', or '.join(advice)}")


def note(remark: str) -> None:
    _NOTES.get([]).append(remark)
