"""Where code comes from, and digests of files."""

import ast
import contextlib
import functools
import os
import site
import sysconfig
import time
from pathlib import Path

from imma_env.arrays import digest

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    *(Path(__file__).parents[3] / package for package in ("agents", "imma_env")),
)
_PREFIXES = tuple(f"{y}{os.sep}" for x in map(str, _INSTALLED) for y in (x, Path(x).resolve()))
_SETTLED_SECONDS = 2  # a file this fresh may change again with no change in its time stamp


def is_installed(path: str) -> bool:
    """Tell whether a file belongs to Python, to an installed library or to IMMA."""
    return path.startswith(_PREFIXES)


def content_digest(path: str) -> str | None:
    """Hash a file or a folder's files. Give None if there is none, or it is empty."""
    with contextlib.suppress(OSError, ValueError):
        paths = sorted(Path(path).rglob("*")) if Path(path).is_dir() else [Path(path)]
        digests = [_file_digest(file) for file in paths if file.is_file() and file.stat().st_size]
        return digest(*digests) if digests else None
    return None


def _file_digest(file: Path) -> str:
    stat = file.stat()
    fresh = time.time() - stat.st_ctime < _SETTLED_SECONDS
    stamp = (stat.st_ino, stat.st_size, stat.st_ctime_ns, stat.st_mtime_ns, fresh and time.time())
    return _cached_digest(file, stamp)


@functools.lru_cache(4096)
def _cached_digest(file: Path, stamp: object) -> str:
    return digest(file.read_bytes())


def code_digest(file: str | None, name: str) -> str | None:
    """Hash what a module's code does for one name, so that a second agent may join its file."""
    if not file or not file.endswith(".py"):
        return content_digest(file) if file else None
    statements = ast.parse(Path(file).read_bytes()).body
    used: set[str] = {name}
    kept: list[ast.stmt] = []
    while True:
        needed = [x for x in statements if not _defines(x) or _defines(x) & used]
        if len(needed) == len(kept):
            return digest(*map(ast.unparse, kept))
        kept = needed
        used |= {x.id for each in kept for x in ast.walk(each) if isinstance(x, ast.Name)}


def _defines(statement: ast.stmt) -> set[str]:
    """Return the names that a statement binds, if that is all it does."""
    if isinstance(statement, ast.ClassDef | ast.FunctionDef) and not statement.decorator_list:
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(x.asname or x.name).partition(".")[0] for x in statement.names} - {"*"}
    return set()
