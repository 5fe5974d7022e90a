"""Whether a source that declares no direction shows one."""

import numpy as np

from imma_env.graphs.rows import EdgeRows
from imma_env.graphs.sorting import distinct_arcs
from imma_env.support.hints import hint

# An export of undirected ties lists no pair both ways, or all, or a few by accident.
_PLAINLY_DIRECTED = 0.2


class UnknownDirectionError(ValueError):
    """Its message has two lines: the cause, and the arguments to choose from."""


def question_of_direction(rows: EdgeRows) -> str | None:
    """Return what to ask a user who has not given `directed`, unless the rows leave no doubt."""
    is_arc = rows.sources != rows.targets
    if rows.directed is not None or not is_arc.any():
        return None
    one_way, both_ways = hint(directed=True), hint(directed=False)
    if rows.is_survey:
        return (
            f"{rows.origin} is a survey, and does not say which way a message runs.\n"
            f"Pass {one_way} (to the named), also {hint(reverse=True)} (from them), or {both_ways}."
        )
    sources, targets, size = rows.sources[is_arc], rows.targets[is_arc], len(rows.labels)
    arcs = len(distinct_arcs(sources, targets, size)[0])
    pairs = len(distinct_arcs(np.minimum(sources, targets), np.maximum(sources, targets), size)[0])
    if (arcs - pairs) / pairs >= _PLAINLY_DIRECTED:
        return None
    return (
        f"{rows.origin} does not say whether its ties run both ways.\n"
        f"Pass {both_ways} if they do, or {one_way} if each runs only as written."
    )
