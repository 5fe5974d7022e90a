"""What a results folder notes of an agent, in order to know it again in a later run.

A built-in agent is known by its settings. A user's own agent is known by what it does, and the
hashes that are noted of it only say how closely a later run must look.
"""

import contextlib
import inspect
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

from agents.playing.user_code import code_behind, code_digest
from agents.protocol import BaseAgent, Training, WeightsFingerprint
from imma_env.graphs.objects import is_instance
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
        code_hash: Of the bytecode of the user's functions behind the agent, in any module.
        state_hash: Of a pickle of the user's agent, just after it was built.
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
    code_hash: str | None = None
    state_hash: str | None = None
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
    if isinstance(agent, BaseAgent):
        record.revision = agent.revision
        record.training = agent.training
        record.seconds_by_instance = dict(agent.seconds_by_instance)
    if record.is_own:
        sources = {_source_hash(code) for code in (factory, *type(agent).__mro__[:-1])} - {""}
        files = [_file_content(value) for value in options.values()]
        record.source_hash = digest(sorted(record.options.items()), *sorted(sources), *files)
        record.code_hash = _code_hash(factory, agent)
        record.state_hash = state_hash(agent)
    else:
        record.settings = with_defaults(factory, record.options)
        record.source_hash = digest(kind, record.settings, record.revision, record.declared)
    return record


def declared_fingerprint(agent: object) -> str | None:
    """Return the agent's `fingerprint` attribute as text, or None if it has none."""
    declared = getattr(agent, "fingerprint", None)
    if declared is None:
        return None
    if isinstance(declared, str | int | float):
        return repr(declared)
    return state_hash(declared)


def vouches_for_itself(agent: object) -> bool:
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


def _code_hash(factory: Callable[..., Any], agent: object) -> str:
    attributes = list(getattr(agent, "__dict__", {}).values())
    blocks = code_behind([factory, type(agent), *attributes])
    return digest(sorted(set(map(code_digest, blocks))))


class _StablePickler(cloudpickle.Pickler):
    """Pickles equal values alike in every process."""

    def reducer_override(self, value: Any) -> Any:
        if is_instance(value, "torch", "Tensor"):
            return tuple, ([value.detach().cpu().double().numpy()],)  # without its address
        return super().reducer_override(value)

    def persistent_id(self, value: Any) -> Any:
        is_set = type(value) in (set, frozenset)
        if is_set and value and all(isinstance(member, str) for member in value):
            return sorted(value)
        return None


def state_hash(value: object) -> str | None:
    """Hash a pickle, less the random ids that it gives classes. None if there is no pickle."""
    stream = io.BytesIO()
    try:
        _StablePickler(stream).dump(value)
        class_ids = cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID
    except Exception:
        return None

    def drop_class_id(match: re.Match[bytes]) -> bytes:
        return b"" if match[0].decode() in class_ids else match[0]

    return digest(re.sub(rb"(?<=\x8c )[0-9a-f]{32}", drop_class_id, stream.getvalue()))
