"""Two threads beside one, and the work of a process's first call."""

import os
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from unittest import mock

from benchmarks import jobs
from benchmarks.measure import Row, in_new_process


def two_beside_one(large_graph: Path | None) -> Iterator[Row]:
    for observed in ("shortlist", "features"):
        yield _row(partial(jobs.batched_steps, "IMMA-Majority-v0", observed), turns=9)
    yield _row(jobs.training, turns=1)
    yield _row(partial(jobs.episodes, "sampled-greedy", "IMMA-Epinions-v0", 1), turns=3)
    yield _row(partial(jobs.spreading, "hepph", "independent-cascade", 2000), turns=5)
    if large_graph:
        yield _row(partial(jobs.first_certified_episode, str(large_graph)), turns=1)


def _row(job: Callable[[int], jobs.Found], turns: int) -> Row:
    """Take turns, and stop if the number of threads changes the answer."""
    found = [(job(2), job(1)) for _ in range(turns)]
    name = next(iter(found[0][0][0]))
    if any(on_two[1] != on_one[1] for on_two, on_one in found):
        raise SystemExit(f"{name}: two threads give another answer than one")
    two, one = (median(turn[side][0][name] for turn in found) for side in (0, 1))
    return Row(name, f"{two:,.3g}", f"one thread {one:,.3g}", one / two)


def first_calls() -> Iterator[Row]:
    """Each runs in a new process, whose peak memory is given too."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        yield from _in_new_process(jobs.first_search)
    for graph in ("hepph", "epinions"):
        yield from _in_new_process(jobs.certifying, graph, 0.1)
    for name in ("mc-greedy", "credit-greedy"):
        yield from _in_new_process(jobs.large_threshold_graph, name)
    yield from _in_new_process(jobs.loading_arcs)
    for name in ("touplegdd", "bigdn", "s2v-dqn"):
        yield from _in_new_process(jobs.one_pass, name)


def _in_new_process(job: Callable[..., jobs.Found], *arguments: object) -> Iterator[Row]:
    (figures, _), megabytes = in_new_process(job, *arguments)
    for name, figure in figures.items():
        yield Row(name, f"{figure:,.3g}", f"peak {megabytes:,.0f} MB")
