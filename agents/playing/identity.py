"""What a results folder notes of an agent, in order to know it again in a later run.

A built-in agent is known by its settings. A user's own agent is known by its play. Its hashes
count only where replays cannot tell.
"""

import contextlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle
import joblib

from agents.protocol import BaseAgent, Training, WeightsFingerprint
from agents.support.terminal import printable
from imma_env.support.arrays import digest

OWN = "own"  # the kind of every agent that is not built in


@dataclass
class AgentRecord:
    """One agent's entry in a results folder. A hash is None where it is not known.

    Attributes:
        kind: The name of a built-in agent, or `OWN`.
        options: The `repr` of each option that was given.
        revision: A built-in agent's revision, which a correction raises.
        declared: The agent's `fingerprint` attribute, as text.
        settings: A built-in agent's options with their defaults.
        source_hash: Of the options, and for a user's agent of the files that define it and that
            its options name.
        pickle_hash: Of a user's agent that was given in memory.
        finding: What replays have shown of a user's agent, as the value of a `Finding`.
        training: What a learned agent was trained on, and for how long.
        seconds_by_instance: The training times of an agent that has weights for each of several
            instances, by their fingerprints.
        legacy_hash: What format 1 kept of a built-in agent: one hash of options and weights.
    """

    kind: str
    options: dict[str, str] = field(default_factory=dict)
    revision: int = 1
    declared: str | None = None
    settings: dict[str, str] | None = None
    source_hash: str | None = None
    pickle_hash: str | None = None
    finding: str | None = None
    training: Training | None = None
    seconds_by_instance: dict[str, float | None] = field(default_factory=dict)
    legacy_hash: str | None = None

    @property
    def is_own(self) -> bool:
        return self.kind == OWN


def describe(
    kind: str, factory: Callable[..., Any], options: Mapping[str, Any], agent: Any
) -> AgentRecord:
    """Return the record of the agent that `factory(**options)` built."""
    record = AgentRecord(kind, {name: repr(value) for name, value in options.items()})
    record.declared = declared_fingerprint(agent)
    record.training = _training(agent)
    if isinstance(agent, BaseAgent):
        record.revision = agent.revision
        record.seconds_by_instance = dict(agent.seconds_by_instance)
    if record.is_own:
        sources = {_source_hash(code) for code in (factory, *type(agent).__mro__[:-1])} - {""}
        files = [_file_content(value) for value in options.values()]
        record.source_hash = digest(sorted(record.options.items()), *sorted(sources), *files)
    else:
        record.settings = with_defaults(factory, record.options)
        record.source_hash = digest(kind, record.settings, record.revision, record.declared)
    return record


def _training(agent: object) -> Training | None:
    """A torch module has an attribute `training` too, which means something else."""
    if (said := getattr(agent, "trained_on", None)) is not None:
        return Training(printable(said), None)
    training = getattr(agent, "training", None)
    return training if isinstance(training, Training) else None


def declared_fingerprint(agent: object) -> str | None:
    """Return the agent's `fingerprint` attribute as text, or None if it has none."""
    declared = getattr(agent, "fingerprint", None)
    if declared is None:
        return None
    if isinstance(declared, str | int | float):
        return repr(declared)
    return str(joblib.hash(declared))


def pickle_hash(source: object) -> str | None:
    """Return a hash that is the same only for the same agent, though it may differ for that too."""
    try:
        return digest(cloudpickle.dumps(source))
    except Exception:  # such as for a lock
        return None


def has_whole_fingerprint(agent: object) -> bool:
    """Tell whether the agent's fingerprint speaks for all that it does.

    That of a shipped agent covers its weights. It says nothing of the code that a user has put
    on top, in a subclass, a wrapper or a replaced method.
    """
    if declared_fingerprint(agent) is None:
        return False
    if not isinstance(getattr(agent, "fingerprint", None), WeightsFingerprint):
        return True
    is_shipped_class = type(agent).__module__.startswith("agents.")
    return is_shipped_class and not any(map(inspect.isroutine, vars(agent).values()))


def with_defaults(factory: Callable[..., Any], options: Mapping[str, str]) -> dict[str, str]:
    """Return all of an agent's options, but for two that may change without harm.

    An option of None is left out, so that one may be added with that default. So is `path`,
    since weights may move.
    """
    parameters = inspect.signature(factory).parameters.values()
    settings = {parameter.name: repr(parameter.default) for parameter in parameters}
    settings.update(options)
    return {name: value for name, value in settings.items() if value != "None" and name != "path"}


def _source_hash(code: Any) -> str:
    """Hash the file that defines a class or function. Our own files go by `revision` instead."""
    if getattr(code, "__module__", "").startswith("agents."):
        return ""
    with contextlib.suppress(OSError, TypeError):  # code typed at a prompt has no file
        return digest(Path(inspect.getfile(code)).read_bytes())
    return ""


def _file_content(option: object) -> bytes:
    with contextlib.suppress(OSError, ValueError):
        if isinstance(option, str) and (path := Path(option).expanduser()).is_file():
            return path.read_bytes()
    return b""
