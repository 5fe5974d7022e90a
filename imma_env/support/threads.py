"""Sharing work among threads. Kernels release the GIL, so an ordinary thread pool will do.

Work is only ever split where its parts are independent, and are put together in order or by sums
of integers. So results are the same, to the bit, for any number of threads.
"""

import contextlib
import contextvars
import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from imma_env.support.checks import whole_number

Part = TypeVar("Part")
Result = TypeVar("Result")
_MOST_THREADS = 1024
_LEAST_WORK = 100_000  # arcs or the like; less is not worth the time to hand it over

_num_threads = 1
# Set by `using_threads`. Each of the user's threads has its own, so that their calls may overlap.
_threads_for_now: contextvars.ContextVar[int] = contextvars.ContextVar("threads", default=0)


def set_num_threads(threads: int) -> None:
    """Set how many threads this process uses. By default it uses one.

    They serve the features and the shortlist of a vector env, the drawing of RR sets, and simulated
    spreads and forecasts. Results are the same, to the bit, for any number.

    Args:
        threads: At least 1. More than there are cores gains nothing.

    Raises:
        ValueError: If it is no whole number from 1 to 1,024.
    """
    global _num_threads
    if _threads_for_now.get():
        _threads_for_now.set(_checked(threads))
    else:
        _num_threads = _checked(threads)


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
    threads = _threads_for_now.get() or _num_threads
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
    if threads <= 1 or not threading.main_thread().is_alive():  # pools then take no work
        return [function(part) for part in parts]
    pool = _pool(threads, os.getpid())
    futures = []
    try:
        for part in parts:
            futures.append(pool.submit(function, part))
        return [future.result() for future in futures]
    finally:
        wait([future for future in futures if not future.cancel()])


@functools.lru_cache(maxsize=8)
def _pool(threads: int, process_id: int) -> ThreadPoolExecutor:
    """Kept, since a new thread is slow to reach a core of its own. A forked child needs its own."""
    return ThreadPoolExecutor(threads, initializer=_threads_for_now.set, initargs=(1,))
