"""Brings what an earlier release stored into today's form, in memory, as it is loaded.

Format 1 of a results folder had one hash for an agent, format 2 had `parts`, and formats 3 and 4
had hashes of its memory. Their rows lack the later columns of `episodes.csv`, which stay empty.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from imma_env import Graph, TruncatedNormal, Uniform, load_graph
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.graphs.direction import UnknownDirectionError
from imma_env.graphs.generators import generator_of
from imma_env.graphs.options import NAMES as READING_OPTIONS
from imma_env.graphs.readers.tabular.nobody import possible_codes
from imma_env.support.arrays import digest

Arguments = dict[str, Any]
Entry = dict[str, Any]
_MOST_CODES = 5
_FORMER_HASH = re.compile("[0-9a-f]{16}")


def current_configuration(stored: Entry) -> Entry:
    """Return a folder's `graphs` and `agents` in today's form. A folder may mix formats."""
    graphs = {name: _current_graph(entry) for name, entry in stored["graphs"].items()}
    agents = {name: _current_agent(entry) for name, entry in stored["agents"].items()}
    return stored | {"graphs": graphs, "agents": agents}


def _current_graph(entry: Entry) -> Entry:
    if "settings" in entry:
        return entry
    parts = entry["description"].split("; ")
    arcs = re.search("([0-9,]+) arcs", entry["description"])
    return entry | {
        "settings": [part for part in parts if not re.match("dropped |.* nodes, ", part)],
        "num_arcs": int(arcs[1].replace(",", "")) if arcs else None,
    }


def _current_agent(entry: Entry) -> Entry:
    if "declared" in entry:
        current = {key: entry[key] for key in entry.keys() - {"memory", "code", "state"}}
    else:
        current = {"kind": entry["kind"], "options": entry["options"], "fingerprint": ""}
        current["declared"] = entry.get("parts", {}).get("fingerprint")
        if "parts" not in entry and entry["kind"] != "own" and entry.get("fingerprint"):
            current["legacy_hash"] = entry["fingerprint"]
    if _FORMER_HASH.fullmatch(current["declared"] or ""):  # of a fingerprint that was no text
        current["declared"] = None
    return current


def first_format_hash(kind: str, options: Mapping[str, Any], fingerprint: object) -> str:
    """Return what format 1 would have stored as a built-in agent's `legacy_hash`."""
    return digest(kind, [x for x in sorted(options.items()) if x[0] != "path"], str(fingerprint))


def current_checkpoint(record: Entry) -> Entry:
    """The first release had one policy, and did not keep its time."""
    return {"seconds": None} | record | {"config": {"policy": "ppo"} | record["config"]}


def former_defaults(given: Arguments, is_right: Callable[[Arguments], bool]) -> Arguments | None:
    """Return the fewest further arguments under which a source is read as it was before 0.2.0.

    Args:
        given: The env's arguments as they were stored, with its `graph`.
        is_right: Whether some further arguments give the stored fingerprint.

    Returns:
        None if no reading gives it, as when the file has changed.
    """

    def works(further: Arguments) -> bool:
        try:
            return is_right(further)
        except ValueError:
            return False

    with warnings.catch_warnings(action="ignore"):
        needed = next(filter(works, _former_readings(given)), None)
        for name in reversed(list(needed or ())):
            assert needed is not None
            fewer = {other: value for other, value in needed.items() if other != name}
            needed = fewer if works(fewer) else needed
    return needed


def _former_readings(given: Arguments) -> Iterator[Arguments]:
    yield {}
    defaults: Arguments = {"check": False, "node_attributes": False, "cost": 1}
    defaults["beta"] = TruncatedNormal().to_dict()
    if np.ndim(given.get("cost", 1)) < 2:
        defaults["max_trials"] = 5
    if given.get("diffusion", DEFAULT_MODEL) != DEFAULT_MODEL:
        defaults["threshold"] = Uniform().to_dict()
    if generator_of(given["graph"]):  # its arcs kept their weights when they were turned round
        yield _not_given(defaults | {"edge_probability": "weight"}, given)
        return
    if not given.get("normalize"):
        defaults["edge_probability"] = "weighted-cascade"
    try:
        graph = _as_written(given, given.get("directed"))
    except UnknownDirectionError:
        defaults["directed"] = True
        graph = _as_written(given, True)
    yield _not_given(defaults, given)
    # Codes for nobody were left out unasked.
    codes = _one_ended_codes(_as_written(given, True) if not graph.directed else graph)
    for count in range(len(codes), 0, -1):
        for nobody in combinations(codes, count):
            yield _not_given(defaults | {"nobody": list(nobody)}, given)


def _not_given(defaults: Arguments, given: Mapping[str, Any]) -> Arguments:
    return {name: value for name, value in defaults.items() if given.get(name) is None}


def _as_written(given: Arguments, directed: bool | None) -> Graph:
    reading = {name: given[name] for name in READING_OPTIONS if name in given}
    reading |= {"check": False, "normalize": False, "reverse": False}
    return load_graph(given["graph"], directed, "weighted-cascade", **reading)


def _one_ended_codes(graph: Graph) -> list[str]:
    """Return the labels that look like a code, and that of the most named who names no one."""
    named = np.bincount(graph.targets, minlength=graph.num_nodes)
    naming = np.bincount(graph.sources, minlength=graph.num_nodes)
    codes = [node for node in possible_codes(graph.labels) if not (named[node] and naming[node])]
    codes.append(int(np.argmax(named * (naming == 0))))
    codes = sorted(set(codes), key=lambda node: -named[node] - naming[node])
    return [str(graph.labels[node]) for node in codes[:_MOST_CODES]]


def are_shipped_copies(seconds: list[float]) -> bool:
    """Tell a standard run's copied rows by their seconds, which are one rounded mean.

    Format 3 let another agent take a reference agent's name, and so those rows.
    """
    return bool(seconds) and set(seconds) == {float(f"{seconds[0]:.4g}")}
