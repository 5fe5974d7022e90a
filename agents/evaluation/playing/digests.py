"""A digest of an object and of all that it can reach: state, code, closures and globals.

A user's code counts by what it does. An installed library's counts by its name.
"""

import contextlib
import copyreg
import dis
import functools
import importlib
import importlib.util
import inspect
import io
import logging
import os
import random
import sys
import threading
import types
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from agents.evaluation.playing.sources import is_installed
from imma_env.arrays import digest

_PLAIN = (type(None), bool, int, float, complex, bytes, range, type(...), type(NotImplemented))
# These hold nothing that decides a move.
_INERT = (io.TextIOBase, logging.Logger, type(threading.Lock()), type(threading.RLock()))
_STREAMS = (np.random.Generator, np.random.RandomState, random.Random)
_DESCRIPTORS = (types.MemberDescriptorType, types.GetSetDescriptorType)
_BOOKKEEPING = {"__module__", "__doc__", "__annotations__", "__firstlineno__", "__slotnames__"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__", "__orig_bases__", "_abc_impl"}
_BOOKKEEPING |= {"__slots__", "__static_attributes__", "__abstractmethods__", "__parameters__"}
_LONGEST_PATH = 1024


class Digester:
    """Call it with objects. `code_only` leaves out the data in globals, closures and classes.

    Attributes:
        paths: The strings met that may name files.
        modules: The user's modules met.
        opaque: The types of objects that could not be looked into.
    """

    def __init__(self, own_package: str = "", code_only: bool = False) -> None:
        self._own_package, self._code_only = own_package, code_only
        self._seen: dict[int, tuple[object, str]] = {}
        self.paths: set[str] = set()
        self.modules: set[str] = set()
        self.opaque: set[str] = set()

    def __call__(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value) if not isinstance(value, bytes) else digest(value)
        if type(value) is str:
            if len(value) < _LONGEST_PATH:
                self.paths.add(value)
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"  # held, so that no other object gets its id
            try:
                found = digest(*self._parts(value))
            except Exception:  # a foreign object may raise anything, and a deep one RecursionError
                self.opaque.add(found := type(value).__qualname__)
            self._seen[id(value)] = value, found
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[object]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self, value)]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self, value))]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *(self(x) for pair in list(value.items()) for x in pair)]
        if isinstance(value, np.ndarray) and kind.__module__ == "numpy":
            data = self(value.tolist()) if value.dtype.hasobject else value.tobytes()
            return [str(value.dtype), value.shape, data]
        if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
            flat = value.detach().cpu().to_dense().contiguous().reshape(-1)
            return [str(value.dtype), tuple(value.shape), flat.view(torch.uint8).numpy().tobytes()]
        if isinstance(value, os.PathLike):
            return [self(os.fsdecode(value))]
        if isinstance(value, _INERT + _DESCRIPTORS):
            return [kind.__name__]
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.ModuleType):
            return self._module(value)
        return [self(part) for part in _contents(value)]

    def _is_users(self, module: str | None) -> bool:
        name = module or "__main__"
        if name not in sys.modules or name == "__main__":  # such as code made by exec
            return True
        file = getattr(sys.modules[name], "__file__", None)
        if name.partition(".")[0] == self._own_package or (file and not is_installed(file)):
            self.modules.add(name)
            return True
        loader = getattr(sys.modules[name].__spec__, "loader", None)
        is_made_by_hand = loader is None and name.partition(".")[0] == name
        return not file and is_made_by_hand

    def _setting(self, value: Any) -> str:
        """Digest what code finds outside its object. A shared random stream has no fixed state."""
        is_code = callable(value) or inspect.ismodule(value) or hasattr(type(value), "__get__")
        if isinstance(value, _STREAMS) or (self._code_only and not is_code):
            return ""
        return self(value)

    def _class(self, kind: type) -> list[object]:
        if not self._is_users(kind.__module__):
            if kind.__module__.startswith("agents."):  # IMMA's modules may move
                return [kind.__qualname__, getattr(kind, "revision", None)]
            return [kind.__module__.partition(".")[0], kind.__qualname__]
        members = sorted(x for x in vars(kind).items() if x[0] not in _BOOKKEEPING)
        own = [(name, self._setting(x)) for name, x in members if not isinstance(x, _DESCRIPTORS)]
        return [kind.__name__, *map(self, kind.__bases__), own]

    def _module(self, module: types.ModuleType) -> list[object]:
        if not self._is_users(module.__name__):
            return [module.__name__]
        members = sorted(x for x in vars(module).items() if not x[0].startswith("__"))
        return [(name, self._setting(value)) for name, value in members]

    def _function(self, function: types.FunctionType) -> list[object]:
        enclosed = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet filled
                enclosed.append(cell.cell_contents)
        space = function.__globals__
        if not self._is_users(space.get("__name__")):
            # A library's decorator may hold the user's code.
            wrapped = [self(x) for x in enclosed if inspect.isfunction(x) or type(x) in _PLAIN]
            return [function.__qualname__, wrapped]
        parts: list[object] = [self(function.__defaults__), self(function.__kwdefaults__)]
        parts += [self(vars(function)), *map(self._setting, enclosed)]
        for code in _codes(function.__code__):
            constants = [x for x in code.co_consts if not isinstance(x, types.CodeType)]
            parts += [code.co_code, code.co_names, code.co_varnames, self(constants)]
            parts += self._looked_up(code, space)
            texts = [x for x in constants if isinstance(x, str) and len(x) < _LONGEST_PATH]
            self.paths.update(str(Path(code.co_filename).parent / text) for text in texts)
            if {"environ", "getenv"} & set(code.co_names) and not self._code_only:
                parts += [self(os.environ.get(text)) for text in texts if text.isidentifier()]
        return parts

    def _looked_up(self, code: types.CodeType, space: dict[str, Any]) -> Iterator[str]:
        """Digest the globals that the code reads, and the user's modules that it imports."""
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            name = step.argval
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in space:
                if space[name] is not os.environ and not name.startswith("__"):
                    yield self._setting(space[name])
            elif step.opname == "IMPORT_NAME":
                yield self(_users_import("." * steps[place - 2].argval + name, space))
        if "globals" in code.co_names:  # as in globals()["NAME"]
            yield from (self._setting(space[x]) for x in code.co_consts if x in space)


def _users_import(name: str, space: dict[str, Any]) -> types.ModuleType | None:
    with contextlib.suppress(Exception):  # it will fail again where the agent plays
        name = importlib.util.resolve_name(name, space.get("__package__"))
        spec = importlib.util.find_spec(name.partition(".")[0])
        if spec and not (spec.origin and (not spec.has_location or is_installed(spec.origin))):
            return importlib.import_module(name)
    return None


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _contents(value: Any) -> list[Any]:
    """Take an object apart, mostly as pickle would."""
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, weakref.ref):
        return [value()]
    if callable(value) or isinstance(value, classmethod):
        for name in ("py_func", "__wrapped__"):  # Numba's functions, and other decorators'
            if inspect.getattr_static(value, name, None) is not None:
                return [getattr(value, name)]
    if hasattr(type(value), "act") and getattr(value, "fingerprint", None) is not None:
        return [type(value), value.fingerprint]
    reduce = copyreg.dispatch_table.get(type(value))
    try:
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        if not hasattr(value, "__dict__") or not vars(value):
            raise
        return [type(value), vars(value)]
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]
