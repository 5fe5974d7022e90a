"""Turns whatever a user gives as an agent into a way to build new objects of it."""

import copy
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from agents import registry
from agents.protocol import Agent
from agents.reference.seed_set import resolve_function
from agents.support.agent_text import parse_agent


class Builder(NamedTuple):
    """A class or function with its arguments.

    Attributes:
        module_name: That of its file, if it was named as `file.py:Class`.
    """

    factory: Any
    arguments: dict[str, Any]
    module_name: str | None = None

    def ready(self) -> Callable[[], Agent]:
        """Return a function that builds the agent, with the copying done beforehand."""
        return functools.partial(self.factory, **copy.deepcopy(self.arguments))

    def with_full_path(self) -> "Builder":
        """A cluster's workers have other working folders."""
        path = self.arguments.get("path")
        if not isinstance(path, str) or not Path(path).expanduser().exists():
            return self
        full_path = str(Path(path).expanduser().resolve())
        return self._replace(arguments=self.arguments | {"path": full_path})


class Copier:
    """Builds copies of an agent as it was when it was entered."""

    def __init__(self, agent: Agent) -> None:
        self.agent = copy.deepcopy(agent)

    def __call__(self) -> Agent:
        return copy.deepcopy(self.agent)


def builder_of_text(source: str, options: dict[str, Any]) -> Builder:
    """Import an agent by its name or place."""
    factory = registry.resolve(source)
    registry.check_options(source, factory, options)
    if source != registry.SEED_SET:
        return Builder(factory, options, registry.file_module_name(source))
    place = str(options["function"])  # which is imported now, as an agent's class is
    factory = functools.partial(factory, resolve_function(place))
    return Builder(factory, {}, registry.file_module_name(place))


def builder_of_object(source: Any) -> Builder:
    """Take an agent, a function or class that builds one, or a Stable-Baselines3 model."""
    name = name_of(source)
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
    return Builder(source, {})


def agent_builder(source: Any) -> Callable[[], Agent]:
    """Return a function that builds one agent, for a caller who keeps no record of it."""
    if not isinstance(source, str):
        return builder_of_object(source).ready()
    name, options = parse_agent(source)
    options.pop("name", None)
    return functools.partial(registry.make, name, **options)


def name_of(source: Any) -> str:
    return getattr(source, "__name__", type(source).__name__)
