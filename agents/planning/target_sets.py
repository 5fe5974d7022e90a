"""Target set selection: the cheapest seed nodes that reach everyone, by ruin and recreate.

A move takes out a few seed nodes that lie near one another, reaches the fallen again by the rule of
`tipping`, and drops any new seed node that is needless. It is kept if the set costs no more. A move
whose fall grows past a random limit is broken off, so the many cheap moves are not starved by the
few that topple the whole graph.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.planning.plan import PlanningProblem, with_clear_worlds
from agents.planning.revocable import Supports, add_seed, new_supports, remove_seeds
from agents.planning.tipping import (
    BATCH_SHARE,
    RULES,
    Needs,
    Rule,
    new_needs,
    score_inactive,
    tipping_start,
)
from imma_env.graphs.graph import Adjacency, Graph
from imma_env.support.arrays import Array
from imma_env.support.compiling import (
    allocation_free_kernel,
    copy_into,
    inlined,
    inner_kernel,
    signed,
)
from imma_env.support.draws import RandomStream, new_key, new_stream, next_below, next_uniform

_ROUNDING = 1e-9
_WORK_PER_MOVE, _WORK_PER_STEP = 100, 8  # in arcs
_CHUNKS = 200  # of the work, between which there is progress to show and Ctrl-C is heard


class TargetSettings(NamedTuple):
    """How the search goes. Work is in arcs."""

    starts_share: float = 0.02
    """Of the work, what goes to trying moves on each start."""
    pruning_work: float = 2e9
    """About the most for finding a start's needless nodes."""
    group_fall: float = 1e4
    """Where that is too little, nodes with a longer fall than this are tried in groups."""
    exact_arcs: float = 1e8
    """A start takes a share of new nodes at once: the graph's arcs over this, if that is more."""
    long_set: int = 500
    """A set of x times as many nodes gets the root of x times the work, up to `most_factor`."""
    most_factor: float = 2.0
    fall_factor: float = 100.0
    """The least limit on a fall, in seed nodes' arcs. One move in x gets over x times as much."""
    ruin_factor: float = 0.08
    """Times the root of that limit, it is the most that a move ruins: dear moves must be bold."""
    most_ruined: int = 50
    most_walked: int = 2000
    """The most arcs that a move walks over to find its seed nodes."""
    spare: int = 8
    """How many more it may add, in the hope that some will prove needless."""
    most_noise: float = 0.5
    """The most by which a score is raised at random, as a share."""
    many_fallen: int = 500
    """So many are scored again only once their number has shrunk to `rescoring_share`."""
    rescoring_share: float = 0.8
    warmth: float = 0.004
    """The first chance that a move is kept though it costs one seed node more. It falls to 0."""


class _Search(NamedTuple):
    """One set that reaches everyone, and room for a move.

    Attributes:
        nodes, size: The set is nodes[:size[0]]. Those that a move adds stand last.
        positions: (n,), each node's place in `nodes`, or -1.
        ruined: Those that the move has taken out.
        walk, is_walked: The nodes that its walk has met, as a list and as a mask.
    """

    problem: PlanningProblem
    settings: TargetSettings
    supports: Supports
    needs: Needs
    incoming_offsets: Array
    sources: Array
    stream: RandomStream
    nodes: Array
    size: Array
    positions: Array
    ruined: Array
    walk: Array
    is_walked: Array


def usual_work(graph: Graph) -> float:
    """Return an effort that is soon over on a small graph, and grows slowly with a large one."""
    size = graph.num_arcs + graph.num_nodes
    return max(6e6 * size**0.5, 8e8) * min(1, size / 1000)


def cheapest_target_set(
    problem: PlanningProblem,
    incoming: Adjacency,
    work: float,
    rng: np.random.Generator,
    report: Callable[[float, int], None],
    settings: TargetSettings = TargetSettings(),  # noqa: B008
) -> Array:
    """Return seed nodes that reach everyone in the one world. All who can be asked must do so.

    Args:
        report: Gets the share of the work that is done, and the size of the set.
    """
    starts = _starts(problem, max(BATCH_SHARE, len(incoming.neighbours) / settings.exact_arcs))
    # On a large graph, not every seed node can have a fall of its own.
    falls = min(map(len, starts)) * len(incoming.neighbours) / settings.pruning_work
    pruning_limit = settings.group_fall if falls > 1 else np.inf
    group = np.empty(max(1, int(falls)), np.int64)
    searches: list[_Search] = []
    for start in starts:
        search = _new_search(with_clear_worlds(problem), incoming, settings, rng)
        _begin(search, start, pruning_limit, group)
        _make_moves(search, settings.starts_share * work, _least_fall(search), 0.0)
        searches = [min([*searches, search], key=_cost)]
        report(0.0, int(searches[0].size[0]))

    (search,) = searches
    best, least_cost = _seed_nodes(search), _cost(search)
    work *= float(np.clip(len(best) / settings.long_set, 1, settings.most_factor**2)) ** 0.5
    for chunk in range(1, _CHUNKS + 1):
        heat = settings.warmth * max(0.0, 1 - 1.2 * chunk / _CHUNKS)
        _make_moves(search, work / _CHUNKS, _least_fall(search), heat)
        if _cost(search) <= least_cost:
            best, least_cost = _seed_nodes(search), _cost(search)
        report(chunk / _CHUNKS, len(best))
    return best


