"""Nodes that a file gives both an id and a name, as GML and Pajek do."""

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence

from imma_env.arrays import Array
from imma_env.graphs.labels import label_text, sort_labels, typed_labels


def name_nodes(
    origin: str, ids: Sequence[object], names: Sequence[object]
) -> tuple[tuple[Hashable, ...], Array]:
    """Label nodes by name, or by id where a name is None; return as `sort_labels` does."""
    texts = [label_text(x if name is None else name) for x, name in zip(ids, names, strict=True)]
    if len(set(texts)) < len(texts):
        repeated = Counter(texts).most_common(1)[0][0]
        warnings.warn(
            f"{origin}: several nodes are named {repeated!r}, so all are labelled by their ids",
            stacklevel=2,
        )
        texts = [str(x) for x in ids]
    return sort_labels(typed_labels(texts))
