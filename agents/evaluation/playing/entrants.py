"""The agents of a leaderboard: how each is named and built, here and in other processes."""

import ast
import contextlib
import copy
import inspect
import re
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cloudpickle

from agents import registry
from agents.cli.terminal import printable
from agents.evaluation.playing.identity import Entry, describe
from agents.evaluation.playing.packing import by_value
from agents.evaluation.playing.seeding import global_generators
from agents.protocol import Agent


class Copies:
    """Builds copies of an agent as it was when it was entered."""

    def __init__(self, agent: Agent) -> None:
        self.agent = copy.deepcopy(agent)

    def __call__(self) -> Agent:
        return copy.deepcopy(self.agent)


class Entrant:
    """An agent under a name.

    Attributes:
        text: What `agents.make` takes, or None for an agent that was given in memory.
        error: The traceback, if it could not be imported or built.
        is_broken: It is not to be played.
        entry: What a results folder notes of it.
    """

    def __init__(self, name: str, source: Any, options: dict[str, Any]) -> None:
        self.name, self.options = name, options
        self.text: str | None = source if isinstance(source, str) else None
        self.kind = self.text if self.text and self.text in registry.ENTRIES else "own"
        self.error: str | None = None
        self.entry: Entry = {"kind": self.kind, "options": {}, "fingerprint": ""}
        self.is_broken = self._is_pinned = False
        self._factory: Any = source
        self._path: str | None = None
        self._packed: tuple[bytes | None, bytes | None] | None = None
        try:
            self._factory = registry.resolve(source) if self.text else source
        except registry.BrokenModuleError:
            self.error, self.is_broken = traceback.format_exc(), True
            return
        if self.text:
            registry.check_options(self.text, self._factory, options)
        sample = self.sample()
        self.entry = describe(self.kind, self._factory, options, sample)
        if self.kind != "own" and self.entry["declared"]:
            # Weights are loaded once, since training may still be writing them.
            self._factory, self._is_pinned = Copies(sample), True

    def sample(self) -> Any:
        """Build the agent, or note why a user's cannot be."""
        try:
            with global_generators(0):
                return self.builder()()
        except (Exception, SystemExit):
            if self.kind != "own":
                raise
            self.error = traceback.format_exc()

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
        by_name = cloudpickle.dumps(self._factory) if not self.text or self._is_pinned else None
        packed = (by_name, by_value(self._factory) if self.kind == "own" else None)
        path = None if self._is_pinned else self.options.get("path")
        is_there = isinstance(path, str) and Path(path).expanduser().exists()
        path = str(Path(str(path)).expanduser().resolve()) if is_there else None
        return vars(self) | {"_factory": None, "_packed": packed, "_path": path}

    def _unpack(self) -> Any:
        assert self._packed
        by_name, whole = self._packed
        try:  # in any case, since importing a module may set up what its code needs
            factory = cloudpickle.loads(by_name) if by_name else registry.resolve(str(self.text))
        except Exception:
            if whole is None:
                raise
            return cloudpickle.loads(whole)
        with contextlib.suppress(Exception):
            factory = cloudpickle.loads(whole) if whole else factory
        return factory


def make_entrants(agents: Any) -> list[Entrant]:
    if isinstance(agents, Mapping):
        named = [(str(name), source) for name, source in agents.items()]
    else:
        named = [("", x) for x in (agents if isinstance(agents, list | tuple) else [agents])]
    entrants: dict[str, Entrant] = {}
    sources: dict[str, Any] = {}
    for name, source in named:
        entrant = _from_text(source) if isinstance(source, str) else _from_object(source)
        entrant.name = printable(name or entrant.name)
        first = entrants.setdefault(entrant.name, entrant)
        is_repeated = sources.setdefault(entrant.name, source) is source or (
            first.text and (first.text, first.options) == (entrant.text, entrant.options)
        )
        ours, theirs = (
            (x.entry["fingerprint"], x.entry.get("state", "")) for x in (first, entrant)
        )
        if not is_repeated and (ours != theirs or None in ours):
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
