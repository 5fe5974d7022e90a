"""The agents of a leaderboard: how each is named and built, here and in other processes."""

import ast
import contextlib
import copy
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, cast

import cloudpickle

from agents import registry
from agents.evaluation.playing.file_use import FileUse
from agents.evaluation.playing.identity import CODE, Copies, Identity, digest_code, identify
from agents.evaluation.playing.seeding import global_generators
from agents.evaluation.playing.sources import code_digest
from agents.evaluation.terminal import printable
from agents.protocol import Agent


class Entrant:
    """An agent under a name.

    Attributes:
        text: What `agents.make` takes, or None for an agent that was given in memory.
        error: The traceback, if it could not be imported or built.
        is_broken: It is not to be played.
        sample: The agent that was built to identify it.
    """

    def __init__(self, name: str, source: Any, options: dict[str, Any]) -> None:
        self.name, self.options = name, options
        self.text: str | None = source if isinstance(source, str) else None
        self.kind = self.text if self.text and self.text in registry.ENTRIES else "own"
        self.error: str | None = None
        self.identity, self.is_broken, self._is_pinned = Identity(), False, False
        self.sample: Any = None
        self.code_in_files: tuple[str | None, ...] = ()
        self._factory: Any = source
        self._path: str | None = None
        self._packed: tuple[bytes | None, bytes | None, str] | None = None
        try:
            self._factory = registry.resolve(source) if self.text else source
        except registry.BrokenModuleError:
            self.error, self.is_broken = traceback.format_exc(), True
            return
        if self.text:
            registry.check_options(self.text, self._factory, options)
        if self.text and self.kind == "own":
            self.code_in_files = _code_in_files(self.text, self._factory)
        self.identity = self.identify_again()
        self._is_pinned = self.kind != "own" and self.identity.declared is not None
        if self._is_pinned:  # weights are loaded once, since training may still be writing them
            self._factory = Copies(cast(Agent, self.sample))

    def identify_again(self) -> Identity:
        use, self.sample = FileUse(), None
        try:
            with global_generators(0), use.watch():
                self.sample = self._factory(**copy.deepcopy(self.options))
        except (Exception, SystemExit):
            if self.kind != "own":
                raise
            self.error = traceback.format_exc()
        identity = identify(self._factory, self.options, self.sample, use)
        if self.code_in_files:
            identity.parts["file"] = " ".join(map(str, self.code_in_files))
        return identity

    def has_changed_itself(self) -> bool:
        if self.is_broken:
            return False
        code = digest_code(self._factory, self.identity.declared is not None)[0]
        return code != self.identity.parts[CODE]

    def builder(self) -> Callable[[], Agent]:
        """Import what is needed, which is not charged to the agent's time."""
        if self._factory is None:
            self._factory = self._unpack()
        options = {} if self._is_pinned else copy.deepcopy(self.options)
        if self._packed and self._path:  # a cluster's workers have other working folders
            options["path"] = self._path
        return lambda: self._factory(**options)

    def __getstate__(self) -> dict[str, Any]:
        """Pack the factory by name, and by value in case the name leads elsewhere by then."""
        by_name = by_value = None
        if not self.text or self._is_pinned:
            by_name = cloudpickle.dumps(self._factory)
        with contextlib.ExitStack() as stack, contextlib.suppress(Exception):
            for name in self.identity.modules - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            by_value = cloudpickle.dumps(self._factory) if self.identity.modules else None
        packed = (by_name, by_value, self._code(self._factory))
        path = None if self._is_pinned else self.options.get("path")
        is_there = isinstance(path, str) and Path(path).expanduser().exists()
        path = str(Path(str(path)).expanduser().resolve()) if is_there else None
        return vars(self) | {"_factory": None, "sample": None, "_packed": packed, "_path": path}

    def _code(self, factory: Callable[..., Agent]) -> str:
        return digest_code(factory, False)[0] if self.identity.modules else ""

    def _unpack(self) -> Callable[..., Agent]:
        assert self._packed
        by_name, by_value, code = self._packed
        factory: Callable[..., Agent]
        try:
            factory = cloudpickle.loads(by_name) if by_name else registry.resolve(str(self.text))
            if self._code(factory) != code:
                raise ValueError(
                    "this process imports other code or settings for the agent than the run "
                    "began with; run it again from a fresh start, or with jobs=1"
                )
        except Exception:
            if by_value is None:
                raise
            factory = cloudpickle.loads(by_value)
        return factory


