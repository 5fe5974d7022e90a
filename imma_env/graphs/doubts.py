"""The one way in which a reader voices a doubt, and says what it has left out or taken.

A source with one sensible reading is read so, with a `note` for the graph's summary line. One with
two readings is refused by `doubt`, unless the user has turned the checks off.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from imma_env.support.hints import hint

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


class SourceError(ValueError):
    """A fault of a source, kept apart from any ways to settle it."""

    def __init__(self, problem: str, *advice: str) -> None:
        super().__init__(f"{problem}; {', or '.join(advice)}" if advice else problem)
        self.problem = problem


def doubt(problem: str, *advice: str) -> None:
    """Refuse the source, and say what settles it. With the checks off, the reader goes on."""
    if is_checking():
        raise SourceError(problem, *advice)


def as_written() -> str:
    return f"if it is right as written, pass {hint(check=False)}"


def note(remark: str) -> None:
    _NOTES.get([]).append(remark)


def doubt_of_first_row(problem: str) -> None:
    """Ask whether a row that may be a header, a title or a line of counts is to be skipped."""
    doubt(problem, f"pass {hint(header=True)} to skip it", f"{hint(header=False)} to read it")
