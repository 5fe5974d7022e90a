"""Files that hold several kinds of tie."""

import warnings
from collections.abc import Sequence

import numpy as np

from imma_env.graphs.options import ReadOptions
from imma_env.graphs.rows import EdgeRows

ALL = "all"


def pick_relation(
    rows: EdgeRows, relations: Sequence[tuple[str, ...]], options: ReadOptions
) -> EdgeRows:
    """`relations` has each row's names for its relation, the most telling last."""
    kinds = list(dict.fromkeys(relations))
    names = [name for kind in kinds for name in kind]
    if options.part is None and len(kinds) > 1:
        warnings.warn(
            f"{rows.origin}: the relations {[kind[-1] for kind in kinds[:8]]!a} are merged; "
            f"pass part= one of them, or part={ALL!r} to confirm",
            stacklevel=2,
        )
    if options.part is None or (options.part == ALL and ALL not in names):
        return rows
    chosen = options.choose_part(rows.origin, "relation", names)
    return rows.only(np.array([chosen in kind for kind in relations], bool))
