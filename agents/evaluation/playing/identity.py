"""What is noted of an agent. For a user's own it is a hint, which says how much to replay."""

import contextlib
import inspect
import io
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cloudpickle

from agents.protocol import BaseAgent
from imma_env.arrays import digest
from imma_env.graphs.objects import is_instance

Entry = dict[str, Any]


def describe(
    kind: str, factory: Callable[..., Any], options: Mapping[str, Any], agent: Any
) -> Entry:
    """Return the entry of `settings.json` for the agent that `factory(**options)` built."""
    entry: Entry = {"kind": kind, "options": {key: repr(x) for key, x in options.items()}}
    entry["revision"] = agent.revision if isinstance(agent, BaseAgent) else 1
    if isinstance(agent, BaseAgent) and agent.training:
        entry["training"] = agent.training._asdict()
    entry["declared"] = declared_fingerprint(agent)
    if kind != "own":
        entry["settings"] = with_defaults(factory, entry["options"])
        return entry | {
            "fingerprint": digest(kind, *map(entry.get, ("settings", "revision", "declared")))
        }
    sources = [_source(x) for x in (factory, *type(agent).__mro__[:-1])]
    files = [_content(x) for x in options.values()]
    hint = digest(sorted(entry["options"].items()), *sorted(set(sources) - {""}), *files)
    return entry | {"fingerprint": hint, "state": state_digest(agent)}


def declared_fingerprint(agent: object) -> str | None:
    declared = getattr(agent, "fingerprint", None)
    if isinstance(declared, str | int | float | None):
        return None if declared is None else repr(declared)
    return state_digest(declared)


def with_defaults(factory: Callable[..., Any], options: Mapping[str, str]) -> dict[str, str]:
    """None is left out, so that an option may be added with that default. Weights may move."""
    defaults = {x.name: repr(x.default) for x in inspect.signature(factory).parameters.values()}
    return {x: y for x, y in (defaults | dict(options)).items() if y != "None" and x != "path"}


def _source(code: Any) -> str:
    if getattr(code, "__module__", "").startswith("agents.evaluation"):
        return ""
    with contextlib.suppress(OSError, TypeError):  # code typed at a prompt has no file
        return digest(Path(inspect.getfile(code)).read_bytes())
    return ""


def _content(option: object) -> bytes:
    with contextlib.suppress(OSError, ValueError):
        if isinstance(option, str) and (path := Path(option).expanduser()).is_file():
            return path.read_bytes()
    return b""


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if is_instance(value, "torch", "Tensor"):
            return tuple, ([value.detach().cpu().double().numpy()],)  # without its address
        return super().reducer_override(value)


def state_digest(value: object) -> str | None:
    """Hash a pickle, less the random ids that it gives classes. None if there is no pickle."""
    with contextlib.suppress(Exception):
        _Pickler(stream := io.BytesIO()).dump(value)
        ids = cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID
        pattern, pickled = rb"(?<=\x8c )[0-9a-f]{32}", stream.getvalue()
        return digest(re.sub(pattern, lambda x: b"" if x[0].decode() in ids else x[0], pickled))
    return None