def make_entrants(agents: Any) -> list[Entrant]:
    if isinstance(agents, Mapping):
        named = [(str(name), source) for name, source in agents.items()]
    else:
        named = [("", x) for x in (agents if isinstance(agents, list | tuple) else [agents])]
    entrants: dict[str, Entrant] = {}
    for name, source in named:
        entrant = _from_text(source) if isinstance(source, str) else _from_object(source)
        entrant.name = printable(name or entrant.name)
        first = entrants.setdefault(entrant.name, entrant)
        is_repeated = isinstance(source, str) and (first.text, first.options) == (
            entrant.text,
            entrant.options,
        )
        if first.identity.parts != entrant.identity.parts and not is_repeated:
            raise ValueError(
                f"two agents are named {entrant.name!r}; give one another name, with ,name=NEW "
                "or in a mapping"
            )
    if not entrants:
        raise ValueError("agents is empty; name at least one")
    return list(entrants.values())


def _from_text(text: str) -> Entrant:
    """Read `agent,option=value,...`, where the option `name` is its name on the leaderboard."""
    source, *pairs = re.split(r",\s*(?=[A-Za-z_][\w-]*=)", text)
    if "," in source.rpartition(":")[2]:
        raise ValueError(f"agent {text!r}: write options as agent,option=value")
    options: dict[str, Any] = {}
    for key, _, value in (pair.partition("=") for pair in pairs):
        key = key.replace("-", "_")
        if key in options:
            raise ValueError(f"agent {text!r}: option {key!r} is given twice; keep one")
        options[key] = value if key in ("name", "path") else _literal(value)
    try:
        entrant = Entrant(options.pop("name", "") or text, source, options)
    except ValueError as error:
        if source not in registry.ENTRIES or str(error).startswith("agent "):
            raise
        raise ValueError(f"agent {text!r}: {error}") from None
    location, _, attribute = source.rpartition(":")
    if location.endswith(".py"):
        entrant.text = f"{Path(location).expanduser().resolve()}:{attribute}"
    return entrant


def _literal(text: str) -> Any:
    spelled = {"true": "True", "false": "False", "none": "None"}.get(text.lower(), text)
    try:
        return ast.literal_eval(spelled)
    except (ValueError, SyntaxError):
        return text


def _from_object(source: Any) -> Entrant:
    name = getattr(source, "__name__", type(source).__name__)
    if not hasattr(source, "act") and hasattr(source, "predict") and hasattr(source, "policy"):
        source = registry.make("sb3", model=source)
    if hasattr(source, "act") and not inspect.isclass(source):
        try:
            source = Copies(source)
        except Exception as error:
            raise TypeError(
                f"agents: {name} cannot be copied ({error}); pass a function that builds it"
            ) from error
    if not callable(source):
        raise TypeError(f"agents must be names, agents or their factories, got {source!r:.60}")
    return Entrant(name, source, {})


def _code_in_files(text: str, factory: Callable[..., Agent]) -> tuple[str | None, ...]:
    """A file's top level runs for the agent too, though no function may refer to it."""
    location, _, attribute = text.rpartition(":")
    is_file = location.endswith(".py")
    named_in = str(Path(location).expanduser()) if is_file else sys.modules[location].__file__
    defined_in = getattr(inspect.getmodule(factory), "__file__", None)
    return code_digest(named_in, attribute), code_digest(
        defined_in, getattr(factory, "__name__", "")
    )
