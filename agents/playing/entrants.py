"""The agents that enter a leaderboard: how each is named and built, here and in workers."""

import ast
import copy
import functools
import inspect
import re
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from agents import registry
from agents.cli.terminal import printable
from agents.playing.identity import OWN, AgentRecord, describe, vouches_for_itself
from agents.playing.packing import Parcel, pack
from agents.playing.seeding import global_generators
from agents.protocol import Agent
from agents.reference.seed_set import resolve_function
from agents.support.importing import under_plain_name

_TEXT_OPTIONS = ("name", "path")  # these are never read as numbers


class Copier:
    """Builds copies of an agent as it was when it was entered."""

    def __init__(self, agent: Agent) -> None:
        self.agent = copy.deepcopy(agent)

    def __call__(self) -> Agent:
        return copy.deepcopy(self.agent)


class Entrant:
    """An agent under the name that it has on a leaderboard, and the means to build it.

    Attributes:
        text: What `agents.make` takes, or None for an agent that was given in memory.
        options: The arguments of its constructor.
        record: What a results folder notes of it.
        vouches: Whether its `fingerprint` attribute is taken at its word.
        is_deterministic: Whether it says that it draws no random numbers.
        error: The traceback, if it could not be imported or built.
        is_broken: Whether it is left out of play.
        stays_here: Whether workers cannot be trusted to play it as this process does.
    """

    def __init__(self, name: str, source: Any, options: dict[str, Any]) -> None:
        self.name = name
        self.options = options
        self.text: str | None = source if isinstance(source, str) else None
        is_built_in = self.text in registry.ENTRIES and self.text != registry.SEED_SET
        self.record = AgentRecord(source if is_built_in else OWN)
        self.vouches = False
        self.is_deterministic = False
        self.error: str | None = None
        self.is_broken = False
        self.stays_here = False
        self._parcel: Parcel | None = None
        self._factory: Any = source
        self._arguments = options
        self._module_name: str | None = None
        if self.text:
            try:
                self._resolve(self.text)
            except registry.BrokenModuleError:
                self.error = traceback.format_exc()
                self.is_broken = True
                return
        agent = self.try_to_build()
        self.record = describe(self.record.kind, self._factory, options, agent)
        self.vouches = vouches_for_itself(agent)
        self.is_deterministic = getattr(agent, "is_deterministic", False) is True
        if self.record.declared and not self.record.is_own:
            # Weights are loaded once, since training may still be writing them.
            self._factory = Copier(agent)
            self._arguments = {}

    def _resolve(self, text: str) -> None:
        self._factory = registry.resolve(text)
        registry.check_options(text, self._factory, self.options)
        if text == registry.SEED_SET:  # its function is imported now, as an agent's class is
            text = str(self.options["function"])
            self._factory = functools.partial(self._factory, resolve_function(text))
            self._arguments = {}
        self._module_name = registry.file_module_name(text)

    def try_to_build(self) -> Any:
        """Build the agent. If a user's agent raises, note the error and return None."""
        try:
            with global_generators(0), self.own_imports():
                return self.builder()()
        except (Exception, SystemExit):
            if not self.record.is_own:
                raise
            self.error = traceback.format_exc()
            return None

    def builder(self) -> Callable[[], Agent]:
        """Return a function that builds the agent. Imports happen first, outside its time."""
        arguments = copy.deepcopy(self._arguments)
        return lambda: self._factory(**arguments)

    def own_imports(self) -> AbstractContextManager[None]:
        """Return the context to build and play in, where the agent's file is imported once."""
        return under_plain_name(self._module_name)

    def keep_here(self, reason: str) -> None:
        """Say why workers will not play this agent."""
        self.stays_here = True
        warnings.warn(
            f"agent {self.name!r} plays in this process alone, which gives the right rows more "
            f"slowly: {reason}",
            stacklevel=2,
        )

    def pack(self) -> None:
        """Make a user's agent ready to go to workers as it is now, before any play changes it."""
        if not self.record.is_own or self.is_broken:
            return
        try:
            with self.own_imports():
                self._parcel = pack(self._factory, self._module_name)
        except Exception as error:
            self.keep_here(f"it cannot be sent to a worker ({error!r})")

    def unpack(self) -> str | None:
        """Make the agent ready to play in a worker. Return why it must not, if so."""
        if self._parcel is None:
            return None
        try:
            self._factory = self._parcel.unpack(self._module_name)
            with self.own_imports():
                differences = self._parcel.differences(self._factory)
                if differences:  # the sender has built it once, and that may have loaded something
                    self.try_to_build()
                    differences = self._parcel.differences(self._factory)
        except (Exception, SystemExit) as error:
            return f"a worker cannot load it ({error!r})"
        if differences:
            return (
                f"a worker finds {', '.join(differences[:3])} to be other than here. Give settings "
                "as arguments of its constructor, and leave its modules as an import makes them"
            )
        return None

    def __getstate__(self) -> dict[str, Any]:
        factory = None if self.record.is_own else self._factory  # a user's is in the parcel
        arguments = dict(self._arguments)
        path = arguments.get("path")
        if isinstance(path, str) and Path(path).expanduser().exists():
            # A cluster's workers have other working folders.
            arguments["path"] = str(Path(path).expanduser().resolve())
        return vars(self) | {"_factory": factory, "_arguments": arguments}


