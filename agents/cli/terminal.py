"""Runs a command, and shows its warnings and errors in one line each."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from agents.cli.hints import with_flags
from agents.support.terminal import say
from imma_env.graphs.direction import UnknownDirectionError
from imma_env.support.kernel_cache import is_cache_new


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
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: report("warning", message)
        try:
            yield shown
        except (ValueError, OSError, ModuleNotFoundError) as error:
            report("error", error)
            raise SystemExit(2) from None
        except KeyboardInterrupt:
            say(f"interrupted; {after_interrupt}", stderr=True)
            raise SystemExit(130) from None


def say_if_compiling() -> None:
    if is_cache_new():
        say("Compiling for this machine. That happens once, and later runs start quickly.", True)
