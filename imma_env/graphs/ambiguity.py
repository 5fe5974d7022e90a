"""Refuses a source that could be read in several ways, and advises only ways that work.

A reader raises `AmbiguousSourceError` with the readings that it can think of. `read_or_advise`
then tries each, and keeps in its message those that pass every check.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from imma_env.graphs.options import ReadOptions
from imma_env.graphs.rows import EdgeRows

Reader = Callable[[ReadOptions], EdgeRows]


class Reading(NamedTuple):
    """One way to read a source."""

    description: str
    advice: str  # the arguments that choose it, as a user would write them
    arguments: dict[str, Any] | None = None  # None where only the user can fill them in


ADJACENCY = Reading(
    "a node and its neighbours in each row", "format='adjacency'", {"format": "adjacency"}
)
EDGES = Reading("an edge and its values in each row", "format='edges'", {"format": "edges"})
MATRIX = Reading("an adjacency matrix", "format='matrix'", {"format": "matrix"})
EDGE_INDEX = Reading(
    "a row of sources over a row of targets", "format='edge-index'", {"format": "edge-index"}
)
_HEADED_ADJACENCY = Reading(
    "a header, and then a node and its neighbours in each row",
    "format='adjacency' and header=True",
    {"format": "adjacency", "header": True},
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
        choices = ", or ".join(f"{each.description} (pass {each.advice})" for each in plausible)
        raise ValueError(f"{problem}: this could be {choices}")
    raise ValueError(
        f"{problem}: no reading gives a plausible graph ({'; '.join(objections)}); "
        "save the edges alone, with a source and a target in each row"
    )


def _objection(read: Reader, options: ReadOptions, reading: Reading) -> str | None:
    """Return the error that a reading gives, without that message's advice."""
    try:
        if reading.arguments is not None:
            read(replace(options, **reading.arguments))
    except ValueError as objection:
        return str(objection).partition(": ")[2].partition("; ")[0]
    return None
