"""Sending a user's code to other processes, as it was when the run began."""

import contextlib
import os
import site
import sys
import sysconfig
from pathlib import Path

import cloudpickle

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
    *(Path(__file__).parents[3] / package for package in ("agents", "imma_env")),
)
_PREFIXES = tuple(f"{y}{os.sep}" for x in map(str, _INSTALLED) for y in (x, Path(x).resolve()))


def by_value(value: object) -> bytes | None:
    """Pickle with the code and globals of all modules that are not installed, if that can be."""
    with contextlib.ExitStack() as stack, contextlib.suppress(Exception):
        for name in sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
            module = sys.modules[name]
            file = str(getattr(module, "__dict__", {}).get("__file__"))
            is_users = Path(file).is_absolute() and not file.startswith(_PREFIXES)
            if is_users and file.endswith(".py") and module.__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(value))
    return None
