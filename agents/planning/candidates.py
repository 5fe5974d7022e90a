"""Random candidates for a plan.

Most are *allies*: nodes that press where the plan already does, and so may tip a node together
with it. The others are promising by themselves, or were in the plan before.
"""

from typing import Any, NamedTuple

from agents.planning.plan import PlanningProblem
from imma_env.graphs.graph import Adjacency
from imma_env.support.arrays import Array
from imma_env.support.compiling import inlined_loop, signed
from imma_env.support.draws import Key, RandomStream, new_stream, next_below, next_uniform


class CandidateSource(NamedTuple):
    """Where candidates come from.

    Attributes:
        offsets, targets: The graph's arcs by source, as in `Adjacency`.
        incoming_offsets, sources: Its arcs by target.
        gaps: (n,), a view of the problem's first world, with whatever plan is played in it.
        merits: (n,), each node's weight for its price.
        ranked: Promising nodes, best first.
    """

    offsets: Array
    targets: Array
    incoming_offsets: Array
    sources: Array
    gaps: Array
    merits: Array
    ranked: Array
    stream: RandomStream


def candidate_source(
    problem: PlanningProblem, incoming: Adjacency, ranked: Array, key: Key
) -> CandidateSource:
    return CandidateSource(
        offsets=problem.arcs.offsets,
        targets=problem.arcs.targets,
        incoming_offsets=incoming.offsets,
        sources=incoming.neighbours,
        gaps=problem.worlds.gaps[0],
        merits=problem.worlds.node_weights / problem.prices,
        ranked=ranked,
        stream=new_stream(key),
    )


@inlined_loop
def draw_candidate(source: CandidateSource, old: Array, nodes: Array, kept: int) -> int:
    """Draw an ally of one of `nodes`, a node of the old plan, or a promising node.

    The first `kept` of `nodes` come from the old plan, and the others are new.
    """
    stream = source.stream
    has_new_nodes = len(nodes) > kept
    kind = next_uniform(stream)
    if kind < 0.6 and len(nodes) > 0:
        favours_new_nodes = has_new_nodes and next_uniform(stream) < 0.6
        first = kept if favours_new_nodes else 0
        return draw_ally(source, nodes[first + next_below(stream, len(nodes) - first)])
    if kind > 0.85 and has_new_nodes and len(old) > 0:
        return signed(old[next_below(stream, len(old))])
    return signed(source.ranked[signed(next_uniform(stream) ** 2 * len(source.ranked))])


@inlined_loop
def draw_ally(source: CandidateSource, node: int) -> int:
    """Draw a node that presses where `node` does, or is pressed by it: the better of two."""
    offsets, targets, incoming_offsets, sources, gaps, merits = source[:6]
    stream = source.stream
    best, best_merit = node, 0.0
    for _ in range(2):
        other = _draw_neighbour(stream, offsets, targets, node)
        for _ in range(2):  # through those that `node` has convinced, to the edge of its spread
            if gaps[other] <= 0:
                other = _draw_neighbour(stream, offsets, targets, other)
        if next_uniform(stream) < 0.7:
            other = _draw_neighbour(stream, incoming_offsets, sources, other)
        if gaps[other] > 0 and merits[other] > best_merit:
            best, best_merit = other, merits[other]
    return best


@inlined_loop
def draw_rival(source: CandidateSource, node: int) -> int:
    """Draw a node that `node` presses, or one that presses there too, whether active or not."""
    other = _draw_neighbour(source.stream, source.offsets, source.targets, node)
    if next_uniform(source.stream) < 0.5:
        return other
    return _draw_neighbour(source.stream, source.incoming_offsets, source.sources, other)


@inlined_loop
def _draw_neighbour(stream: RandomStream, offsets: Array, neighbours: Array, node: Any) -> int:
    """Draw one of a node's neighbours, or return the node itself if it has none."""
    first, end = signed(offsets[node]), signed(offsets[node + 1])
    if first == end:
        return signed(node)
    return signed(neighbours[first + next_below(stream, end - first)])
