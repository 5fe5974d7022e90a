"""Keeps compiled kernels on disk, so that only the first run after a change has to compile.

Numba's own cache watches a kernel's file alone, although helpers and constants from other files
are compiled into it. So the files here are named after a hash of the package's sources,
less the folders that neither hold nor feed a kernel.

Three things are kept true. Machine code is read or written only while the sources are as they were
when they were hashed, since a module that is imported later may hold other code. What is loaded is
what was asked for. And a cache that fails never stops a run: the kernel is then compiled as if
there were none.
"""

import contextlib
import functools
import hashlib
import pickle
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numba

_ROOT = Path(__file__).parents[2]
WITHOUT_KERNELS = frozenset({"advice", "cli", "evaluation", "playing", "readers", "rendering"})
_FOLDERS: set[Path] = set()  # in which the kernels that have been defined are kept


class _Sources(NamedTuple):
    """A package's source files, as they were when its first kernel was defined."""

    hash: str
    stamps: dict[Path, tuple[int, ...] | None]

    def are_untouched(self) -> bool:
        return all(_stamp(path) == stamp for path, stamp in self.stamps.items())


def _stamp(path: Path) -> tuple[int, ...] | None:
    """Return what changes whenever a file is written, even if the edit is then undone."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


@functools.cache
def _sources(package: str) -> _Sources:
    state = hashlib.sha256()
    stamps = {}
    for path in sorted((_ROOT / package).rglob("*.py")):
        if WITHOUT_KERNELS.intersection(path.relative_to(_ROOT).parts):
            continue
        stamps[path] = _stamp(path)
        with contextlib.suppress(OSError):  # such as an editor's dangling lock file
            state.update(hashlib.sha256(path.read_bytes()).digest())
    return _Sources(state.hexdigest()[:8], stamps)


def _sources_behind(function: Callable[..., Any]) -> list[_Sources]:
    """Kernels of `agents` call those of `imma_env`, and never the other way round."""
    if function.__module__.startswith("imma_env."):
        return [_sources("imma_env")]
    return [_sources("imma_env"), _sources("agents")]


def _key(function: Callable[..., Any]) -> str:
    return "".join(sources.hash for sources in _sources_behind(function))


def is_cache_new() -> bool:
    """Tell whether no kernel has been compiled from these sources yet."""
    pattern = f"*.{_sources('imma_env').hash}*.nbi"
    return not any(any(folder.glob(pattern)) for folder in _FOLDERS)


def enable_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Give the Numba dispatcher of `function` a cache on disk, where that is possible."""
    try:
        cache = _cache_class()(function)
        is_keyed = _key(function) in cache._impl.filename_base
    except (RuntimeError, OSError):  # no folder is writable
        return
    except Exception:
        return _warn_that_numba_changed()
    if is_keyed and hasattr(dispatcher, "_cache"):
        dispatcher._cache = cache
        _FOLDERS.add(Path(cache.cache_path))
    else:
        _warn_that_numba_changed()


@functools.cache  # so that it warns once
def _warn_that_numba_changed() -> None:
    warnings.warn(
        "IMMA cannot use the cache of this version of Numba, so kernels are compiled at every "
        "start; the results are the same. Upgrade IMMA, or install Numba 0.68, which we have tried",
        stacklevel=2,
    )


class _CheckedFiles:
    """Wraps a kernel's index and data files, and stores with the code what it was compiled for.

    Numba writes its index before the data, reuses the names of files and takes no lock. So after a
    failed write, or two at once, the index may lead to code for other types or another processor.
    """

    def __init__(self, files: Any, name: str) -> None:
        self._files = files
        self._origin = (name, numba.__version__)

    def save(self, key: Any, compiled: Any) -> None:
        content = self._files._dump((self._origin, key, compiled))
        self._files.save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        try:
            checksum, content = self._files.load(key) or (None, b"")
            is_whole = checksum == hashlib.sha256(content).digest()
        except Exception:  # a damaged pickle may raise anything
            self._files.flush()
            return None
        if not is_whole:
            return None
        origin, stored_key, compiled = pickle.loads(content)
        return compiled if (origin, stored_key) == (self._origin, key) else None

    def flush(self) -> None:
        self._files.flush()


@functools.cache
def _cache_class() -> Any:
    """Define the cache on first use, since it builds on private classes that Numba may move."""
    from numba.core.caching import CompileResultCacheImpl, FunctionCache

    class KeyedFiles(CompileResultCacheImpl):
        """The key goes in the files' names: an old index may name types that no longer exist."""

        def __init__(self, function: Callable[..., Any]) -> None:
            self.key = _key(function)
            super().__init__(function)

        def get_filename_base(self, fullname: str, abiflags: str) -> str:
            return f"{super().get_filename_base(fullname, abiflags)}.{self.key}"

    class KernelCache(FunctionCache):
        _impl_class: Any = KeyedFiles
        _impl: Any
        _cache_file: Any

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            self._sources = _sources_behind(function)
            self._cache_file = _CheckedFiles(self._cache_file, self._impl.filename_base)

        def load_overload(self, *arguments: Any) -> Any:
            return self._attempt(super().load_overload, *arguments)

        def save_overload(self, *arguments: Any) -> None:
            self._attempt(self._save_and_tidy, *arguments)

        def _attempt(self, action: Callable[..., Any], *arguments: Any) -> Any:
            if not all(sources.are_untouched() for sources in self._sources):
                return None
            try:
                return action(*arguments)
            except OSError:  # such as a full disk
                return None
            except Exception:
                _warn_that_numba_changed()
            return None

        def _save_and_tidy(self, *arguments: Any) -> None:
            """Save, and delete the code that other sources gave for this kernel."""
            super().save_overload(*arguments)
            files = self._impl
            kernel_name = files.filename_base.rpartition("-")[0]
            for path in Path(self.cache_path).glob(f"{kernel_name}-*.nb?"):
                if files.key not in path.name:
                    path.unlink(missing_ok=True)

    return KernelCache
