"""Recognising an agent by the fingerprint that a results folder of format 1 holds for it."""

import contextlib
import inspect
from pathlib import Path
from typing import Any

import joblib

from agents.evaluation.playing.entrants import Entrant
from agents.evaluation.playing.sources import content_digest
from imma_env.arrays import digest


def matches(entry: dict[str, Any], entrant: Entrant) -> bool:
    options, agent = sorted(entrant.options.items()), entrant.sample
    declared = getattr(agent, "fingerprint", None)
    if entrant.kind != "own":
        settings = [(key, value) for key, value in options if key != "path"]
        return agent.revision == 1 and entry["fingerprint"] == digest(
            entrant.kind, settings, declared
        )
    if entrant.text:
        paths = {key: Path(str(value)).expanduser() for key, value in options}
        files = {key: content_digest(str(path)) for key, path in paths.items()}
        fingerprint = digest(entrant.text.rpartition(":")[2], options, entrant.code_in_files)
        return (
            entry["fingerprint"] == fingerprint and entry.get("files", {}).items() <= files.items()
        )
    code = type(agent).__qualname__
    with contextlib.suppress(OSError, TypeError):  # a class typed at a prompt has no source
        code = inspect.getsource(type(agent))
    with contextlib.suppress(Exception):
        state = joblib.hash(getattr(agent, "__dict__", None)) if declared is None else declared
        return bool(entry["fingerprint"] == digest(code, state))
    return False
