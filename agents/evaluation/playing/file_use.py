"""Which files an agent reads and writes, as Python's audit events tell."""

import functools
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from agents.evaluation.playing.sources import content_digest, is_installed

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/lib", "/usr/share/")
_CODE_AND_CACHES = (".py", ".pyc", ".nbi", ".nbc")
_watching = threading.local()


def holds_any(path: str, files: Iterable[str]) -> bool:
    """Tell whether a path is one of the files, or a folder with one in it."""
    return any(file == path or file.startswith(path + os.sep) for file in files)


class FileUse:
    """Attributes:
    reads: The digest of each input when it was first read; None if it was not there.
    outputs: The files that the agent wrote without having read them.
    """

    def __init__(self, outputs: Iterable[str] = ()) -> None:
        self.reads: dict[str, str | None] = {}
        self.outputs = set(outputs)
        self._changed: list[str] = []
        self._ran_a_program = False

    @contextmanager
    def watch(self) -> Iterator[None]:
        _listen()
        outer, _watching.use = getattr(_watching, "use", None), self
        try:
            yield
        finally:
            _watching.use = outer
            self.outputs = {x for x in self.outputs if Path(x).exists()}  # no temporary files

    def first_changed(self, named: Mapping[str, str | None]) -> str | None:
        """Return an input that is no longer as it was read, or as `named` has it."""
        for path, expected in (*self.reads.items(), *named.items()):
            now = content_digest(path)
            # A cluster's worker need not have a file that the agent names and does not read.
            if now != expected and (now or path in self.reads) and not self.is_output(path):
                self._changed.append(path)
        return self._changed[0] if self._changed else None

    def is_output(self, path: str) -> bool:
        return holds_any(path, self.outputs)

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("subprocess.Popen", "os.system"):
            self._ran_a_program = True
            return
        name = arguments[event == "os.rename"]
        if isinstance(name, int):
            return
        path = os.path.abspath(os.fsdecode(name))  # noqa: PTH100
        is_code = (
            path.endswith(_CODE_AND_CACHES) or "__pycache__" in path or ".nb" in Path(path).name
        )
        is_code = is_code or path in sys.path
        if is_code or is_installed(path) or path.startswith(_SYSTEM) or Path(path).is_dir():
            return
        writes = event == "os.rename" or arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_CREAT)
        if writes or self._ran_a_program:  # what that program wrote is the agent's own too
            if self.reads.get(path) is None:
                self.reads.pop(path, None)
                self.outputs.add(path)
        elif path not in self.outputs:
            now = content_digest(path)
            if self.reads.setdefault(path, now) != now:
                self._changed.append(path)


@functools.cache
def _listen() -> None:
    events = {"open", "os.rename", "subprocess.Popen", "os.system"}

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in events and (use := getattr(_watching, "use", None)):
            _watching.use = None  # hashing the file opens it too
            try:
                use._note(event, arguments)
            finally:
                _watching.use = use

    sys.addaudithook(hook)
