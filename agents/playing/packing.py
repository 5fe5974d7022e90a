"""Sends a user's agent to worker processes, as it was when the run began.

Importing the user's modules there is not enough: a file may have been edited since, and a script
may have changed a setting in memory. Pickling their code is not enough either: an import may set
things up, and the agent's own pickles look their classes up by module and name.

So a worker does both. It imports each module, and then unpickles the code and the globals *into*
that module and its classes. A worker therefore holds one copy of each class, as this process does.
"""

import contextlib
import enum
import functools
import importlib
import inspect
import io
import os
import sys
import uuid
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from agents.playing.user_code import is_user_module
from agents.support.importing import AgentFile, agent_file_of, import_file

_THIS_START = uuid.uuid4().hex


class Packed(NamedTuple):
    """An object on its way to a worker."""

    by_name: bytes  # a plain pickle, which refers to the user's code by its name
    with_code: bytes | None  # None if there is no such pickle
    sender: tuple[str, int]

    def unpack(self) -> Any:
        is_elsewhere = self.sender != _this_process()  # a Dask worker may be a thread of ours
        if self.with_code is not None and is_elsewhere:
            with contextlib.suppress(Exception):
                return cloudpickle.loads(self.with_code)
        return cloudpickle.loads(self.by_name)


def pack(value: object) -> Packed:
    """Pickle a value together with the user's code that it needs."""
    return Packed(_NamePickler.dumps(value), _with_code(value), _this_process())


def _this_process() -> tuple[str, int]:
    return _THIS_START, os.getpid()


def _with_code(value: object) -> bytes | None:
    with contextlib.ExitStack() as stack:
        for name in sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
            module = sys.modules[name]
            if is_user_module(module) and module.__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        for pickler in (_CodePickler, _ChoosyCodePickler):
            with contextlib.suppress(Exception):
                return pickler.dumps(value)
    return None


class _Home(NamedTuple):
    """A user's module, as a worker finds it."""

    name: str
    file: AgentFile | None

    def module(self) -> ModuleType:
        """Import the module. Where that fails, the pickle fills an empty one."""
        if self.name not in sys.modules:
            try:
                import_file(self.file) if self.file else importlib.import_module(self.name)
            except (Exception, SystemExit):
                sys.modules[self.name] = ModuleType(self.name)
        return sys.modules[self.name]


def _home(module_name: str) -> _Home:
    return _Home(module_name, agent_file_of(module_name))


def _look_up(module: ModuleType | None, qualified_name: str) -> Any:
    return functools.reduce(
        lambda owner, name: getattr(owner, name, None), qualified_name.split("."), module
    )


def _is_known_by_name(definition: Any) -> bool:
    module = sys.modules.get(definition.__module__)
    return _look_up(module, definition.__qualname__) is definition


class _NamePickler(cloudpickle.Pickler):
    """Pickles as cloudpickle does, but has the worker import an agent's file from its source."""

    @classmethod
    def dumps(cls, value: object) -> bytes:
        stream = io.BytesIO()
        cls(stream).dump(value)
        return stream.getvalue()

    def reducer_override(self, value: Any) -> Any:
        is_definition = inspect.isclass(value) or isinstance(value, FunctionType)
        if is_definition and agent_file_of(value.__module__) and _is_known_by_name(value):
            return _imported, (_home(value.__module__), value.__qualname__)
        return super().reducer_override(value)


class _CodePickler(_NamePickler):
    """Pickles the user's modules, classes and functions so that they update the worker's own."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and is_user_module(value):
            names = {name: each for name, each in vars(value).items() if name[:2] != "__"}
            return _Home.module, (_home(value.__name__),), self._sent(names), None, None, _update
        reduced = cloudpickle.Pickler.reducer_override(self, value)
        if reduced is NotImplemented:
            return reduced
        if isinstance(value, FunctionType):
            return self._reduce_function(value, reduced)
        if inspect.isclass(value) and _is_known_by_name(value):
            make, arguments, *state = reduced
            place = (_home(value.__module__), value.__qualname__)
            return (
                _single_class,
                (*place, _outline(value), list(vars(value)), make, arguments),
                *state,
            )
        return reduced

    def _reduce_function(self, function: FunctionType, reduced: tuple[Any, ...]) -> Any:
        module = sys.modules.get(function.__globals__.get("__name__", ""))
        if module is None or module.__name__ == "__main__":
            return reduced
        if not is_user_module(module) or vars(module) is not function.__globals__:
            return reduced
        make, (code, _, *others), state, *rest = reduced
        slots = state[1]
        slots["__globals__"] = self._sent(slots["__globals__"])
        names = [name for name, value in vars(module).items() if value is function]
        return _function_in, (_home(module.__name__), names, make, code, others), state, *rest

    def _sent(self, module_globals: dict[str, Any]) -> dict[str, Any]:
        return module_globals


class _ChoosyCodePickler(_CodePickler):
    """Leaves to the import those globals that cannot be pickled, such as locks and open files."""

    def _sent(self, module_globals: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in module_globals.items() if _can_be_sent(value)}


def _can_be_sent(value: object) -> bool:
    if inspect.isclass(value) or isinstance(value, FunctionType | ModuleType):
        return True
    try:
        cloudpickle.dumps(value)
    except Exception:
        return False
    return True


def _outline(kind: type) -> tuple[object, ...]:
    """Return what cannot be changed in a class once it exists."""
    bases = [base.__qualname__ for base in kind.__mro__]
    members = [repr(member) for member in kind] if isinstance(kind, enum.EnumType) else []  # type: ignore[var-annotated]
    return bases, members, sorted(vars(kind).get("__slots__", ()))


# The functions below run in the worker, while it unpickles.


def _imported(home: _Home, qualified_name: str) -> Any:
    module = import_file(home.file) if home.file else home.module()
    return _look_up(module, qualified_name)


def _update(module: ModuleType, module_globals: dict[str, Any]) -> None:
    vars(module).update(module_globals)


def _single_class(
    home: _Home,
    qualified_name: str,
    outline: tuple[object, ...],
    attributes: list[str],
    make: Callable[..., type],
    arguments: tuple[Any, ...],
) -> type:
    """Return the imported class, or else a new one in its place. The pickle then fills it."""
    module = home.module()
    kind = None if home.name == "__main__" else _look_up(module, qualified_name)
    if inspect.isclass(kind) and _outline(kind) == outline:
        for name in vars(kind).keys() - set(attributes):  # from a later edit of the file
            if not name.startswith("__"):
                delattr(kind, name)
        return kind
    kind = make(*arguments)
    if "." not in qualified_name:
        setattr(module, qualified_name, kind)
    return kind


def _function_in(
    home: _Home, names: list[str], make: Callable[..., Any], code: Any, others: list[Any]
) -> Any:
    """Make a function whose globals are those of its module, and give it its names there."""
    module_globals = vars(home.module())
    function = make(code, module_globals, *others)
    module_globals.update(dict.fromkeys(names, function))
    return function
