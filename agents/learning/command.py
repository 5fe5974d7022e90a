"""`train.py` and `imma-train`."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from agents.cli.flags import parse_flags
from agents.cli.terminal import command_line, say
from agents.learning.config import DEFAULTS, UNUSED, TrainConfig
from agents.registry import require_train_extra
from agents.support.files import exclusive


def main(words: Sequence[str] | None = None) -> None:
    words = sys.argv[1:] if words is None else words
    with command_line(after_interrupt="add --resume to go on from the last checkpoint"):
        config = parse_flags(TrainConfig, words)
        flags = {word[2:].partition("=")[0].replace("-", "_") for word in words if word[:2] == "--"}
        for name in flags.intersection(UNUSED.get(config.policy, ())):
            raise ValueError(f"{name} has no effect with --policy {config.policy}; leave it out")
        defaults = DEFAULTS.get(config.policy, {})
        config = replace(config, **{name: defaults[name] for name in defaults.keys() - flags})
        require_train_extra("training")
        from agents.learning import checkpoint
        from agents.learning.training import train

        with exclusive(config.out):
            stored = [config.out / name for name in checkpoint.NAMES]
            stored = [path for path in stored if path.exists()]
            last = None
            if config.resume and stored:
                last = checkpoint.load_latest(stored)
                config = _stored_config(config, last.record["config"], flags)
            elif config.resume:
                say(f"{config.out} has no checkpoint yet, so training starts from the beginning")
            elif stored and not config.overwrite:
                raise FileExistsError(
                    f"{config.out} holds a run; pass --resume, --overwrite or another --out"
                )
            train(
                config,
                shlex.join(["python", "train.py", *words]),
                last,
                not last and "steps" not in flags,
            )


def _stored_config(given: TrainConfig, stored: dict[str, Any], flags: set[str]) -> TrainConfig:
    """Take the run's own settings. Only --steps may be given another value."""
    if "steps" in flags:
        stored["steps"] = given.steps
    own = TrainConfig().settings() | stored  # a run from before a flag had its default
    for name, value in given.settings().items():
        if name in flags and value != own[name]:
            raise ValueError(
                f"{given.out} was trained with {name} {own[name]!r}, not {value!r}; "
                "leave the flag out, or start a new run"
            )
    return replace(given, **own)
