"""Keeps Ctrl-C a `KeyboardInterrupt`, wherever in a kernel's life it comes.

A signal waits until Python code runs. Numba runs some to hand back a named tuple or an array, and
does not expect it to raise. With a named tuple the interpreter then crashes, and with an array in a
tuple there is a `SystemError`. So a kernel that would return either is refused when it is compiled.
"""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

from numba import njit, types

_Dispatcher: Any = type(njit(lambda: None))  # whose name and place are private to Numba
_SCALARS = (types.NoneType, types.Boolean, types.Number)


class InterruptibleKernel(_Dispatcher):
    """Numba's dispatcher, for a kernel that Python may call."""

    def compile(self, signature: Any) -> Any:
        with _interrupts_held():
            return super().compile(signature)

    def add_overload(self, compiled: Any) -> None:
        returned = compiled.signature.return_type
        if not _is_safe_to_return(returned):
            raise TypeError(
                f"kernel {self.py_func.__name__} returns {returned}, which Ctrl-C would break; "
                "return numbers or one new array, and fill any other in place"
            )
        super().add_overload(compiled)


def _is_safe_to_return(kind: Any) -> bool:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return all(isinstance(member, _SCALARS) for member in kind)
    return isinstance(kind, (*_SCALARS, types.Array))


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Let Ctrl-C wait. LLVM's callbacks would swallow it, and Numba would be left half set up."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    held = []
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])
