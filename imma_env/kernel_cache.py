"""Keeping machine code between runs, for as long as none of its sources changes.

Numba watches a kernel's own file alone, though helpers and constants from others are compiled in.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

_ROOT = Path(__file__).parent.parent
_SOURCES = {"imma_env": ("imma_env",), "agents": ("imma_env", "agents")}


@functools.cache
def _digest(package: str) -> str:
    state = hashlib.sha256()
    for path in sorted((_ROOT / package).rglob("*.py")):
        with contextlib.suppress(OSError):  # such as an editor's dangling lock file
            state.update(hashlib.sha256(path.read_bytes()).digest())
    return state.hexdigest()[:8]


class _Files(CompileResultCacheImpl):
    """The key goes in the files' names: an old index may name types that no longer exist."""

    def __init__(self, function: Callable[..., Any]) -> None:
        packages = _SOURCES.get(function.__module__.partition(".")[0], _SOURCES["agents"])
        self.key = "".join(map(_digest, packages))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self.key}"


class KernelCache(FunctionCache):
    _impl_class: Any = _Files

    def save_overload(self, sig: Any, data: Any) -> None:
        """Save, and clear away the code that other sources gave for this kernel."""
        super().save_overload(sig, data)
        files: Any = self._impl
        for path in Path(self.cache_path).glob(f"{files.filename_base.rpartition('-')[0]}-*.nb?"):
            if files.key not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()
