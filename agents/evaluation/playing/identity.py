"""An agent's identity: digests of the code, options, state and files that decide its play.

Every agent is identified the same way, however it was given: by what builds it and what is built.
"""

import copy
import inspect
import os
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.evaluation.playing.digests import Digester
from agents.evaluation.playing.file_use import FileUse
from agents.evaluation.playing.sources import content_digest, is_installed
from agents.protocol import Agent
from imma_env.arrays import digest

CODE, STATE = "code, globals or state", "attribute "


@dataclass
class Identity:
    """Attributes:
    parts: Digests, each under the words that an error calls it by.
    files: Digests of the files that the agent names, or read while it was built.
    declared: The agent's own `fingerprint`, which stands for its data.
    modules: The user's modules that its code comes from.
    """

    parts: dict[str, str] = field(default_factory=dict)
    files: dict[str, str | None] = field(default_factory=dict)
    outputs: set[str] = field(default_factory=set)
    declared: str | None = None
    modules: set[str] = field(default_factory=set)

    @property
    def fingerprint(self) -> str:
        return digest(sorted(self.parts.items()))


class Copies:
    """Builds copies of an agent as it was when it was entered."""

    def __init__(self, agent: Agent) -> None:
        self.agent = copy.deepcopy(agent)

    def __call__(self) -> Agent:
        return copy.deepcopy(self.agent)


def declared_fingerprint(agent: object) -> str | None:
    declared = getattr(agent, "fingerprint", None)
    return None if declared is None else Digester()(declared)


def digest_code(factory: Callable[..., Agent], code_only: bool) -> tuple[str, Digester]:
    target = factory.agent if isinstance(factory, Copies) else factory
    module = getattr(target, "__module__", None) or type(target).__module__
    # The agent's own package is the user's code, even where it is installed.
    package = module.partition(".")[0] if hasattr(target, "act") else ""
    digester = Digester("" if package == "agents" else package, code_only)
    return digester(target), digester


def identify(
    factory: Callable[..., Agent], options: dict[str, Any], agent: Agent | None, use: FileUse
) -> Identity:
    """`agent` is what `factory(**options)` built, using files as `use` saw."""
    declared = declared_fingerprint(agent)
    code, digester = digest_code(factory, code_only=declared is not None)
    settings = _with_defaults(factory, options)
    if declared is not None:
        settings.pop("path", None)  # the same weights may lie elsewhere
    parts = {CODE: code, "options": digester(dict(sorted(settings.items())))}
    if digester.opaque and declared is None:
        # Never the same twice, so a score is not reused in doubt.
        parts[f"{min(digester.opaque)} object, which cannot be compared"] = uuid.uuid4().hex
    if declared is not None:
        parts["fingerprint"] = declared
    else:
        parts |= {STATE + name: digester(x) for name, x in getattr(agent, "__dict__", {}).items()}

    named = {_absolute(x) for x in settings.values() if isinstance(x, str | os.PathLike) and x}
    named = {x for x in named if not Path.cwd().is_relative_to(x)}  # "." holds the results too
    files: dict[str, str | None] = {}
    if declared is None:
        named |= {x for x in map(_absolute, digester.paths) if _is_data_file(x)}
        files |= use.reads
    for path in sorted(named - files.keys()):
        if not use.is_output(path) and (found := content_digest(path)):
            files[path] = found
    return Identity(parts, files, set(use.outputs), declared, digester.modules)


def _with_defaults(factory: Callable[..., Agent], options: dict[str, Any]) -> dict[str, Any]:
    if not inspect.isclass(factory) or not factory.__module__.startswith("agents."):
        return dict(options)  # a user's defaults are part of the code
    parameters = inspect.signature(factory).parameters.values()
    # None is left out, so that an option may be added with that default.
    return {x.name: y for x in parameters if (y := options.get(x.name, x.default)) is not None}


def _absolute(path: Any) -> str:
    return os.path.abspath(os.path.expanduser(os.fsdecode(path).replace("\0", "")))  # noqa: PTH100, PTH111


def _is_data_file(path: str) -> bool:
    return os.path.isfile(path) and Path(path).suffix != ".py" and not is_installed(path)  # noqa: PTH113
