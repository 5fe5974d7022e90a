"""`train.py` and `imma-train`."""

import shlex
import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from agents.evaluation.files import exclusive
from agents.evaluation.flags import parse_flags
from agents.evaluation.terminal import command_line, say
from agents.learning.config import TrainConfig
from agents.registry import require_train_extra


def main(words: Sequence[str] | None = None) -> None:
    words = sys.argv[1:] if words is None else words
    with command_line(after_interrupt="add --resume to go on from the last checkpoint"):
        config = parse_flags(TrainConfig, words)
        require_train_extra("training")
        from agents.learning import checkpoint
        from agents.learning.training import train

        with exclusive(config.out):
            stored = [config.out / name for name in checkpoint.NAMES]
            stored = [path for path in stored if path.exists()]
            last = None
            if config.resume and stored:
                last = checkpoint.load(stored[-1])
                config = _stored_config(config, last.record["config"], words)
            elif config.resume:
                say(f"{config.out} has no checkpoint yet, so training starts from the beginning")
            elif stored:
                if not config.overwrite:
                    raise FileExistsError(
                        f"{config.out} holds a run; pass --resume, --overwrite or another --out"
                    )
                for path in stored:
                    path.unlink()
                shutil.rmtree(config.out / "tensorboard", ignore_errors=True)
            train(config, shlex.join(["python", "train.py", *words]), last)


def _stored_config(given: TrainConfig, stored: dict[str, Any], words: Sequence[str]) -> TrainConfig:
    """Take the run's own settings. Only --steps may be given another value."""
    flags = {word[2:].partition("=")[0].replace("-", "_") for word in words if word[:2] == "--"}
    if "steps" in flags:
        stored["steps"] = given.steps
    for name, value in given.settings().items():
        if name in flags and value != stored.get(name):
            raise ValueError(
                f"{given.out} was trained with {name} {stored.get(name)!r}, not {value!r}; "
                "leave the flag out, or start a new run"
            )
    return replace(given, **stored)
