"""Digests by which a results folder recognises a user's agent."""

import ast
import contextlib
import inspect
from pathlib import Path

import joblib

from imma_env.arrays import digest


def content_digest(value: object) -> str | None:
    """Hash the file or folder that a value names. Give None if there is none, or it is empty."""
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        if isinstance(value, str) and value:
            path = Path(value).expanduser()
            paths = sorted(path.rglob("*")) if path.is_dir() else [path]
            files = [file for file in paths if file.is_file() and file.stat().st_size]
            return digest(*(digest(file.read_bytes()) for file in files)) if files else None
    return None


def code_digest(file: str | None, name: str) -> str | None:
    """Hash what a module's code does for one name, so that a second agent may join its file."""
    if not file or not file.endswith(".py"):
        return content_digest(file)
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


def object_digest(agent: object) -> str:
    code, state = type(agent).__qualname__, getattr(agent, "fingerprint", None)
    with contextlib.suppress(OSError, TypeError):  # a class typed at a prompt has no source
        code = inspect.getsource(type(agent))
    if state is None:
        try:
            state = joblib.hash(getattr(agent, "__dict__", None))
        except Exception:
            state = repr(vars(agent))  # holds addresses, so a later run refuses and never mixes
    return digest(code, state)
