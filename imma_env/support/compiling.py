"""Compiling with Numba. A *kernel* is a function that runs as machine code.

Kernels take NumPy arrays, numbers and named tuples of those. They check no bounds, so whatever
reaches them from a user has been checked before. Their hot loops count with unsigned integers,
which spares Numba a test for a negative index at every access. A kernel that Python calls returns
numbers or one new array, for the reason that `interrupts` gives.

Use `kernel` unless there is a measured reason for one of the others:

    kernel                  compiled on its own, and cached on disk
    allocation_free_kernel  the same, and quicker to call, for code that makes no array
    brief_kernel            as `allocation_free_kernel`, but it keeps the GIL
    inner_kernel            as `allocation_free_kernel`, and quicker to compile, for kernels to call
    inlined                 a small helper, pasted into each kernel that calls it
    inlined_loop            a hot loop, pasted in less its branches on arguments that are None
    jitable                 plain Python that kernels may call too
    dispatched              one function with a version for each class of its first argument
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, overload, register_jitable

from imma_env.support.interrupts import InterruptibleKernel
from imma_env.support.kernel_cache import enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])
signed: Any = np.int64  # a cast in kernels; to the type checker its result is an int like any other
# No kernel is called from C, and the code for that takes time to compile.
_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function at its first call, and keep the machine code for later runs.

    It releases the GIL, so that several threads can run kernels at once.
    """
    # Without `_nrt`, it could make no arrays once an allocation-free kernel had compiled it.
    defaults = {"nogil": True, "_nrt": True, **_OPTIONS}
    compiled: Any = numba.njit(**defaults | options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled.__class__ = InterruptibleKernel
        enable_cache(compiled, function)
    return cast(Function, compiled)


def allocation_free_kernel(function: Function) -> Function:
    """Compile a kernel that makes no arrays, and so need not count references to them.

    The helpers that it calls may make none either, unless they are a `kernel` and return none.
    """
    return kernel(function, _nrt=False)


def brief_kernel(function: Function) -> Function:
    """Compile a kernel that is over so soon that releasing the GIL is not worth its cost."""
    return kernel(function, _nrt=False, nogil=False)


def inner_kernel(function: Function, **options: Any) -> Function:
    """Compile a kernel that makes no arrays, without the code that lets Python call it."""
    options |= {"_nrt": False, "no_cpython_wrapper": True, **_OPTIONS}
    compiled: Any = numba.njit(**options)(function)
    if compiled is not function:
        compiled.__class__ = _uncompiled_in_python(compiled.__class__)
    return cast(Function, compiled)


@functools.cache
def _uncompiled_in_python(dispatcher: Any) -> type:
    """A call from Python would crash for want of that code, so it runs the source instead."""

    class InnerKernel(dispatcher):
        def __call__(self, *arguments: Any) -> Any:
            return self.py_func(*arguments)

    return InnerKernel


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def inlined_loop(function: Function) -> Function:
    """Compile a loop into each calling kernel, less its branches on arguments that are None."""
    return inner_kernel(function, forceinline=True)


def jitable(function: Function) -> Function:
    """Leave a helper as plain Python, and let kernels call it too."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def dispatched(default: Function) -> Function:
    """Choose a function by the class of its first argument, a named tuple, in kernels too.

    `implements` adds the versions. Kernels choose when they are compiled, at no cost per call.
    """
    versions: dict[type, Callable[..., Any]] = {}

    @functools.cache
    def compiled(kind: Any) -> Callable[..., Any]:
        return kernel(versions.get(kind, default))

    @functools.wraps(default)
    def call_from_python(*arguments: Any) -> Any:
        kind: Any = type(arguments[0])
        return compiled(kind)(*arguments)

    @overload(call_from_python, strict=False, jit_options=_OPTIONS)
    def _choose_in_kernel(*types: Any) -> Callable[..., Any]:
        return versions.get(types[0].instance_class, default)

    vars(call_from_python)["versions"] = versions
    return cast(Function, call_from_python)


def implements(function: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Register the version of a `dispatched` function for one class."""

    def register(version: Function) -> Function:
        vars(function)["versions"][kind] = version
        return version

    return register


def bound_to_types(function: Function, *arguments: object) -> Function:
    """Bind a kernel to the types of these arguments, which later calls must keep.

    Numba otherwise works out the types at every call, and for named tuples that takes several
    times as long as a step.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    key = function, _layout(arguments)  # Numba takes a millisecond for what this tells apart
    if key not in _BOUND:
        _BOUND[key] = _entry_point(function, tuple(map(numba.typeof, arguments)))
    return cast(Function, _BOUND[key])


_BOUND: dict[object, Any] = {}


def _layout(value: object) -> object:
    if isinstance(value, tuple):
        return type(value), *map(_layout, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return getattr(value, "_numba_type_", type(value))  # a typed list has one


def _entry_point(dispatcher: Any, types: tuple[Any, ...]) -> Any:
    dispatcher.compile(types)
    try:
        return dispatcher.overloads[types].entry_point  # under its true types
    except AttributeError:  # these names are private to Numba
        return dispatcher


@inlined
def copy_into(target: Any, source: Any) -> None:
    """Do `target[:len(source)] = source`, whose error message takes Numba seconds to compile."""
    for index in range(np.uint64(len(source))):
        target[index] = source[index]


@intrinsic
def _count_trailing_zeros(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, False))

    return bits(bits), generate


# In kernels, the position of an integer's lowest set bit, by the processor's own instruction.
lowest_set_bit: Any = _count_trailing_zeros
