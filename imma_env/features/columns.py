"""What the feature tables have in common: bounded logarithms, and ways to handle a batch."""

from collections.abc import Callable

import numpy as np
from gymnasium import spaces

from imma_env.graphs import Graph
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.threads import in_threads, split, threads_for

FIRST_ROW = np.zeros(1, np.int64)  # the rows of a batch that has a single episode
_LOG_BOUND = 40.0
SMALLEST, LARGEST = np.exp(np.array([-_LOG_BOUND + 1, _LOG_BOUND - 1], np.float32))


def clipped_log(values: Array) -> Array:
    """Return logarithms that stay finite, even of 0."""
    return np.log(np.minimum(np.maximum(values, SMALLEST), LARGEST))


def table_space(rows: int, columns: int) -> spaces.Box:
    """Return a space with room for the difference of two clipped logarithms."""
    return spaces.Box(-2 * _LOG_BOUND, 2 * _LOG_BOUND, (rows, columns), np.float32)


def write_in_threads(
    write: Callable[[Array, Array, Observation], None],
    tables: Array,
    rows: Array,
    batch: Observation,
    graph: Graph,
) -> None:
    """Call `write(tables, rows, batch)`, or do so for parts of the batch in several threads."""
    threads = threads_for(len(rows) * (graph.num_nodes + graph.num_arcs))
    if threads == 1:
        return write(tables, rows, batch)

    def write_part(part: slice) -> None:
        write(tables[part], rows[part], {key: values[part] for key, values in batch.items()})

    in_threads(write_part, split(len(rows), threads), threads)
