"""Sends a user's agent to a worker as it is now, with the settings that were changed in memory."""

import importlib
import io
import random
import re
import site
import sys
import sysconfig
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

import agents
import imma_env
from agents.support.importing import AgentFile, agent_file_of, as_agents_code, import_file

_INSTALLED = [
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    *agents.__path__,
    *imma_env.__path__,
]
_LATE_IMPORT = re.compile(rb"^[ \t]+(?:import|from) +([\w.]+)", re.MULTILINE)


class Parcel(NamedTuple):
    """An agent's factory on its way to a worker.

    Attributes:
        file: The agent's file as it was when it was read, if it was named by one.
        folders: Where the user's other modules are found.
        settings: The plain globals of some of those, by module.
    """

    pickled: bytes
    file: AgentFile | None
    folders: list[str]
    settings: dict[str, dict[str, Any]]

    def unpack(self) -> Any:
        sys.path += [folder for folder in self.folders if folder not in sys.path]
        module = import_file(self.file) if self.file else None
        with as_agents_code(module.__name__ if module else None):
            for name, values in self.settings.items():
                vars(importlib.import_module(name)).update(values)
            return cloudpickle.loads(self.pickled)


def pack(factory: Any, module_name: str | None) -> Parcel:
    """Pickle the factory with all that it reaches of the user's modules."""
    file = agent_file_of(module_name or "")
    modules = [module for name, module in list(sys.modules.items()) if _is_own(name, module)]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickled = _dumps(factory)
    except Exception:
        if file is None:
            raise
        pickled = None  # such as for a lock among its globals, which the worker's import makes anew
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    folders = [str(Path(entry).resolve()) for entry in sys.path]
    pickled = pickled or _dumps(factory)
    # A module that a function imports as it plays is not pickled, so its settings go beside it.
    sources = [Path(str(module.__file__)) for module in modules]
    late = {name for x in sources if x.is_file() for name in _LATE_IMPORT.findall(x.read_bytes())}
    named = [x for x in modules if x.__name__.encode() in late and x.__name__.encode() in pickled]
    settings = {module.__name__: _plain_globals(module) for module in named}
    return Parcel(pickled, file, list(filter(_is_users, folders)), settings)


def _plain_globals(module: Any) -> dict[str, Any]:
    plain = bool | int | float | str | None
    return {x: y for x, y in vars(module).items() if isinstance(y, plain) and x[:2] != "__"}


def _is_own(name: str, module: Any) -> bool:
    attributes = getattr(module, "__dict__", {})
    path = str(attributes.get("__file__"))
    return attributes.get("__name__") == name and path.endswith(".py") and _is_users(path)


def _is_users(path: str) -> bool:
    return Path(path).is_absolute() and not path.startswith(tuple(_INSTALLED))


def _dumps(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Each episode seeds the global generators, but would not seed copies of them."""
        for module, name in ((random, "_inst"), (np.random.mtrand, "_rand")):
            if value is getattr(module, name):
                return getattr, (module, name)
        return super().reducer_override(value)