def make_entrants(agents: Any) -> list[Entrant]:
    """Turn the `agents` argument of `evaluate` into entrants with distinct names."""
    if isinstance(agents, Mapping):
        named = [(str(name), source) for name, source in agents.items()]
    elif isinstance(agents, list | tuple):
        named = [("", source) for source in agents]
    else:
        named = [("", agents)]
    entrants: dict[str, Entrant] = {}
    sources: dict[str, Any] = {}
    for name, source in named:
        entrant = _from_text(source) if isinstance(source, str) else _from_object(source)
        entrant.name = printable(name or entrant.name)
        if entrant.name not in entrants:
            entrants[entrant.name] = entrant
            sources[entrant.name] = source
        elif sources[entrant.name] is not source and not _are_alike(
            entrants[entrant.name], entrant
        ):
            raise ValueError(
                f"two agents are named {entrant.name!r}; give one another name, with ,name=NEW "
                "or in a mapping"
            )
    if not entrants:
        raise ValueError("agents is empty; name at least one")
    return list(entrants.values())


def agent_builder(source: Any) -> Callable[[], Agent]:
    """Return a function that builds one agent, for a caller who keeps no record of it."""
    if not isinstance(source, str):
        return _factory_of(source)
    name, options = _parse(source)
    options.pop("name", None)
    return functools.partial(registry.make, name, **options)


def _are_alike(first: Entrant, second: Entrant) -> bool:
    if first.text and (first.text, first.options) == (second.text, second.options):
        return True
    if first.record.is_own and first.record.state_hash is None:
        return False
    return first.record == second.record


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    """Read `agent,option=value,...`, where the option `name` is its name on the leaderboard."""
    source, *pairs = re.split(r",\s*(?=[A-Za-z_][\w-]*=)", text)
    if "," in source.rpartition(":")[2]:
        raise ValueError(f"agent {text!r}: write options as agent,option=value")
    options: dict[str, Any] = {}
    for pair in pairs:
        key, _, value = pair.partition("=")
        key = key.replace("-", "_")
        if key in options:
            raise ValueError(f"agent {text!r}: option {key!r} is given twice; keep one")
        options[key] = value if key in _TEXT_OPTIONS else _literal(value)
    return source, options


def _from_text(text: str) -> Entrant:
    source, options = _parse(text)
    location, _, attribute = source.rpartition(":")
    name = options.pop("name", "") or text
    try:
        entrant = Entrant(name, source, options)
    except ValueError as error:
        if source not in registry.ENTRIES or str(error).startswith("agent "):
            raise
        raise ValueError(f"agent {text!r}: {error}") from None
    if location.endswith(".py"):
        entrant.text = f"{Path(location).expanduser().resolve()}:{attribute}"
    return entrant


def _literal(text: str) -> Any:
    """Read a number, a truth value or another Python literal. Anything else stays text."""
    spelled = {"true": "True", "false": "False", "none": "None"}.get(text.lower(), text)
    try:
        return ast.literal_eval(spelled)
    except (ValueError, SyntaxError):
        return text


def _from_object(source: Any) -> Entrant:
    return Entrant(_name_of(source), _factory_of(source), {})


def _name_of(source: Any) -> str:
    return getattr(source, "__name__", type(source).__name__)


def _factory_of(source: Any) -> Callable[[], Agent]:
    """Take an agent, a function or class that builds one, or a Stable-Baselines3 model."""
    name = _name_of(source)
    if not hasattr(source, "act") and hasattr(source, "predict") and hasattr(source, "policy"):
        source = registry.make("sb3", model=source)
    if hasattr(source, "act") and not inspect.isclass(source):
        try:
            source = Copier(source)
        except Exception as error:
            raise TypeError(
                f"agents: {name} cannot be copied ({error}); pass a function that builds it"
            ) from error
    if not callable(source):
        raise TypeError(f"agents must be names, agents or their factories, got {source!r:.60}")
    return source
