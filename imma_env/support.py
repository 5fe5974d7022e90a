"""Small tools that every layer needs: compiling, freezing, hashing and naming."""

import difflib
import hashlib
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with Numba, and keep the machine code if any cache folder is writable."""
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(Function, numba.njit(error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def specialized(function: Function, *arguments: object) -> Function:
    """Bind a kernel to these arguments' types, which later calls must keep.

    Numba otherwise works out the types at every call, and for named tuples that takes several
    times as long as a step.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, arguments))))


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


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """Build the one-line error for a mistyped name."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    if nearest:
        return ValueError(f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?")
    choices = "choose from " + ", ".join(map(repr, names)) if names else "there is none to choose"
    return ValueError(f"unknown {kind} {name!r}; {choices}")


def whole_number(name: str, value: object, minimum: int) -> int:
    """Check an argument that counts something."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, got {value!r}")
    return int(value)


def as_floats(values: ArrayLike) -> Array:
    """Widen to float64. A float32 0.1 becomes 0.1, not 0.10000000149."""
    array = np.asarray(values)
    if array.dtype in (np.float16, np.float32):
        array = array.astype(str)
    return array.astype(np.float64)
