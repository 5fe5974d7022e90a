"""Arrays: their type, freezing, widening and fingerprints."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]


def frozen(values: ArrayLike, dtype: DTypeLike) -> Array:
    """Return the values over immutable bytes, so that not even `setflags` unlocks them."""
    array = np.asarray(values, dtype=dtype)
    root = array
    while isinstance(root.base, np.ndarray):
        root = root.base
    # An unpickled array sits on bytes too, and yet is writable.
    locked = isinstance(root.base, bytes) and not root.flags.writeable
    if locked and array.flags.c_contiguous and array.flags.aligned:
        return array.view()
    return np.frombuffer(array.tobytes(), dtype=dtype).reshape(array.shape)


def digest(*parts: object) -> str:
    """Hash arrays and plain values to 16 hex digits."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            # Single precision hides last-digit differences between maths libraries.
            with np.errstate(over="ignore"):
                part = part.astype("<f4" if part.dtype.kind == "f" else "<i4").tobytes()
        data = part if isinstance(part, bytes) else repr(part).encode()
        state.update(b"%d:" % len(data))
        state.update(data)
    return state.hexdigest()[:16]


def as_floats(values: ArrayLike) -> Array:
    """Widen to float64. A float32 0.1 becomes 0.1, not 0.10000000149."""
    array = np.asarray(values)
    if array.dtype in (np.float16, np.float32):
        array = array.astype(str)
    return array.astype(np.float64)


def top(scores: Array, count: int) -> Array:
    """Return the indices of the highest scores, best first. Ties go to the lowest index."""
    if len(scores) <= count:
        return np.argsort(-scores, kind="stable")
    cut = np.partition(scores, -count)[-count]
    indices = np.flatnonzero(scores >= cut)
    return indices[np.argsort(-scores[indices], kind="stable")[:count]]


def top_in_turns(scores: Sequence[Array], count: int) -> Array:
    """Take the best index by each of several scores in turn, and none twice."""
    interleaved = np.stack([top(each, count) for each in scores], axis=1).ravel()
    _, first_occurrences = np.unique(interleaved, return_index=True)
    return interleaved[np.sort(first_occurrences)[:count]]
