"""Timing in turns, and the row that every benchmark reports."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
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


def in_new_process(
    function: Callable[..., object], *arguments: object, first: object = ""
) -> tuple[Any, float]:
    """Return a function's result and its peak memory in MB (Linux). Imports look in `first`."""
    program = (
        f"import sys; sys.path.insert(0, {str(first)!r})\n"
        f"import json, re, {function.__module__} as module\n"
        f"result = module.{function.__name__}(*{arguments!r})\n"
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]\n"
        "print(json.dumps([result, int(peak) / 1024]))"
    )
    output = subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.PIPE)
    result, megabytes = json.loads(output.stdout.splitlines()[-1])
    return result, megabytes
