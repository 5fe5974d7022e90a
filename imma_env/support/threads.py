"""Sharing work among threads. Kernels release the GIL, so an ordinary thread pool will do.

Work is only ever split where its parts are independent, and are put together in order or by sums
of integers. So results are the same, to the bit, for any number of threads.
"""

import contextlib
import contextvars
import ctypes
import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from imma_env.support.checks import whole_number

Part = TypeVar("Part")
Result = TypeVar("Result")
_MOST_THREADS = 1024
_LEAST_WORK = 100_000  # arcs or the like; less is not worth the time to hand it over

_current_core = (
    getattr(ctypes.CDLL(None), "sched_getcpu", None) if sys.platform == "linux" else None
)


class _Pool:
    """The process's threads, which start when they are first needed."""

    def __init__(self) -> None:
        self.num_threads = 1
        self.forget_threads()

    def forget_threads(self) -> None:
        """A forked child has none of its parent's threads, and starts its own."""
        self.executor = ThreadPoolExecutor(_MOST_THREADS, "imma", self._note_helper)
        self.local = threading.local()
        self._cores_of: dict[int, set[int] | None] = {}  # by each helper's id

    def _note_helper(self) -> None:
        self._cores_of[threading.get_native_id()] = None

    def keep_helpers_off_this_core(self) -> None:
        """Linux tends to wake a thread on its waker's core, where the two would take turns."""
        if _current_core is None:
            return
        allowed = os.sched_getaffinity(0)
        others = allowed - {_current_core()} or allowed
        for helper, cores in list(self._cores_of.items()):
            if cores != others:
                self._cores_of[helper] = others
                with contextlib.suppress(OSError):
                    os.sched_setaffinity(helper, others)


_pool = _Pool()
# Set by `using_threads`. Each of the user's threads has its own, so that their calls may overlap.
_threads_for_now: contextvars.ContextVar[int] = contextvars.ContextVar("threads", default=0)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget_threads)


def set_num_threads(threads: int) -> None:
    """Set how many threads this process uses. By default it uses one.

    They serve the features and the shortlist of a vector env, the drawing of RR sets, and simulated
    spreads and forecasts. Results are the same, to the bit, for any number.

    Args:
        threads: At least 1. More than there are cores gains nothing.

    Raises:
        ValueError: If it is no whole number from 1 to 1,024.
    """
    if _threads_for_now.get():
        _threads_for_now.set(_checked(threads))
    else:
        _pool.num_threads = _checked(threads)


def _checked(threads: int) -> int:
    return whole_number("threads", threads, 1, _MOST_THREADS)


@contextlib.contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Let the calling thread use so many for a while. None stands for all cores that it may use."""
    if threads is None:
        import joblib  # which knows of affinity and of a container's quota

        threads = min(joblib.cpu_count(), _MOST_THREADS)
    before = _threads_for_now.set(_checked(threads))
    try:
        yield
    finally:
        _threads_for_now.reset(before)


def threads_for(work: float) -> int:
    """Return how many threads so much work deserves. Within a part of other work, that is one."""
    threads = _threads_for_now.get() or _pool.num_threads
    if threads == 1 or getattr(_pool.local, "is_busy", False):
        return 1
    return int(max(1, min(threads, work / _LEAST_WORK)))


def split(count: int, parts: int) -> list[slice]:
    """Cut range(count) into about equal slices. None is empty, unless the count is 0."""
    parts = max(1, min(parts, count))
    ends = [count * part // parts for part in range(parts + 1)]
    return list(itertools.starmap(slice, itertools.pairwise(ends)))


def in_threads(
    function: Callable[[Part], Result], parts: Sequence[Part], threads: int
) -> list[Result]:
    """Return the function's result for each part, in order. Each thread takes the next part left.

    After an error or Ctrl-C no further part begins, and those under way end before it is raised.
    """
    threads = min(threads, len(parts))
    if threads <= 1:
        return [function(part) for part in parts]
    results: list[Any] = [None] * len(parts)
    numbers = itertools.count()
    must_stop = threading.Event()

    def work() -> None:
        _pool.local.is_busy = True
        try:
            while not must_stop.is_set() and (number := next(numbers)) < len(parts):
                results[number] = function(parts[number])
        except BaseException:
            must_stop.set()
            raise
        finally:
            _pool.local.is_busy = False

    _pool.keep_helpers_off_this_core()
    helpers: list[Future[None]] = []
    try:
        _start_helpers(work, threads - 1, helpers)
        work()
        for helper in helpers:
            helper.result()
    except BaseException:
        must_stop.set()
        wait(helpers)
        raise
    return results


def _start_helpers(work: Callable[[], None], count: int, helpers: list[Future[None]]) -> None:
    """Once the main thread has ended, Python's pools take no work, and the caller does it all."""
    try:
        for _ in range(count):
            helpers.append(_pool.executor.submit(work))
    except RuntimeError as error:
        if "cannot schedule new futures" not in str(error):
            raise