def _starts(problem: PlanningProblem, batch_share: float) -> list[Array]:
    """Return everyone, from the most arcs for the price down, and a set by each rule."""
    degrees = np.diff(problem.arcs.offsets)
    nodes = np.argsort(-(1 + degrees) / problem.prices, kind="stable")
    everyone = nodes[problem.prices[nodes] < np.inf]
    return [everyone, *(tipping_start(problem, rule, batch_share) for rule in RULES)]


def _cost(search: _Search) -> float:
    return float(search.problem.prices[_seed_nodes(search)].sum())


def _least_fall(search: _Search) -> float:
    offsets, nodes = search.problem.arcs.offsets, _seed_nodes(search)
    return search.settings.fall_factor * (1 + float(np.mean(offsets[nodes + 1] - offsets[nodes])))


def _new_search(
    problem: PlanningProblem,
    incoming: Adjacency,
    settings: TargetSettings,
    rng: np.random.Generator,
) -> _Search:
    num_nodes = len(problem.prices)
    return _Search(
        problem=problem,
        settings=settings,
        supports=new_supports(problem),
        needs=new_needs(problem),
        incoming_offsets=incoming.offsets,
        sources=incoming.neighbours,
        stream=new_stream(new_key(rng)),
        nodes=np.empty(num_nodes, np.int64),
        size=np.zeros(1, np.int64),
        positions=np.full(num_nodes, -1),
        ruined=np.empty(settings.most_ruined, np.int64),
        walk=np.empty(num_nodes + 1, np.int64),
        is_walked=np.zeros(num_nodes, bool),
    )


def _seed_nodes(search: _Search) -> Array:
    return search.nodes[: search.size[0]].copy()


@allocation_free_kernel
def _begin(search: _Search, start: Array, most_work: float, group: Array) -> None:
    """Take a start less its needless nodes. Those with too long a fall are tried in groups."""
    for node in start:
        _add(search, node)
    waiting = 0
    for place in range(len(start) - 1, -1, -1):
        if not _try_without(search, start[place], most_work):
            group[waiting] = start[place]
            waiting += 1
        if waiting == len(group) or place == 0:
            remove_seeds(search.problem, search.supports, group[:waiting], np.inf)
            for node in group[:waiting][::-1]:
                _unlist(search, node)
                if search.problem.worlds.gaps[0, node] > 0:
                    _add(search, node)
            waiting = 0


@allocation_free_kernel
def _make_moves(search: _Search, work: float, least_fall: float, heat: float) -> None:
    done = search.problem.work
    end = done[0] + work
    while done[0] < end:
        _move(search, least_fall / (1 - next_uniform(search.stream)), heat)


@inner_kernel
def _move(search: _Search, most_work: float, heat: float) -> None:
    problem = search.problem
    ruined = search.ruined[: _walk(search, most_work)]
    lost = remove_seeds(problem, search.supports, ruined, most_work)
    if lost == np.inf:
        return
    for node in ruined:
        _unlist(search, node)
    if lost == 0:
        return
    kept, freed = search.size[0], _price_of(search, ruined)
    one_more = freed / len(ruined)
    tipper = _reach_the_fallen(search, signed(lost), freed + search.settings.spare * one_more)
    if tipper >= 0:
        for position in range(search.size[0] - 2, search.positions[tipper], -1):
            _try_without(search, search.nodes[position], most_work)
        _drop_needless_before(search, kept, tipper)
        allowed = freed + one_more if next_uniform(search.stream) < heat else freed
        if _price_of(search, search.nodes[kept : search.size[0]]) <= allowed * (1 + _ROUNDING):
            return
    remove_seeds(problem, search.supports, search.nodes[kept : search.size[0]], np.inf)
    while search.size[0] > kept:
        _unlist(search, search.nodes[search.size[0] - 1])
    for node in ruined:
        _add(search, node)


