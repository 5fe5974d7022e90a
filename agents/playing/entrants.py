"""The agents that enter a leaderboard, each under a name of its own."""

import traceback
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

from agents import registry
from agents.playing.builders import Builder, Copier, builder_of_object, builder_of_text, name_of
from agents.playing.identity import OWN, AgentRecord, describe, has_whole_fingerprint, pickle_hash
from agents.playing.packing import Parcel, pack
from agents.playing.seeding import global_generators
from agents.protocol import BaseAgent
from agents.support.agent_text import parse_agent
from agents.support.importing import as_agents_code
from agents.support.terminal import printable
from imma_env import Instance

Options = dict[str, Any]


class Entrant:
    """An agent under the name that it has on a leaderboard.

    Args:
        builder: None if the agent's module raised the error that is being handled.

    Attributes:
        record: What a results folder notes of it.
        is_in_memory: Whether it was given as an object, and not as a text.
        has_whole_fingerprint: Whether its `fingerprint` attribute is taken at its word.
        is_deterministic: Whether it says that it draws no random numbers.
        error: The traceback, if it could not be imported or built.
        is_broken: Whether it is left out of play.
        stays_here: Whether workers cannot be trusted to play it as this process does.
    """

    def __init__(self, name: str, kind: str, builder: Builder | None, options: Options) -> None:
        self.name = name
        self.options = options
        self.builder = builder or Builder(None, {})
        self.record = AgentRecord(kind)
        self.error = None if builder else traceback.format_exc()
        self.is_broken = builder is None
        self.is_in_memory = self.stays_here = False
        self._parcel: Parcel | None = None
        agent: Any = self.try_to_build() if builder else None
        self.has_whole_fingerprint = has_whole_fingerprint(agent)
        self.is_deterministic = getattr(agent, "is_deterministic", False) is True
        if builder:
            self.record = describe(kind, builder.factory, options, agent)
        if self.record.declared and not self.record.is_own:
            # Weights are loaded once, since training may still be writing them.
            self.builder = Builder(Copier(agent), {})

    def fits(self, instance: Instance) -> bool:
        """Tell whether it is made for the instance's diffusion, as far as its class says."""
        agent = self.try_to_build()
        return not isinstance(agent, BaseAgent) or agent.fits(instance.model)

    def try_to_build(self) -> Any:
        """Build the agent. If a user's agent raises, note the error and return None."""
        try:
            with global_generators(0), self.own_context():
                return self.builder.ready()()
        except (Exception, SystemExit):
            if not self.record.is_own:
                raise
            self.error = traceback.format_exc()
            return None

    def own_context(self) -> AbstractContextManager[None]:
        """Return the context to build and play in, where the agent's file is imported once."""
        return as_agents_code(self.builder.module_name)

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
            with self.own_context():
                self._parcel = pack(self.builder.factory, self.builder.module_name)
        except Exception as error:
            self.keep_here(f"it cannot be sent to a worker ({error!r})")

    def unpack(self) -> str | None:
        """Make the agent ready to play in a worker. Return why it must not, if so."""
        try:
            if self._parcel:
                self.builder = self.builder._replace(factory=self._parcel.unpack())
        except (Exception, SystemExit) as error:
            return f"a worker cannot load it ({error!r})"
        return None

    def __getstate__(self) -> dict[str, Any]:
        builder = self.builder.with_full_path()
        if self.record.is_own:  # its factory is in the parcel
            builder = builder._replace(factory=None)
        return vars(self) | {"builder": builder}


def make_entrants(agents: Any) -> list[Entrant]:
    """Turn the `agents` argument of `evaluate` into entrants with distinct names."""
    if isinstance(agents, Mapping):
        named = [(str(name), source) for name, source in agents.items()]
    else:
        named = [("", each) for each in (agents if isinstance(agents, list | tuple) else [agents])]
    entrants: dict[str, Entrant] = {}
    sources: dict[str, Any] = {}
    for name, source in named:
        entrant = _from_text(source) if isinstance(source, str) else _from_object(source)
        entrant.name = printable(name or entrant.name)
        first = entrants.setdefault(entrant.name, entrant)
        if sources.setdefault(entrant.name, source) is not source and not _are_alike(
            first, entrant
        ):
            raise ValueError(
                f"two agents are named {entrant.name!r}; give one another name, with ,name=NEW "
                "or in a mapping"
            )
    if not entrants:
        raise ValueError("agents is empty; name at least one")
    return list(entrants.values())


def _are_alike(first: Entrant, second: Entrant) -> bool:
    if first.is_in_memory:
        return first.record == second.record and first.record.pickle_hash is not None
    is_one_class = not first.record.is_own or first.builder.factory is second.builder.factory
    return first.record == second.record and is_one_class


def _from_text(text: str) -> Entrant:
    source, options = parse_agent(text)
    name = options.pop("name", "") or text
    kind = source if registry.is_built_in(source, options) else OWN
    try:
        builder = builder_of_text(source, options)
    except registry.BrokenModuleError:
        return Entrant(name, kind, None, options)
    try:
        return Entrant(name, kind, builder, options)
    except ValueError as error:  # a built-in agent refuses the value of an option
        raise ValueError(f"agent {text!r}: {error}") from None


def _from_object(source: Any) -> Entrant:
    entrant = Entrant(name_of(source), OWN, builder_of_object(source), {})
    entrant.is_in_memory = True
    entrant.record.pickle_hash = pickle_hash(source)
    return entrant
