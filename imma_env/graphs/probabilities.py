"""Each arc's probability: from a model, a column, a mapping or a function."""

import contextlib
import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from imma_env.graphs.doubts import doubt, is_checking, note
from imma_env.graphs.labels import LabelIndex, heading
from imma_env.graphs.numbers import check_column, parse_numbers
from imma_env.graphs.rows import Column, EdgeRows
from imma_env.support.arrays import Array, as_floats
from imma_env.support.checks import unknown_name
from imma_env.support.hints import argument, hint

ByPair = Mapping[Any, float] | Callable[[Any, Any], float]
EdgeProbability = str | float | ByPair | None
MODELS = ("weighted-cascade", "trivalency")
_NO_COUNT = re.compile("time(stamp)?|.*date|year|month|week|day|ts?|id|index")
_NAMED_SO = re.compile(".*(probabilit.*|prob[as]?|chances?)|prob.?")
_TRIVALENCY = np.array([0.1, 0.01, 0.001])


def model_probabilities(
    targets: Array, model: EdgeProbability, rng: np.random.Generator | None
) -> Array:
    """Return probabilities by the weighted cascade, by trivalency, or one number for all."""
    if model is None or (isinstance(model, str) and model == "weighted-cascade"):
        return (1 / np.maximum(np.bincount(targets), 1))[targets]
    if isinstance(model, str):
        assert rng is not None
        return _TRIVALENCY[(3 * rng.random(len(targets))).astype(int)]
    if isinstance(model, bool) or not isinstance(model, Real) or not 0 <= model <= 1:
        raise ValueError(
            f"{argument('edge_probability')} must be a number in [0, 1], {MODELS[0]!r}, "
            f"{MODELS[1]!r}, a column's name, a mapping from pairs of labels or a function of two, "
            f"got {model!r:.60}"
        )
    return np.full(len(targets), as_floats(model))


def values_by_row(rows: EdgeRows, given: EdgeProbability, are_counts: bool) -> Array | None:
    """Return the column that is named. Where counts are wanted and none is, each row counts 1."""
    if isinstance(given, str) and given not in MODELS:
        return _column_values(rows, given, are_counts)
    if given is not None or not are_counts:
        return None
    for name, column in rows.columns.items():
        if (parse_numbers(column[:100]) >= 0).any() and not _NO_COUNT.fullmatch(heading(name)):
            raise ValueError(
                "normalize divides counts by each target's total; name their column with "
                f"{argument('edge_probability')}, such as {name!r}, or remove it to count the rows"
            )
    return np.ones(len(rows.sources))


def _column_values(rows: EdgeRows, name: str, are_counts: bool) -> Array:
    """Return the checked values of the column with this name, in any letter case."""
    alike = [key for key in rows.columns if key.casefold() == name.strip().casefold()]
    if name not in rows.columns and len(alike) != 1:
        error = unknown_name(argument("edge_probability"), name, [*MODELS, *rows.columns])
        raise ValueError(f"{rows.origin}: {error}")
    column = rows.columns[name if name in rows.columns else alike[0]]
    return _checked(column, name, rows.where, are_counts)


def merge_repeats(
    rows: EdgeRows, codes: Array, values: Array, are_counts: bool
) -> tuple[Array, Array]:
    """Sum counts. Of probabilities keep the largest, so that exact repeats change nothing."""
    order = np.lexsort((values, codes)) if are_counts else np.argsort(codes)  # sums in one order
    codes, values = codes[order], values[order]
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    if are_counts:
        return codes[starts], np.add.reduceat(values, starts)
    largest = np.maximum.reduceat(values, starts)
    if conflicts := int((np.minimum.reduceat(values, starts) != largest).sum()):
        problem = f"{rows.origin}: {conflicts:,} arcs are repeated with different probabilities"
        doubt(problem, "give each arc one", f"pass {hint(check=False)} to keep the largest")
    return codes[starts], largest


def own_column(rows: EdgeRows, is_default: Callable[[Array], bool]) -> str | None:
    """Return the column that a source gives as its probabilities, or None for the default.

    Raises:
        ValueError: If a column may or may not hold them.
    """
    fractions = [name for name, column in rows.columns.items() if _are_fractions(column)]
    named = [name for name in rows.columns if _NAMED_SO.fullmatch(heading(name))]
    named += [name for name in fractions if name.casefold() in ("p", rows.probability_column)]
    if len(named) == 1 and "%" not in named[0]:  # under "%", 0.5 could mean two things
        note(f"probabilities from {named[0]!r}")
        return named[0]
    for name in named or fractions:
        if not is_default(parse_numbers(rows.columns[name])):
            using, leaving = hint(edge_probability=name), hint(edge_probability=MODELS[0])
            advice = f"pass {using} to use it, or {leaving} to leave it unused"
            raise ValueError(f"{rows.origin}: {name!r} looks like probabilities; {advice}")
    samples = {name: parse_numbers(column[:999]) for name, column in rows.columns.items()}
    if unused := [name for name in samples if (samples[name] > 1).any() and heading(name) != "id"]:
        note(f"not used: {', '.join(map(repr, unused))}")
    return None


