"""`load_graph`: one door for every kind of source."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from imma_env.graphs import datasets
from imma_env.graphs.build import build_graph
from imma_env.graphs.direction import UnknownDirectionError, question_of_direction
from imma_env.graphs.doubts import checks
from imma_env.graphs.graph import Graph
from imma_env.graphs.labels import check_spellings
from imma_env.graphs.naming import relabel
from imma_env.graphs.objects import graph_rows, object_rows
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.probabilities import EdgeProbability, model_probabilities
from imma_env.graphs.readers import read_rows
from imma_env.graphs.readers.formats import check_format
from imma_env.graphs.rows import EdgeRows
from imma_env.support.checks import true_or_false, unknown_name, whole_number


def load_graph(
    source: Any,
    directed: bool | None = None,
    edge_probability: EdgeProbability = None,
    *,
    seed: int = 0,
    normalize: bool = False,
    reverse: bool = False,
    format: str | None = None,
    columns: Sequence[Any] | None = None,
    header: bool | None = None,
    ties: str | bool | None = None,
    part: str | int | None = None,
    labels: str | None = None,
    encoding: str | None = None,
    nobody: Sequence[str | int] | None = None,
    check: bool = True,
) -> Graph:
    """Load a graph.

    Args:
        source: A data set's name, a path, a NetworkX, igraph or PyG graph, a DataFrame, an
            array, a sparse matrix, a list of edges or a `Graph`.
        directed: True reads rows as written and False gives arcs both ways. A file needs it unless
            it declares or shows its direction. An undirected NetworkX graph keeps both arcs.
        edge_probability: "weighted-cascade" (1/in-degree), "trivalency", one number, the name of
            a column or edge attribute, a mapping from pairs of labels, or a function of the two.
            By default the source's own probabilities, or if it has none the weighted cascade.
        seed: The random seed for trivalency.
        normalize: Take those values as counts, and divide them by each target's total. If there
            are none, repeated rows are counted.
        reverse: Let the message run from each row's target to its source. A survey needs this, if
            each row has a person and then whom they listen to.
        format: A table's layout ("edges", "adjacency", "matrix", "edge-index"), or a file format.
        columns: The source's and the target's column, by name or by number from 0. In a survey,
            the person's column and a list of the slots, as in `("id", ["friend1", "friend2"])`.
        header: Whether the first row is a header or a line of counts, and no edge.
        ties: The column in which 0 means no tie, or False if every row is an edge.
        part: The sheet, array, relation, network or archived file to read.
        labels: The node attribute that labels the nodes, such as "name".
        encoding: A text file's code page.
        nobody: The values in a table that stand for no person, such as `[0, "none"]`.
        check: False says that the source is right as written. Totals, gaps, doubtful labels and
            rounded weights then stay as they are.

    The last nine are needed only where a message asks for one.

    Returns:
        The graph, without self-loops or repeated arcs.

    Raises:
        ValueError: If the source is faulty or could mean two things. The message names the file
            and the line, and says what to do.
        FileNotFoundError: If the file or the data set is missing.
        TypeError: If the source is of no kind listed above.
    """
    true_or_false("directed", directed, or_none=True)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    options = ReadOptions(
        format, columns, header, ties, part, labels, encoding, normalize, reverse, nobody, check
    )
    check_format(options)
    if name := datasets.dataset_named(source):
        if edge_probability is None and not normalize:
            edge_probability = "weighted-cascade"
        with checks(False):  # it is known by its fingerprint
            return _build(datasets.dataset_rows(name), directed, edge_probability, rng, options)
    with checks(check) as notes:
        if isinstance(source, Graph):
            source = _reversed(source) if reverse else source
            return _reload(source, directed, edge_probability, rng, normalize)
        rows = _read(source, directed, options)
        graph = _build(rows, directed, edge_probability, rng, options)
    return replace(graph, notes=tuple(dict.fromkeys(notes))) if notes else graph


def _read(source: Any, directed: bool | None, options: ReadOptions) -> EdgeRows:
    is_file = isinstance(source, str | os.PathLike)
    if is_file:
        _check_exists(source)
        rows = read_rows(Path(source).expanduser(), options)
    else:
        rows = object_rows(source, options)
    rows = relabel(rows, options.labels)
    if rows.locate:
        check_spellings(rows.origin, rows.labels)
    if directed is None and (question := question_of_direction(rows)):
        if is_file:
            raise UnknownDirectionError(question)
        warnings.warn(f"{' '.join(question.split())} It is read as written.", stacklevel=3)
    return rows


def _build(
    rows: EdgeRows,
    directed: bool | None,
    edge_probability: EdgeProbability,
    rng: np.random.Generator,
    options: ReadOptions,
) -> Graph:
    if rows.directed is False and rows.locate is None:
        directed = None  # an undirected graph in memory has no order of ends to go by
    rows = rows.reversed() if options.reverse else rows
    return build_graph(rows, directed, edge_probability, rng, options.normalize)


def has_default_weights(source: Any) -> bool:
    """Tell whether it is a `Graph` with 1 / in-degree, which other arcs would have to get anew."""
    if not isinstance(source, Graph):
        return False
    return np.array_equal(source.probabilities, model_probabilities(source.targets, None, None))


def _reversed(graph: Graph) -> Graph:
    """Turn every arc round. Each keeps its probability."""
    arcs = np.lexsort((graph.sources, graph.targets))
    sources, targets = graph.targets[arcs], graph.sources[arcs]
    return replace(graph, sources=sources, targets=targets, probabilities=graph.probabilities[arcs])


def _reload(
    graph: Graph,
    directed: bool | None,
    edge_probability: EdgeProbability,
    rng: np.random.Generator,
    normalize: bool,
) -> Graph:
    """Apply the arguments to a `Graph`, which keeps its probabilities unless others are given."""
    chosen = "weight" if edge_probability is None else edge_probability
    if graph.directed and directed is not None and not directed:
        if edge_probability is None and not normalize and has_default_weights(graph):
            chosen = "weighted-cascade"
        return build_graph(graph_rows(graph), False, chosen, rng, normalize)
    if edge_probability is None and not normalize:
        return graph
    rebuilt = build_graph(
        graph_rows(graph), graph.directed or isinstance(chosen, str), chosen, rng, normalize
    )
    return replace(graph, probabilities=rebuilt.probabilities)


def _check_exists(source: str | os.PathLike[str]) -> None:
    path = Path(source).expanduser()
    if path.exists():
        return
    if isinstance(source, str) and not re.search(r"[./\\]", source):
        raise unknown_name("graph", source, datasets.NAMES)
    raise FileNotFoundError(f"graph: there is no file {str(source)!r}; check the path")
