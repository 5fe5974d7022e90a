"""Refuses a source that could be read in several ways, and advises only ways that work.

A reader raises `AmbiguousSourceError` with the readings that it can think of. `read_or_advise`
then tries each, and keeps in its message those that pass every check.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from imma_env.graphs.doubts import SourceError
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.rows import EdgeRows
from imma_env.support.hints import hint

Reader = Callable[[ReadOptions], EdgeRows]


class Reading(NamedTuple):
    """One way to read a source, and the arguments for it. Only the user can fill in a `...`."""

    description: str
    arguments: dict[str, Any]


ADJACENCY = Reading("a node and its neighbours in each row", {"format": "adjacency"})
EDGES = Reading("an edge and its values in each row", {"format": "edges"})
MATRIX = Reading("an adjacency matrix", {"format": "matrix"})
EDGE_INDEX = Reading("a row of sources over a row of targets", {"format": "edge-index"})
_HEADED_ADJACENCY = Reading(
    f"a header, and then {ADJACENCY.description}", {"format": "adjacency", "header": True}
)


class AmbiguousSourceError(ValueError):
    """A source fits several layouts, or none for sure."""

    def __init__(self, problem: str, *readings: Reading) -> None:
        super().__init__(problem)
        self.readings = readings


def read_or_advise(read: Reader, options: ReadOptions) -> EdgeRows:
    """Read a source. If that is ambiguous, raise a `ValueError` that says how to settle it."""
    try:
        return read(options)
    except AmbiguousSourceError as error:
        problem, readings = str(error), error.readings
    plausible, objections = [], []
    for reading in readings:
        objection = _objection(read, options, reading)
        if objection is None:
            plausible.append(reading)
        elif reading is ADJACENCY and _objection(read, options, _HEADED_ADJACENCY) is None:
            plausible.append(_HEADED_ADJACENCY)
        else:
            objections.append(f"as {reading.description}: {objection}")
    if plausible:
        choices = (f"{each.description} (pass {hint(**each.arguments)})" for each in plausible)
        raise ValueError(f"{problem}: this could be {', or '.join(choices)}")
    raise ValueError(
        f"{problem}: no reading gives a plausible graph ({'; '.join(objections)}); "
        "save the edges alone, with a source and a target in each row"
    )


def _objection(read: Reader, options: ReadOptions, reading: Reading) -> str | None:
    """Return what is wrong with a reading, and not the advice that would go with that."""
    try:
        if ... not in reading.arguments.values():
            read(replace(options, **reading.arguments))
    except ValueError as error:
        return error.problem if isinstance(error, SourceError) else str(error)
    return None
