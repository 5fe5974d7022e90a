"""The agents of a leaderboard: how each is named, built and recognised again."""

import ast
import contextlib
import copy
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from agents import registry
from agents.evaluation.terminal import printable
from agents.protocol import Agent
from imma_env.support import digest

_BROKEN = "broken"  # it will fail in its first episode, where the traceback is recorded


@dataclass
class Entrant:
    name: str
    source: str | Callable[..., Agent]  # what `agents.make` takes, or a factory
    options: dict[str, Any]
    fingerprint: str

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
        fingerprint = digest(source, settings, weights)
    else:
        location, _, attribute = source.rpartition(":")
        module = sys.modules.get(getattr(factory, "__module__", ""))
        files = [location, getattr(module, "__file__", None), *options.values()]
        fingerprint = digest(attribute, sorted(options.items()), *map(_content_digest, files))
        if location.endswith(".py"):  # a cluster's workers have other working folders
            source = f"{Path(location).expanduser().resolve()}:{attribute}"
    if _content_digest(options.get("path")):
        options["path"] = str(Path(options["path"]).expanduser().resolve())
    return Entrant(name, source, options, fingerprint)


def _literal(text: str) -> Any:
    spelled = {"true": "True", "false": "False", "none": "None"}.get(text.lower(), text)
    try:
        return ast.literal_eval(spelled)
    except (ValueError, SyntaxError):
        return text


def _content_digest(value: object) -> str | None:
    """Hash the file that a value names, or all files of the folder."""
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        if isinstance(value, str) and value and (path := Path(value).expanduser()).exists():
            files = sorted(path.rglob("*")) if path.is_dir() else [path]
            return digest(*(digest(file.read_bytes()) for file in files if file.is_file()))
    return None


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
    code, state = type(agent).__qualname__, getattr(agent, "fingerprint", None)
    with contextlib.suppress(OSError, TypeError):  # a class typed at a prompt has no source
        code = inspect.getsource(type(agent))
    if state is None:
        try:
            state = joblib.hash(getattr(agent, "__dict__", None))
        except Exception:
            state = repr(vars(agent))  # holds addresses, so a later run refuses and never mixes
    return Entrant(name, factory, {}, digest(code, state))
