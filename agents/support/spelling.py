"""An env's arguments as a user would type them, for advice and for the names in a sweep."""

import shlex
from collections.abc import Mapping
from numbers import Real
from typing import Any

from imma_env import HiddenBeta
from imma_env.problem.distributions import Distribution


def flag_of(name: str) -> str:
    """Return the flag for an argument, such as --max-trials for max_trials."""
    return f"--{name.replace('_', '-')}"


def instance_flags(arguments: Mapping[str, Any]) -> str:
    """Spell an env's arguments as flags. One that no flag can hold shows as `...`."""
    words = []
    for name, value in arguments.items():
        if value is not None:
            words += [flag_of(name), *as_words(value)]
    return shlex.join(words)


def as_words(value: Any) -> list[str]:
    """Spell one argument's value as the words after its flag."""
    if isinstance(value, Distribution):
        value = value.to_dict()
    if isinstance(value, dict) and "distribution" in value:
        word = ["hidden"] if value["distribution"] == HiddenBeta.distribution else []
        value = word + [setting for key, setting in value.items() if key != "distribution"]
    values = value if isinstance(value, list | tuple) else [value]
    if len(values) > 4 or not all(isinstance(each, str | Real) for each in values):
        return ["..."]
    return [
        str(each).removesuffix(".0") if isinstance(each, float) else str(each) for each in values
    ]
