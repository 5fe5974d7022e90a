"""Writing that survives a kill, and the versions that stored results carry."""

import csv
import io
import json
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock

_FORMULA_START = re.compile(r"""(^|[;\t])(?=[\s"]*[=+\-@'])""")
_PACKAGES = ("imma", "gymnasium", "numpy", "numba", "scipy", "torch", "sb3-contrib")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one move, so that a kill leaves the old content or the new."""
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    try:
        partial.replace(path)
    except PermissionError as error:  # as on Windows, while a program has the file open
        partial.unlink()
        raise PermissionError(
            f"{path} cannot be replaced ({error.strerror}); close it, and run the command again"
        ) from None


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def read_json(path: Path, known: Mapping[str, tuple[int, ...]]) -> dict[str, Any]:
    """Read a file in one of the `known` formats, which map to their versions."""
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is damaged ({error}); restore it from a copy") from None
    check_format(content, path, known)
    return content


def check_format(content: Any, path: Path, known: Mapping[str, tuple[int, ...]]) -> None:
    if not isinstance(content, dict) or content.get("format") not in list(known):
        raise ValueError(f"{path} is not an {next(iter(known))} file; name another folder")
    if content.get("format_version") not in known[content["format"]]:
        raise ValueError(
            f"{path} has format version {content.get('format_version')!r} and this IMMA reads "
            f"up to version {max(known[content['format']])}; upgrade IMMA"
        )


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Create a folder and keep other runs out of it. The lock dies with its process.

    On a file system without `flock` it is a marker file, which a killed run leaves behind.
    """
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        held = lock.acquire(blocking=False)
    except filelock.Timeout:
        raise OSError(
            f"another run is writing to {folder}; wait, or use another --out. If none is, as after "
            f"a job was killed on another node, delete {lock.lock_file}"
        ) from None
    with held:
        yield


def versions() -> dict[str, str]:
    """Return the versions of Python and of the installed packages that bear on results."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        for distribution in metadata.distributions(name=package):
            found.setdefault(package, distribution.version)
    return found


def as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula, even one that splits at semicolons."""
    return _FORMULA_START.sub(r"\1'", name)


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return re.sub(r"""(^|[;\t])'(?=[\s"]*[=+\-@'])""", r"\1", cell)


def csv_lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
