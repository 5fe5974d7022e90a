"""Imports a user's agent file, given as `file.py:Class`.

The module's name holds a hash of the file's path and content, so an edited file is a new module.
"""

import importlib.util
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from imma_env.support.arrays import digest
from imma_env.support.hints import spelling_hints


class AgentFile(NamedTuple):
    """A file's absolute path, and its content at the time when it was read."""

    path: Path
    source: bytes

    @property
    def module_name(self) -> str:
        stem = re.sub(r"\W", "_", self.path.stem)
        return f"{stem}_{digest(str(self.path), self.source)}"


_files: dict[str, AgentFile] = {}  # by module name
_plain_names: dict[str, str] = {}  # by module name, where `import NAME` leads to the same file


def allow_imports_from_working_folder() -> None:
    """Let a command find `module:Class` where `python -m` would."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def agent_file_of(module_name: str) -> AgentFile | None:
    """Return the file that a module came from, if `import_file` imported it."""
    return _files.get(module_name)


def import_file(file: AgentFile) -> ModuleType:
    """Run the file's source as a module, unless this process has done so already."""
    name = file.module_name
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, file.path)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    if str(file.path.parent) not in sys.path:
        sys.path.append(str(file.path.parent))  # so that it can import the files beside it
    sys.modules[name] = module
    _files[name] = file
    if _is_found_by_its_stem(file.path):
        _plain_names[name] = file.path.stem
    try:
        with as_agents_code(name):
            exec(compile(file.source, file.path, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextmanager
def as_agents_code(module_name: str | None) -> Iterator[None]:
    """Run an agent's code as a script would: messages advise Python's arguments, and no flags.

    Meanwhile `import mine` gives the module that `mine.py` was imported as. The agent's helpers and
    pickles know its classes by that name, and a second import would make unequal copies of them.
    """
    with ExitStack() as stack:
        stack.enter_context(spelling_hints(None))
        if plain_name := _plain_names.get(module_name or ""):
            if plain_name in sys.modules:
                stack.callback(sys.modules.update, {plain_name: sys.modules[plain_name]})
            else:
                stack.callback(sys.modules.pop, plain_name, None)
            sys.modules[plain_name] = sys.modules[str(module_name)]
        yield


def _is_found_by_its_stem(path: Path) -> bool:
    if not path.stem.isidentifier():
        return False
    importlib.invalidate_caches()
    try:
        spec = importlib.util.find_spec(path.stem)
    except ValueError:  # a module of that name was made by hand
        return False
    return spec is not None and spec.origin is not None and Path(spec.origin).resolve() == path
