"""Plain text on the console, and a progress bar."""

import re
import sys
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

# Set by a caller who plays one agent for a user, and has no progress bar of its own.
SHOWS_LONG_PLANNING = ContextVar("shows long planning", default=False)
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Spell out control characters, so that a name cannot move the cursor or break a line."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], str(text))


def console(stderr: bool = False) -> Console:
    """Make a console that takes no text for markup."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 400  # so that no table is folded in a log
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def say(message: object, stderr: bool = False) -> None:
    """Print one line as plain text."""
    console(stderr).print(printable(message), soft_wrap=True)


def progress_bar(shown: bool = True) -> Progress:
    return Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=console(stderr=True),
        disable=not shown,
        refresh_per_second=4,
    )
