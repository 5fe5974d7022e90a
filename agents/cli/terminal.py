"""Runs a command, and shows its warnings and errors in one line each."""

import os
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from agents.support.spelling import flag_of
from agents.support.terminal import say
from imma_env.graphs.direction import UnknownDirectionError
from imma_env.support.hints import spelling_hints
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
    types = {field.name: field.type for field in fields(flags)} if flags else {}

    def as_flag(name: str, value: Any) -> str | None:
        if name not in types:
            return None
        if types[name] is bool:  # such a flag takes no value
            return flag_of(name)
        return shlex.join([flag_of(name), *_words(value)])

    def warn(message: object, *_: object, **__: object) -> None:
        shown.append(str(message))
        say(f"warning: {message}", stderr=True)

    os.environ.setdefault("OMP_NUM_THREADS", "1")  # timings compare one thread with one thread
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), spelling_hints(as_flag):
        warnings.showwarning = warn
        try:
            yield shown
        except (ValueError, OSError, ModuleNotFoundError) as error:
            has_two_lines = isinstance(error, UnknownDirectionError)
            for line in f"error: {error}".rsplit("\n", has_two_lines):
                say(line, stderr=True)
            raise SystemExit(2) from None
        except KeyboardInterrupt:
            say(f"interrupted; {after_interrupt}", stderr=True)
            raise SystemExit(130) from None


def _words(value: Any) -> list[str]:
    if isinstance(value, list | tuple):
        return [word for each in value for word in _words(each)]
    return [] if value is ... else [str(value)]


def say_if_compiling() -> None:
    if is_cache_new():
        say("Compiling for this machine. That happens once, and later runs start quickly.", True)
