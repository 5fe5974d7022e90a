"""Files that hold several kinds of tie."""

import re
from collections.abc import Sequence

import numpy as np

from imma_env.graphs.doubts import doubt
from imma_env.graphs.labels import heading
from imma_env.graphs.options import ReadOptions
from imma_env.graphs.rows import EdgeRows
from imma_env.support.hints import hint

ALL = "all"
_RELATION = re.compile("(relation(ship)?|layer)(type|id)?")


def pick_relation(
    rows: EdgeRows, relations: Sequence[tuple[str, ...]], options: ReadOptions
) -> EdgeRows:
    """`relations` has each row's names for its relation, the most telling last."""
    kinds = list(dict.fromkeys(relations))
    names = [name for kind in kinds for name in kind]
    if options.part is None and len(kinds) > 1:
        choices = " or ".join(hint(part=kind[-1]) for kind in kinds[:8])
        problem = f"{rows.origin}: it holds {len(kinds)} relations"
        doubt(problem, f"pass {choices} to read one", f"{hint(part=ALL)} to merge them")
    if options.part is None or (options.part == ALL and ALL not in names):
        return rows
    chosen = options.choose_part(rows.origin, "relation", names)
    return rows.only(np.array([chosen in kind for kind in relations], bool))


def relation_column(rows: EdgeRows) -> list[tuple[str]]:
    """Return each row's relation, if a table has a column of them."""
    named = (name for name in rows.columns if _RELATION.fullmatch(heading(name)))
    return [(str(cell),) for cell in rows.columns.get(next(named, ""), ())]
