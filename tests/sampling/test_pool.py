import numpy as np
import pytest
from helpers import graph_of, model_of

from agents.sampling import pool, stored
from agents.sampling.growth import grow_set, pick_root
from agents.sampling.pool import Pool
from agents.sampling.reverse import reverse_sampler
from imma_env import load_graph
from imma_env.diffusion.frontier import new_queue

KEY = np.uint64(5)


def pool_of(graph, size=None):
    return Pool(graph, reverse_sampler(model_of(graph)), KEY, size)


def counts_from_scratch(graph, size, active):
    """Grow every set in the residual graph."""
    sampler, n = reverse_sampler(model_of(graph)), graph.num_nodes
    counts, queue = np.zeros(n, int), new_queue(n)
    for number in range(size):
        set_key, root = pick_root(KEY, number, n)
        if not active[root]:
            counts[queue[: grow_set(sampler, np.uint64(set_key), root, +active, queue)]] += 1
    return counts.tolist()


@pytest.mark.parametrize("edge_probability", ["weighted-cascade", "trivalency", 0.15, 0.35])
def test_a_repaired_pool_equals_one_built_on_the_residual_graph(edge_probability):
    graph, rng = load_graph("lesmis", edge_probability=edge_probability), np.random.default_rng(1)
    repaired, active = pool_of(graph, 400), np.zeros(77, np.int8)
    for step in range(7):
        active *= step != 4  # a new episode
        active[rng.choice(77, 5)] = 1
        repaired.update(active)
        assert repaired.counts.tolist() == counts_from_scratch(graph, 400, active)


def test_dense_sets_keep_no_links_so_that_memory_is_bounded():
    (sets,) = pool_of(load_graph("lesmis", edge_probability=0.35), 400).batches
    members, links = np.diff(sets.starts), np.diff(sets.arc_starts)
    assert (links <= 2 * members).all()
    assert ((links == 0) & (members > 1)).any()
    assert links.any()


def test_a_set_too_large_for_its_links_is_repaired_too():
    n = 70_000
    graph = graph_of([(node, (node + 1) % n, 1.0) for node in range(n)], n)
    repaired, active = pool_of(graph, 3), np.zeros(n, np.int8)
    active[9] = 1
    repaired.update(active)
    assert repaired.counts.tolist() == counts_from_scratch(graph, 3, active)


@pytest.mark.parametrize("edge_probability", ["trivalency", "weighted-cascade", 0.3])
def test_a_pool_that_grew_on_the_way_equals_one_drawn_at_once(monkeypatch, edge_probability):
    monkeypatch.setattr(pool, "_SMALL_BATCH", 8)
    graph, rng = load_graph("lesmis", edge_probability=edge_probability), np.random.default_rng(0)
    grown, batches = pool_of(graph, 5), []
    for episode in range(3):
        active = np.zeros(77, np.int8)
        for size in (8, 20, 60, 150, 151, 300 + episode):
            active[[*rng.choice(77, 4), 73]] = 1
            grown.update(active)
            assert grown.extend(size, 10**6)
            assert grown.counts.tolist() == counts_from_scratch(graph, size, active)
        batches.append(len(grown.batches))
        grown.restore()
        assert grown.counts.tolist() == counts_from_scratch(graph, 5, 0 * active)
    assert batches[-1] < batches[0]  # they were merged


def test_sets_that_would_mostly_be_thrown_away_are_not_drawn_whole():
    graph = load_graph("lesmis", edge_probability=1)
    grown, active = pool_of(graph, 100), np.ones(77, np.int8)
    active[:2] = 0
    for _ in range(3):
        grown.update(active)
        assert grown.extend(50_000, 10**9)
        assert sum(len(x.members) for x in grown.batches) < 50_000  # of 77 x 50,000
        grown.restore()


def test_whether_a_pool_may_grow_does_not_depend_on_what_it_stores():
    graph, active = load_graph("lesmis"), (np.arange(77) % 2).astype(np.int8)
    used, answers = pool_of(graph, 100), []
    assert used.extend(20_000, 10**6)
    for grown in (used, pool_of(graph, 100)):
        grown.restore()
        grown.update(active)
        answers.append([grown.extend(size, 2000) for size in range(200, 4000, 200)])
        assert grown.counts.sum() < 2000
    assert answers[0] == answers[1]
    assert set(answers[0]) == {True, False}


def test_the_default_pool_has_bounded_memory(monkeypatch):
    monkeypatch.setattr(stored, "MOST_MEMBERS", 10_000)
    graph = load_graph("karate", edge_probability=1)
    assert pool_of(graph).num_sets == 10_000 // 34 + 1
    assert pool_of(graph, 1000).num_sets == 1000
