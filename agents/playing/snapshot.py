"""What an agent can see in this process's memory, in a form that two processes can compare.

It starts from an agent or its factory, and follows the user's functions to the globals that they
name, classes to their attributes, and data to its contents. Of a library's code it notes the name.
"""

import copyreg
import dis
import functools
import inspect
import random
import sys
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from agents.playing.user_code import code_digest, enclosed_by, is_user_module, is_users, nested_code
from imma_env.graphs.objects import is_instance
from imma_env.support.arrays import digest

_ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes})
_MACHINERY = ("imma_env.", "agents.sampling.", "agents.planning.", "agents.support.")
_ITSELF = "the agent"
_OPAQUE = ("what cannot be pickled",)


class Snapshot(NamedTuple):
    """An agent's view of memory.

    Attributes:
        places: A hash of each global that it reaches, by a name such as `settings.DEPTH`.
        modules: The names of the user's modules that it reaches.
        code: A hash of the bytecode of the user's functions that it reaches.
        state: A hash of what it holds, and of the globals of a script or notebook that it names.
            It is None if some of that cannot be seen, as of a lock or an open file.
    """

    places: dict[str, str]
    modules: list[str]
    code: str
    state: str | None

    def differences(self, other: "Snapshot") -> list[str]:
        """Return the places at which the other process holds something else."""
        return [place for place, held in self.places.items() if other.places.get(place) != held]


def take_snapshot(root: object) -> Snapshot:
    walk = _Walk(root)
    places = {place: digest(tokens) for place, tokens in walk.tokens.items()}
    own = {place: places[place] for place in places if place.startswith((_ITSELF, "__main__."))}
    state = None if any(_OPAQUE in walk.tokens[place] for place in own) else digest(own)
    return Snapshot(places, sorted(walk.modules - {"__main__"}), digest(sorted(walk.code)), state)


class _Walk:
    """Visits every value once, and notes a token for it under the global that led to it."""

    def __init__(self, root: object) -> None:
        self.tokens: dict[str, list[object]] = defaultdict(list)
        self.modules: set[str] = set()
        self.code: set[str] = set()
        self._globals = {_ITSELF: root}
        self._waiting = deque([_ITSELF])
        self._first_met: dict[int, tuple[object, str]] = {}  # it holds them, so ids stay theirs
        while self._waiting:
            self._visit_place(self._waiting.popleft())

    def _visit_place(self, place: str) -> None:
        values = deque([self._globals[place]])
        while values:
            value = values.popleft()
            if id(value) in self._first_met:  # so that one object cannot pass for two equal ones
                self.tokens[place].append(self._first_met[id(value)][1])
                continue
            if _has_identity(value):
                self._first_met[id(value)] = value, f"{place} {len(self.tokens[place])}"
            token, parts = self._look_at(value)
            self.tokens[place].append(token)
            values.extend(parts)

    def _look_at(self, value: Any) -> tuple[object, Iterable[object]]:
        """Return a token for the value itself, and the values that it holds."""
        if isinstance(value, ModuleType):
            if is_user_module(value):
                self._note_globals(vars(value), filter(_is_plain_name, vars(value)))
            return value.__name__, ()
        if isinstance(value, FunctionType):
            return self._look_at_function(value)
        if inspect.isclass(value):
            return self._look_at_class(value)
        return _look_at_data(value)

    def _look_at_function(self, function: FunctionType) -> tuple[object, Iterable[object]]:
        if not is_users(function.__globals__.get("__name__")):
            # A wrapper, such as that of `singledispatch`, leads back to the user's code.
            wrapped = [vars(function).get(name) for name in ("__wrapped__", "registry")]
            enclosed = [each for each in enclosed_by(function) if isinstance(each, FunctionType)]
            return function.__qualname__, [*wrapped, *enclosed]
        blocks = list(nested_code(function.__code__))
        steps = [step for block in blocks for step in dis.get_instructions(block)]
        names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        if {"globals", "eval"} & set(names):
            names += filter(_is_plain_name, function.__globals__)
        self._note_globals(function.__globals__, names)
        for imported in _imported_late(steps):
            self._look_at(imported)
        defaults = (function.__defaults__, function.__kwdefaults__)
        digests = list(map(code_digest, blocks))
        self.code.update(digests)
        return digests, [defaults, vars(function), *enclosed_by(function)]

    def _look_at_class(self, kind: type) -> tuple[object, Iterable[object]]:
        if not is_users(kind.__module__):
            return kind.__name__, ()
        self.modules.add(kind.__module__)
        members = {
            name: member
            for name, member in sorted(vars(kind).items())
            if _is_plain_name(name) or isinstance(member, FunctionType)
        }
        return (kind.__name__, list(members)), [*kind.__bases__, *members.values()]

    def _note_globals(self, namespace: dict[str, Any], names: Iterable[str]) -> None:
        module = namespace["__name__"]
        self.modules.add(module)
        for name in sorted(namespace.keys() & set(names)):
            place = f"{module}.{name}"
            if place not in self._globals:
                self._globals[place] = namespace[name]
                self._waiting.append(place)


def _look_at_data(value: Any) -> tuple[object, Iterable[object]]:
    kind = type(value)
    if kind in _ATOMS:
        return value, ()
    if value is _python_generator() or value is np.random.mtrand._rand:
        return "a global generator", ()  # which each episode seeds, unlike a copy of it
    if kind in (dict, MappingProxyType):
        return "dict", [list(value), list(value.values())]
    if kind in (list, tuple, set, frozenset):
        members = sorted(value, key=repr) if kind in (set, frozenset) else value
        if _ATOMS.issuperset(map(type, members)):
            return digest(kind, members), ()
        return (kind.__name__, len(members)), members
    if is_instance(value, "torch", "Tensor") and not value.is_sparse:
        value = value.detach().cpu().double().numpy()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return digest(value.dtype, value.shape, value.tobytes()), ()
    try:
        return kind.__name__, [kind, *_parts_of_object(value)]
    except Exception:  # such as a lock or an open file
        return _OPAQUE, [kind, getattr(value, "__dict__", {})]


def _parts_of_object(value: Any) -> list[object]:
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    attributes = getattr(value, "__dict__", {})
    if "__wrapped__" in attributes and not is_users(type(value).__module__):
        return [attributes["__wrapped__"]]  # as under `functools.cache`
    if type(value).__module__.startswith(_MACHINERY):
        return [getattr(value, "fingerprint", None)]
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    parts = [reduced] if isinstance(reduced, str) else reduced[1:]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _imported_late(steps: list[dis.Instruction]) -> list[ModuleType]:
    """Return the loaded modules that the imports within a function may stand for."""
    names = {step.argval for step in steps if step.opname in ("IMPORT_NAME", "IMPORT_FROM")}
    last_parts = {name.rpartition(".")[2] for name in names}
    if not last_parts:
        return []
    loaded = sorted(name for name in sys.modules.copy() if name.rpartition(".")[2] in last_parts)
    return [sys.modules[name] for name in loaded if is_user_module(sys.modules[name])]


def _has_identity(value: object) -> bool:
    """Equal values that cannot change may be one object here and two elsewhere."""
    if isinstance(value, np.ndarray):
        return value.flags.writeable
    immutable = (*_ATOMS, tuple, frozenset, np.generic, np.dtype, ModuleType)
    return not isinstance(value, immutable) and not inspect.ismethod(value)


def _is_plain_name(name: str) -> bool:
    """Leave out what Python, `enum` and `abc` keep for themselves."""
    return not (name.startswith("_") and name.endswith("_")) and name != "_abc_impl"


def _python_generator() -> object:
    return getattr(random.random, "__self__", None)
