"""Timing in turns, and the row that every benchmark reports."""

import contextlib
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

PAPER_GRAPHS = ("netscience", "wiki", "hepph", "epinions")


class Row(NamedTuple):
    measure: str
    ours: str
    other: str = ""
    ratio: float | None = None


def in_turns(*contenders: Callable[[], object], repeats: int = 5, warm: bool = True) -> list[float]:
    """Return each one's median seconds. Taking turns spreads any drift over all of them."""
    seconds: list[list[float]] = [[] for _ in contenders]
    for _ in range(repeats + warm):
        for contender, record in zip(contenders, seconds, strict=True):
            start = time.perf_counter()
            contender()
            record.append(time.perf_counter() - start)
    return [statistics.median(record[warm:]) for record in seconds]


def require_same_mean(what: str, ours: ArrayLike, theirs: ArrayLike) -> None:
    samples = [np.asarray(ours, float), np.asarray(theirs, float)]
    error = sum(sample.var(ddof=1) / len(sample) for sample in samples) ** 0.5
    if abs(samples[0].mean() - samples[1].mean()) > 4 * error:
        means = [sample.mean() for sample in samples]
        raise SystemExit(f"{what}: the answers differ: {means}, standard error {error:.3g}")


def peak_megabytes() -> float:
    """Return the most memory that this process has held (Linux)."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


@contextlib.contextmanager
def new_process(
    function: Callable[..., object], *arguments: object, first: object = ""
) -> Iterator[Callable[[], tuple[Any, float]]]:
    """Start a process whose imports look in `first`, and give a way to call the function in it.

    Each call returns the function's result, and the process's `peak_megabytes`.
    """
    program = (
        f"import sys; sys.path.insert(0, {str(first)!r})\n"
        f"import json, {function.__module__} as module\n"
        f"from {__name__} import peak_megabytes\n"
        "replies, sys.stdout = sys.stdout, sys.stderr\n"
        "for _ in sys.stdin:\n"
        f"    result = module.{function.__name__}(*{arguments!r})\n"
        "    print(json.dumps([result, peak_megabytes()]), file=replies, flush=True)"
    )
    command, pipe = [sys.executable, "-c", program], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:

        def call() -> tuple[Any, float]:
            print(file=process.stdin, flush=True)
            reply = process.stdout and process.stdout.readline()
            if not reply:
                raise SystemExit(f"{function.__name__}{arguments} failed")
            result, megabytes = json.loads(reply)
            return result, megabytes

        yield call


def in_new_process(
    function: Callable[..., object], *arguments: object, first: object = ""
) -> tuple[Any, float]:
    """Make one call in a `new_process`."""
    with new_process(function, *arguments, first=first) as call:
        return call()
