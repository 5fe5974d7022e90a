"""Hearing when Numba compiles. Its events lie in `numba.core`, which any release may rearrange."""

import functools
import warnings
from collections.abc import Callable
from typing import Any


def listen(
    kind: str, on_start: Callable[[], None], on_end: Callable[[], None]
) -> Callable[[], None]:
    """Call these around each outermost event of a kind. Return a function that ends this."""
    try:
        from numba.core import event

        class Listener(event.Listener):
            depth = 0  # a kernel compiles those that it calls

            def on_start(self, event: Any) -> None:
                self.depth += 1
                if self.depth == 1:
                    on_start()

            def on_end(self, event: Any) -> None:
                self.depth -= 1
                if self.depth == 0:
                    on_end()

        listener = Listener()
        stop = functools.partial(event.unregister, kind, listener)
        event.register(kind, listener)
    except (ImportError, AttributeError, TypeError, ValueError):
        _warn_that_numba_changed()
        return lambda: None
    return stop


@functools.cache  # so that it warns once
def _warn_that_numba_changed() -> None:
    warnings.warn(
        "IMMA cannot tell when this version of Numba compiles, so an agent's seconds may include "
        "that; all else is the same. We have tried Numba 0.68",
        stacklevel=2,
    )
