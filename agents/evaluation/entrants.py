"""The agents of a leaderboard: how each is named, built and recognised again."""

import ast
import copy
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from agents import registry
from agents.evaluation.identity import code_digest, content_digest, object_digest
from agents.evaluation.terminal import printable
from agents.protocol import Agent
from imma_env.arrays import digest

_BROKEN = "broken"  # it will fail in its first episode, where the traceback is recorded


@dataclass
class Entrant:
    name: str
    source: str | Callable[..., Agent]  # what `agents.make` takes, or a factory
    options: dict[str, Any]
    fingerprint: str
    files: dict[str, str] = field(default_factory=dict)  # digests of what its options name

    @property
    def kind(self) -> str:
        """The registry's name for it, if it has one."""
        return self.source if self.source in registry.ENTRIES else "own"

    def factory(self) -> Callable[[], Agent]:
        """Import what is needed, which is not charged to the agent's time."""
        build = registry.resolve(self.source) if isinstance(self.source, str) else self.source
        return partial(build, **copy.deepcopy(self.options))


def make_entrants(agents: Any) -> list[Entrant]:
    if isinstance(agents, Mapping):
        named = [(str(name), source) for name, source in agents.items()]
    else:
        named = [("", x) for x in (agents if isinstance(agents, list | tuple) else [agents])]
    entrants: dict[str, Entrant] = {}
    for name, source in named:
        entrant = _from_text(source) if isinstance(source, str) else _from_object(source)
        entrant.name = printable(name or entrant.name)
        if entrants.setdefault(entrant.name, entrant).fingerprint != entrant.fingerprint:
            raise ValueError(f"two agents are named {entrant.name!r}; give one another name")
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
    name = options.pop("name", "") or text
    try:
        factory = registry.resolve(source)
    except registry.BrokenModuleError:
        return Entrant(name, source, options, _BROKEN)
    registry.check_options(source, factory, options)

    if source in registry.ENTRIES:
        try:
            weights = getattr(factory(**options), "fingerprint", None)
        except ValueError as error:
            raise ValueError(f"agent {text!r}: {error}") from None
        settings = sorted((key, value) for key, value in options.items() if key != "path")
        fingerprint, files = digest(source, settings, weights), {}
    else:
        location, _, attribute = source.rpartition(":")
        if location.endswith(".py"):  # a cluster's workers have other working folders
            location = str(Path(location).expanduser().resolve())
        source = f"{location}:{attribute}"
        named_in = location if location.endswith(".py") else sys.modules[location].__file__
        defined_in = getattr(inspect.getmodule(factory), "__file__", None)
        code = (
            code_digest(named_in, attribute),
            code_digest(defined_in, getattr(factory, "__name__", "")),
        )
        fingerprint = digest(attribute, sorted(options.items()), code)
        files = {key: found for key in options if (found := content_digest(options[key]))}
    if isinstance(path := options.get("path"), str) and Path(path).expanduser().exists():
        options["path"] = str(Path(path).expanduser().resolve())
    return Entrant(name, source, options, fingerprint, files)


def _literal(text: str) -> Any:
    spelled = {"true": "True", "false": "False", "none": "None"}.get(text.lower(), text)
    try:
        return ast.literal_eval(spelled)
    except (ValueError, SyntaxError):
        return text


def _from_object(source: Any) -> Entrant:
    is_agent = hasattr(source, "act") and not inspect.isclass(source)
    if not is_agent and not callable(source):
        raise TypeError(f"agents must be names, agents or their factories, got {source!r:.60}")
    factory = partial(copy.deepcopy, source) if is_agent else source
    name = getattr(source, "__name__", type(source).__name__)
    try:
        agent = factory()
    except Exception:
        return Entrant(name, factory, {}, _BROKEN)
    return Entrant(name, factory, {}, object_digest(agent))
