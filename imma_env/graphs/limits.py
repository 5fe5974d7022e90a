"""Sizes past which input is refused before anything is allocated for it."""

from imma_env.graphs.doubts import SourceError

NODES = 20_000_000
ARCS = 200_000_000
UNPACKED_BYTES = 2**30
LINE_LENGTH = 2**20
COST_TABLE_CELLS = 200_000_000
ENVS = 100_000
NODES_OF_ALL_ENVS = 200_000_000


def check_size(where: str, nodes: int = 0, arcs: int = 0) -> None:
    """Refuse a graph with too many nodes or arcs."""
    for count, limit, unit in ((nodes, NODES, "nodes"), (arcs, ARCS, "arcs")):
        if count > limit:
            problem = f"{where}: {count:,} {unit} is past the limit of {limit:,}"
            raise SourceError(problem, "correct the count or use a part of the graph")


def check_bytes(where: str, size: int) -> None:
    """Refuse a file or a table that would take too much memory."""
    if size > UNPACKED_BYTES:
        problem = f"{where}: holds more than the limit of {UNPACKED_BYTES:,} bytes"
        raise SourceError(problem, "use a part of the graph")
