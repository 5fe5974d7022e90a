"""Lets an object that writes to its arrays be unpickled onto read-only memory.

Ray and joblib hand arrays over as views of memory that several processes share.
"""

import dataclasses
from typing import Any

import numpy as np

_OUR_PACKAGES = ("imma_env.", "agents.")


class OwnsItsArrays:
    """Replaces read-only arrays with copies when it is unpickled, in its parts too."""

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        if restore := getattr(super(), "__setstate__", None):  # such as a torch module's
            restore(attributes)
        vars(self).update(attributes)
        _make_writable(vars(self), {})


def _make_writable(value: Any, done: dict[int, tuple[Any, Any]]) -> Any:
    """Return the value or its replacement. What was one object stays one, by way of `done`."""
    if id(value) in done:
        return done[id(value)][1]
    done[id(value)] = value, value
    if isinstance(value, np.ndarray) and not value.flags.writeable:
        done[id(value)] = value, np.array(value)
    elif isinstance(value, tuple):
        members = [_make_writable(member, done) for member in value]
        if any(new is not old for new, old in zip(members, value, strict=True)):
            done[id(value)] = value, getattr(value, "_make", tuple)(members)
    elif type(value) is list:
        value[:] = [_make_writable(member, done) for member in value]
    elif type(value) is dict:
        value.update({key: _make_writable(member, done) for key, member in value.items()})
    elif _is_a_part(value):
        _make_writable(vars(value), done)
    return done[id(value)][1]


def _is_a_part(value: object) -> bool:
    """Others see to their own arrays, or are read-only by design, like a graph or an instance."""
    is_ours = type(value).__module__.startswith(_OUR_PACKAGES) and hasattr(value, "__dict__")
    return is_ours and not hasattr(value, "__setstate__") and not dataclasses.is_dataclass(value)