@inner_kernel
def _walk(search: _Search, most_work: float) -> int:
    """Walk out from a seed node in a shuffled order, past no hub. Count the seed nodes it meets."""
    settings, stream, walk = search.settings, search.stream, search.walk
    most = min(settings.most_ruined, 2 + settings.ruin_factor * most_work**0.5)
    wanted = 1 + signed(most * next_uniform(stream))
    hub_degree = 4 + settings.most_walked ** next_uniform(stream)
    walk[0] = search.nodes[next_below(stream, search.size[0])]
    search.is_walked[walk[0]] = True
    head, size, found, arcs = 0, 1, 0, 0
    while head < size and found < wanted:
        other = head + next_below(stream, size - head)
        node = walk[other]
        walk[other] = walk[head]
        walk[head] = node
        head += 1
        if search.positions[node] >= 0:
            search.ruined[found] = node
            found += 1
        neighbours = _neighbours_one_way(search, node)
        if head == 1 or (len(neighbours) <= hub_degree and arcs < settings.most_walked):
            arcs += len(neighbours)
            for neighbour in neighbours:
                walk[size] = neighbour
                size += not search.is_walked[neighbour]
                search.is_walked[neighbour] = True
    for node in walk[:size]:
        search.is_walked[node] = False
    search.problem.work[0] += _WORK_PER_MOVE + arcs + _WORK_PER_STEP * head
    return found


@inlined
def _neighbours_one_way(search: _Search, node: int) -> Array:
    """Return those whom a node presses, or by the toss of a coin those who press it."""
    offsets, targets = search.problem.arcs[:2]
    if next_uniform(search.stream) < 0.5:
        return targets[offsets[node] : offsets[node + 1]]
    return search.sources[search.incoming_offsets[node] : search.incoming_offsets[node + 1]]


@inner_kernel
def _reach_the_fallen(search: _Search, fallen: int, most_cost: float) -> int:
    """Add seed nodes by a random rule. Return the one that gains most, or -1 past this cost."""
    problem, settings, stream = search.problem, search.settings, search.stream
    copy_into(search.needs.inactive, search.supports.fallen[:fallen])
    rule = Rule(float(next_below(stream, 2)), next_uniform(stream))
    noise = settings.most_noise * next_uniform(stream)
    scored = score_inactive(problem, search.needs, fallen, rule)
    tipper, most_gain = -1, 0
    while fallen:
        if fallen < scored and fallen < max(
            settings.many_fallen, settings.rescoring_share * scored
        ):
            scored = score_inactive(problem, search.needs, scored, rule)
        node = _best_scored(search, scored, noise)
        most_cost -= problem.prices[node]
        if most_cost < 0:
            return -1
        gain = signed(_add(search, node))
        fallen -= gain
        if gain >= most_gain:
            tipper, most_gain = node, gain
    return tipper


@inner_kernel
def _best_scored(search: _Search, scored: int, noise: float) -> int:
    """Return the inactive node whose score is highest once it is raised at random."""
    gap, needs = search.problem.worlds.gaps[0], search.needs
    best, best_score = -1, -1.0
    for place in range(scored):
        score, node = needs.scores[place] + _ROUNDING, needs.inactive[place]  # so that 0s differ
        if score > 0 and score * (1 + noise) > best_score and gap[node] > 0:
            score *= 1 + noise * next_uniform(search.stream)
            if score > best_score:
                best, best_score = node, score
    search.problem.work[0] += scored // 2
    return best


@inner_kernel
def _try_without(search: _Search, node: int, most_work: float) -> bool:
    """Drop a seed node if it is needless. Tell whether that could be told within this work."""
    lost = _revoke(search, node, most_work)
    if lost == 0:
        _unlist(search, node)
    elif lost < np.inf:
        add_seed(search.problem, search.supports, node)
    return lost < np.inf


@inner_kernel
def _drop_needless_before(search: _Search, first: int, tipper: int) -> None:
    """Try without each seed node from this place up to the one that has gained most.

    That one is held back meanwhile, so its great spread is played only where it still comes about.
    """
    problem, supports, end = search.problem, search.supports, search.positions[tipper]
    if end == first:
        return
    unreached = _revoke(search, tipper, np.inf)
    for position in range(end - 1, first - 1, -1):
        node = search.nodes[position]
        unreached += _revoke(search, node, np.inf)
        is_needless = add_seed(problem, supports, tipper) == unreached
        _revoke(search, tipper, np.inf)
        if is_needless:
            _unlist(search, node)
        else:
            unreached -= add_seed(problem, supports, node)
    add_seed(problem, supports, tipper)


@inner_kernel
def _revoke(search: _Search, node: int, most_work: float) -> float:
    position = search.positions[node]
    alone = search.nodes[position : position + 1]
    return remove_seeds(search.problem, search.supports, alone, most_work)


@inlined
def _price_of(search: _Search, nodes: Array) -> float:
    total = 0.0
    for node in nodes:
        total += search.problem.prices[node]
    return total


@inner_kernel
def _add(search: _Search, node: int) -> float:
    search.nodes[search.size[0]] = node
    search.positions[node] = search.size[0]
    search.size[0] += 1
    return add_seed(search.problem, search.supports, node)


@inner_kernel
def _unlist(search: _Search, node: int) -> None:
    search.size[0] -= 1
    moved = search.nodes[search.positions[node]] = search.nodes[search.size[0]]
    search.positions[moved] = search.positions[node]
    search.positions[node] = -1
