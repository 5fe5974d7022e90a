"""From a source's rows to a graph: direction, self-loops, repeats and probabilities."""

import warnings
from dataclasses import replace
from numbers import Real

import numpy as np

from imma_env.arrays import Array, as_floats
from imma_env.checks import RANGES, unknown_name
from imma_env.graphs import limits
from imma_env.graphs.graph import Graph
from imma_env.graphs.labels import heading
from imma_env.graphs.numbers import check_column, parse_numbers
from imma_env.graphs.rows import EdgeRows
from imma_env.graphs.sorting import distinct_arcs

EdgeProbability = str | float | None
MODELS = ("weighted-cascade", "trivalency")
_QUANTITIES = {heading(name): name for name in RANGES}
_TRIVALENCY = np.array([0.1, 0.01, 0.001])


def build_graph(
    rows: EdgeRows,
    directed: bool | None = None,
    edge_probability: EdgeProbability = None,
    rng: np.random.Generator | None = None,
) -> Graph:
    """Build the graph. `rng` is needed for trivalency alone."""
    num_nodes = len(rows.labels)
    if num_nodes == 0:
        raise ValueError(f"{rows.origin}: the graph is empty; it needs at least one node")
    declared = rows.directed if directed is None else directed
    one_way = np.broadcast_to(True if declared is None else declared, len(rows.sources))
    kept = rows.sources != rows.targets
    mirrored = kept & ~one_way
    limits.check_size(rows.origin, num_nodes, int(kept.sum() + mirrored.sum()))
    sources = np.concatenate([rows.sources[kept], rows.targets[mirrored]])
    targets = np.concatenate([rows.targets[kept], rows.sources[mirrored]])
    listed = len(sources)
    if isinstance(edge_probability, str) and edge_probability not in MODELS:
        values = _column_probabilities(rows, edge_probability)
        codes = sources.astype(np.int64) * num_nodes + targets
        codes, probabilities = _merge(rows, codes, np.concatenate([values[kept], values[mirrored]]))
        sources, targets = np.divmod(codes, num_nodes)
    else:
        sources, targets = distinct_arcs(sources, targets, num_nodes)
        probabilities = _model_probabilities(targets, edge_probability, rng)
        if edge_probability is None:
            _warn_of_unused_probabilities(rows)

    if declared is None and not _is_symmetric(sources, targets, num_nodes):
        warnings.warn(
            f"{rows.origin} declares no direction and is not symmetric, so each row is read as "
            "one arc; pass directed=True to confirm, or directed=False for arcs both ways",
            stacklevel=3,
        )
    is_directed = declared is None or bool(np.any(declared))
    repeats = (listed - len(sources)) // (1 if is_directed else 2)
    loops = len(kept) - int(kept.sum())
    attributes = tuple(
        (_QUANTITIES[heading(name)], tuple(column))
        for name, column in rows.node_columns.items()
        if heading(name) in _QUANTITIES
    )
    return Graph(
        rows.labels, sources, targets, probabilities, is_directed, loops, repeats, attributes
    )


def redraw_trivalency(graph: Graph, rng: np.random.Generator) -> Graph:
    return replace(graph, probabilities=_model_probabilities(graph.targets, "trivalency", rng))


def _is_symmetric(sources: Array, targets: Array, num_nodes: int) -> bool:
    turned = distinct_arcs(targets, sources, num_nodes)
    return np.array_equal(sources, turned[0]) and np.array_equal(targets, turned[1])


def _model_probabilities(
    targets: Array, model: EdgeProbability, rng: np.random.Generator | None
) -> Array:
    if model is None or (isinstance(model, str) and model == "weighted-cascade"):
        return (1 / np.maximum(np.bincount(targets), 1))[targets]
    if isinstance(model, str):
        assert rng is not None
        return _TRIVALENCY[(3 * rng.random(len(targets))).astype(int)]
    if isinstance(model, bool) or not isinstance(model, Real) or not 0 <= model <= 1:
        raise ValueError(
            f"edge_probability must be a number in [0, 1], {MODELS[0]!r}, {MODELS[1]!r} "
            f"or a column's name, got {model!r}"
        )
    return np.full(len(targets), as_floats(model))


def _column_probabilities(rows: EdgeRows, name: str) -> Array:
    alike = [key for key in rows.columns if key.casefold() == name.strip().casefold()]
    if name not in rows.columns and len(alike) != 1:
        error = unknown_name("edge_probability", name, [*MODELS, *rows.columns])
        raise ValueError(f"{rows.origin}: {error}")
    column = rows.columns[name if name in rows.columns else alike[0]]
    values = parse_numbers(column)
    expected = "a probability in [0, 1] for edge_probability"
    check_column(column, (values >= 0) & (values <= 1), name, expected, rows.where)
    return values


def _merge(rows: EdgeRows, codes: Array, values: Array) -> tuple[Array, Array]:
    """Keep each arc's largest probability: row order and exact repeats then change nothing."""
    order = np.argsort(codes)
    codes, values = codes[order], values[order]
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    largest = np.maximum.reduceat(values, starts)
    if conflicts := int((np.minimum.reduceat(values, starts) != largest).sum()):
        warnings.warn(
            f"{rows.origin}: {conflicts:,} arcs are repeated with different probabilities; "
            "each keeps its largest",
            stacklevel=4,
        )
    return codes[starts], largest


def _warn_of_unused_probabilities(rows: EdgeRows) -> None:
    for name, column in rows.columns.items():
        if (parse_numbers(column[:100]) > 1).any() or np.isnan(parse_numbers(column[:100])).all():
            continue
        values = parse_numbers(column)
        if not ((values < 0) | (values > 1)).any() and ((values > 0) & (values < 1)).any():
            warnings.warn(
                f"{rows.origin}: {name!r} looks like probabilities but is not used; pass "
                f"edge_probability={name!r} to use it, or 'weighted-cascade' to confirm",
                stacklevel=4,
            )
            return
