"""Checking arguments, and the valid values of each per-node quantity."""

import difflib
import math
import operator
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from imma_env.support.hints import argument

TRIALS_PER_NODE = 1_000
MOST_SWEPT = 1_000  # values in a sweep
MOST_DRAWS = 100_000_000  # simulations, worlds or RR sets behind one estimate


class ValidValues(NamedTuple):
    """What a per-node quantity may be: in words for a message, and as a test of an array."""

    description: str
    includes: Callable[[Any], Any]


_SHARE = ValidValues("a number in [0, 1]", lambda x: (x >= 0) & (x <= 1))
RANGES = {
    "beta": _SHARE,
    "threshold": _SHARE._replace(
        description="a number in [0, 1] (a share of the node's neighbours, so divide a count of "
        "them by its in-degree)"
    ),
    "cost": ValidValues("a positive, finite number", lambda x: (x > 0) & np.isfinite(x)),
    "max_trials": ValidValues(
        f"a whole number from 0 to the limit of {TRIALS_PER_NODE:,}",
        lambda x: (x >= 0) & (x <= TRIALS_PER_NODE) & (x == np.floor(x)),
    ),
}


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """Build the one-line error for a mistyped name."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    if nearest:
        return ValueError(f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?")
    choices = "choose from " + ", ".join(map(repr, names)) if names else "there is none to choose"
    return ValueError(f"unknown {kind} {name!r}; {choices}")


def must_be(name: str, expected: str, value: object) -> ValueError:
    """Build the one-line error for an argument's faulty value."""
    return ValueError(f"{argument(name)} must be {expected}, got {value!r:.60}")


def true_or_false(name: str, value: object, or_none: bool = False) -> bool:
    if not isinstance(value, bool | np.bool_) and not (or_none and value is None):
        raise must_be(name, "True or False", value)
    return bool(value)


def between_0_and_1(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise must_be(name, "a number between 0 and 1", value)
    return float(value)


def whole_number(name: str, value: object, minimum: int, limit: float = math.inf) -> int:
    """Check an argument that counts something."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise must_be(name, f"a whole number of at least {minimum}", value)
    _check_limit(name, value, limit)
    return int(value)


def positive_number(name: str, value: Any, limit: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
        raise must_be(name, "a positive number", value)
    _check_limit(name, value, limit)
    return float(value)


def _check_limit(name: str, value: Any, limit: float) -> None:
    if value > limit:
        raise ValueError(
            f"{argument(name)} is {value!r:.30}, past the limit of {limit:,}; lower it"
        )


def check_action(action: Any, size: int) -> int:
    """Return an action as a plain integer below `size`, or raise a `ValueError`."""
    try:
        index = operator.index(action)
    except TypeError:
        index = -1
    if not 0 <= index < size:
        raise ValueError(f"action must be an integer from 0 to {size - 1}, got {action!r}")
    return index