def _are_fractions(column: Column) -> bool:
    """Tell whether all values lie in [0, 1], and some are neither 0 nor 1."""
    sample = parse_numbers(column[:100])  # which rules out most columns at little cost
    if (sample > 1).any() or np.isnan(sample).all():
        return False
    values = parse_numbers(column)
    return bool(((values > 0) & (values < 1)).any() and not ((values < 0) | (values > 1)).any())


def are_rounded(values: Array, exact: Array) -> bool:
    """Tell whether each value is the exact one, rounded or cut off at three decimals or more."""
    shortfall = exact - values
    if not (np.abs(shortfall) < 1e-3).all():
        return False
    is_close = np.abs(shortfall) < 1e-6 * exact
    for decimals in range(3, 15):
        in_units = shortfall * 10**decimals
        is_close |= (values.round(decimals) == values) & (in_units > -0.501) & (in_units < 1)
    return bool(is_close.all())


def unrounded(targets: Array, values: Array) -> Array:
    """Restore weights of 1 / in-degree, of which six times 0.083333 would miss a half."""
    exact = model_probabilities(targets, None, None)
    if not is_checking() or np.array_equal(values, exact) or not are_rounded(values, exact):
        return values
    note("rounded weights taken as 1 / in-degree")
    return exact


def by_pair(
    rows: EdgeRows, sources: Array, targets: Array, mirrored: Array, given: ByPair, are_counts: bool
) -> Array:
    """Look each arc up. One that comes from a `mirrored` row may be given the other way round."""
    labels = rows.labels
    arcs = list(zip(sources.tolist(), targets.tolist(), strict=True))
    edges = set(zip(rows.sources[mirrored].tolist(), rows.targets[mirrored].tolist(), strict=True))
    if isinstance(given, Mapping):
        found = _by_nodes(given, LabelIndex(labels), set(arcs))
    else:
        found = {}
        for u, v in arcs:
            with contextlib.suppress(KeyError):  # as from a table that has one order
                found[u, v] = given(labels[u], labels[v])
    cells = []
    for u, v in arcs:
        is_undirected = (u, v) in edges or (v, u) in edges
        of_reverse = found.get((v, u)) if is_undirected else None
        cells.append(found.get((u, v), of_reverse))

    def where(arc: int) -> str:
        return f"edge_probability: pair {(labels[sources[arc]], labels[targets[arc]])!r}"

    if missing := [arc for arc, cell in enumerate(cells) if cell is None]:
        more = f" (and {len(missing) - 1:,} more)" if len(missing) > 1 else ""
        raise ValueError(f"{where(missing[0])} is missing{more}; give every arc a value")
    return _checked(cells, "its value", where, are_counts)


def _by_nodes(given: Mapping[Any, Any], index: LabelIndex, arcs: set[Any]) -> dict[Any, Any]:
    found = {}
    for pair, value in given.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise ValueError(f"edge_probability: keys must be pairs of labels, got {pair!r:.60}")
        arc = tuple(map(index.find, pair))
        if None in arc:
            raise ValueError(
                f"edge_probability: pair {pair!r}: {index.unknown(pair[arc.index(None)])}"
            )
        if arc in found or (arc[0] != arc[1] and arc not in arcs):  # self-loops have been dropped
            problem = "is given twice" if arc in found else "is no arc of the graph"
            raise ValueError(f"edge_probability: pair {pair!r} {problem}; leave it out")
        found[arc] = value
    return found


def _checked(column: Column, name: str, where: Callable[[int], str], are_counts: bool) -> Array:
    values = parse_numbers(column)
    if are_counts:
        check_column(column, (values >= 0) & (values < np.inf), name, "a count of 0 or more", where)
        return values
    advice = f" (for counts, pass {hint(normalize=True)})" if (values > 1).any() else ""
    expected = f"a probability in [0, 1] for {argument('edge_probability')}{advice}"
    check_column(column, (values >= 0) & (values <= 1), name, expected, where)
    return values
