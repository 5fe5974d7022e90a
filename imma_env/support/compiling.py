"""Compiling kernels with Numba."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

from imma_env.support.kernel_cache import enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])
signed: Any = np.int64  # a cast in kernels; to the type checker its result is an int like any other


def kernel(function: Function, **options: Any) -> Function:
    """Compile with Numba, and keep the machine code if any cache folder is writable."""
    compiled: Any = numba.njit(error_model="numpy", **options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        enable_cache(compiled, function)
    return cast(Function, compiled)


def lean(function: Function) -> Function:
    """Compile a kernel that makes no arrays, and so need not count references to them."""
    return kernel(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


@inlined
def copy_into(target: Any, source: Any) -> None:
    """Do `target[:len(source)] = source`, whose error message takes Numba seconds to compile."""
    for place in range(np.uint64(len(source))):
        target[place] = source[place]


def jitable(function: Function) -> Function:
    """Leave a helper as plain Python, and let kernels call it too."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def template(function: Function) -> Function:
    """Compile a loop into each calling kernel, less its branches on arguments that are None."""
    options = {"error_model": "numpy", "forceinline": True, "_nrt": False}
    return cast(Function, register_jitable(**options)(function))


def dispatched(default: Function) -> Function:
    """Choose a function by the class of its first argument, a named tuple, in kernels too.

    `implements` adds the versions. Kernels choose when they are compiled, at no cost per call.
    """
    versions: dict[type, Callable[..., Any]] = {}

    @functools.cache
    def compiled(kind: Any) -> Callable[..., Any]:
        return kernel(versions.get(kind, default))

    @functools.wraps(default)
    def call(*arguments: Any) -> Any:
        kind: Any = type(arguments[0])
        return compiled(kind)(*arguments)

    @overload(call, strict=False, jit_options={"error_model": "numpy"})
    def _choose(*types: Any) -> Callable[..., Any]:
        return versions.get(types[0].instance_class, default)

    vars(call)["versions"] = versions
    return cast(Function, call)


def implements(function: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Register the version of a `dispatched` function for one class."""

    def register(version: Function) -> Function:
        vars(function)["versions"][kind] = version
        return version

    return register


def specialized(function: Function, *arguments: object) -> Function:
    """Bind a kernel to these arguments' types, which later calls must keep.

    Numba otherwise works out the types at every call, and for named tuples that takes several
    times as long as a step.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, arguments))))
