"""`train.py` and `imma-train`."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from agents.cli.flags import given_flags, parse_flags
from agents.cli.terminal import command_line, say_if_compiling
from agents.learning.config import DEFAULTS, UNUSED, TrainConfig
from agents.registry import require_train_extra
from agents.support.files import exclusive
from agents.support.spelling import flag_of
from agents.support.terminal import say
from imma_env.support.threads import using_threads

if TYPE_CHECKING:
    from agents.learning.checkpoint import Checkpoint


def main(words: Sequence[str] | None = None) -> None:
    """Run the command on these words, or on those of the command line."""
    words = sys.argv[1:] if words is None else words
    with command_line("add --resume to go on from the last checkpoint", TrainConfig):
        given = given_flags(words)
        config = _with_defaults_of_policy(parse_flags(TrainConfig, words), given)
        if not config.resume:
            _refuse_unused(config, given)
        require_train_extra("training")
        from agents.learning.training import train, write_out_former_defaults  # which loads torch

        with exclusive(config.out), using_threads(config.threads):
            last = _checkpoint_to_resume(config)
            if last:
                write_out_former_defaults(last.record)
                config = _stored_config(config, last.record["config"], given)
                if "device" not in given:
                    config.device = last.record.get("device", config.device)
            if config.resume:  # only now is the run's policy known
                _refuse_unused(config, given)
            command = shlex.join(["python", "train.py", *words])
            say_if_compiling()
            train(config, command, last, is_usual_length=not last and "steps" not in given)


def _refuse_unused(config: TrainConfig, given: set[str]) -> None:
    for name in UNUSED.get(config.policy, ()):
        if name in given:
            problem = f"{flag_of(name)} has no effect with --policy {config.policy}"
            raise ValueError(f"{problem}; leave it out")


def _with_defaults_of_policy(config: TrainConfig, given: set[str]) -> TrainConfig:
    defaults = DEFAULTS.get(config.policy, {})
    return replace(config, **{name: defaults[name] for name in defaults.keys() - given})


def _checkpoint_to_resume(config: TrainConfig) -> "Checkpoint | None":
    from agents.learning import checkpoint

    checkpoint.check_replaceable(config.out)
    paths = checkpoint.saved_in(config.out)
    if config.resume and paths:
        return checkpoint.load_latest(paths)
    if config.resume:
        say(f"{config.out} has no checkpoint yet, so training starts from the beginning")
    elif paths and not config.overwrite:
        raise FileExistsError(
            f"{config.out} holds a run; pass --resume, --overwrite or another --out"
        )
    return None


def _stored_config(given: TrainConfig, stored: dict[str, Any], flags: set[str]) -> TrainConfig:
    """Take the run's own settings. Only --steps may be given another value."""
    if "steps" in flags:
        stored["steps"] = given.steps
    own = TrainConfig().settings() | stored  # a run from before a flag had its default
    for name, value in given.settings().items():
        if name in flags and value != own[name]:
            raise ValueError(
                f"{given.out} was trained with {flag_of(name)} {own[name]!r}, not {value!r}; "
                "leave the flag out, or start a new run"
            )
    return replace(given, **own)
