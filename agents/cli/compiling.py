"""Telling the user of a command why its first run is slow."""

import contextlib
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from agents.cli.numba_events import listen

_TEXT = "Compiling for this machine. That happens once, and later runs start quickly."
_PATIENCE = 2.0  # seconds
_EVENT = "numba:compile"  # which loading a kernel from disk is not


class Notice(NamedTuple):
    """One line for a whole command. The first of its processes to make `marker` prints it."""

    marker: Path

    def give(self) -> None:
        with contextlib.suppress(OSError):
            self.marker.touch(exist_ok=False)
            print(_TEXT, file=sys.stderr, flush=True)


class _Watch:
    """Adds up the time spent compiling. Numba compiles in one thread at a time."""

    def __init__(self, notice: Notice) -> None:
        self._notice = notice
        self._seconds = 0.0

    def on_start(self) -> None:
        self._began = time.perf_counter()
        self._timer = threading.Timer(_PATIENCE - self._seconds, self._notice.give)
        self._timer.daemon = True
        self._timer.start()

    def on_end(self) -> None:
        self._timer.cancel()
        self._timer.join()
        self._seconds += time.perf_counter() - self._began


_notices: list[Notice] = []


@contextlib.contextmanager
def notice_of_compiling() -> Iterator[None]:
    """Say once that this is compiling, as soon as that has taken two seconds."""
    with tempfile.TemporaryDirectory() as folder:
        notice = Notice(Path(folder, "given"))
        _notices.append(notice)
        stop_watching = watch_compiling(notice)
        try:
            yield
        finally:
            stop_watching()
            _notices.remove(notice)


def current_notice() -> Notice | None:
    """Return the running command's notice, for its workers."""
    return _notices[-1] if _notices else None


def watch_compiling(notice: Notice) -> Callable[[], None]:
    """Give a command's notice if this process compiles for long. Return how to stop that."""
    watch = _Watch(notice)
    return listen(_EVENT, watch.on_start, watch.on_end)
