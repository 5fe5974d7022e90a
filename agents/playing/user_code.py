"""Tells the user's own code from that of installed packages, and looks into a function."""

import contextlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import agents
import imma_env
from imma_env.support.arrays import digest

_INSTALLED = (
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *map(Path, site.getsitepackages()),
    Path(site.getusersitepackages()),
    Path(agents.__file__).parent,
    Path(imma_env.__file__).parent,
)
_PREFIXES = tuple(f"{form}{os.sep}" for path in _INSTALLED for form in (path, path.resolve()))


def is_user_module(module: object) -> bool:
    """Tell whether a module comes from a Python file that is not installed."""
    file = str(getattr(module, "__dict__", {}).get("__file__"))
    return file.endswith(".py") and Path(file).is_absolute() and not file.startswith(_PREFIXES)


def user_folders() -> list[str]:
    """Return the folders on the import path in which nothing is installed."""
    folders = [str(Path(entry).resolve()) for entry in sys.path]
    return [folder for folder in folders if not f"{folder}{os.sep}".startswith(_PREFIXES)]


def is_users(module_name: str | None) -> bool:
    return module_name == "__main__" or is_user_module(sys.modules.get(module_name or ""))


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def enclosed_by(function: FunctionType) -> list[Any]:
    """Return the values of a function's closure."""
    values = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # the variable is not assigned yet
            values.append(cell.cell_contents)
    return values


def code_digest(code: CodeType) -> str:
    """Hash what one block of code does, and not where it stands or how it is laid out."""
    constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
    texts = [sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in constants]
    return digest(code.co_code, code.co_names, texts)
