"""The console, a progress bar, and errors in one line."""

import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
)

from agents.cli.compiling import notice_of_compiling
from agents.cli.hints import with_flags
from imma_env.graphs.direction import UnknownDirectionError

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


@contextmanager
def command_line(after_interrupt: str, flags: Any = None) -> Iterator[list[str]]:
    """Turn warnings, bad input and Ctrl-C into one line each.

    Args:
        flags: The command's dataclass of flags. Messages then advise those, and not arguments.

    Yields:
        The warnings so far, as they were shown.
    """
    shown: list[str] = []
    arguments = [field.name for field in fields(flags)] if flags else []

    def report(kind: str, message: object) -> None:
        shown.append(with_flags(str(message), arguments))
        has_two_lines = isinstance(message, UnknownDirectionError)
        for line in f"{kind}: {shown[-1]}".rsplit("\n", has_two_lines):
            say(line, stderr=True)

    os.environ.setdefault("OMP_NUM_THREADS", "1")  # timings compare one thread with one thread
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), notice_of_compiling():
        warnings.showwarning = lambda message, *_, **__: report("warning", message)
        try:
            yield shown
        except (ValueError, OSError, ModuleNotFoundError) as error:
            report("error", error)
            raise SystemExit(2) from None
        except KeyboardInterrupt:
            say(f"interrupted; {after_interrupt}", stderr=True)
            raise SystemExit(130) from None
