import math

import numpy as np
import pytest
from helpers import (
    ASYMMETRIC,
    SYMMETRIC,
    assert_mean,
    exact_spreads,
    graph_of,
    model_of,
    reachable,
    worlds,
)
from scipy import stats

from agents.sampling import stopping
from agents.sampling.coverage import Coverage
from agents.sampling.drawing import store_sets
from agents.sampling.growth import grow_set
from agents.sampling.monte_carlo import added_spreads, mean_spread
from agents.sampling.pool import new_pool
from agents.sampling.reverse import count_sets, residual_graph_of, reverse_sampler
from imma_env import load_graph
from imma_env.diffusion.frontier import new_queue
from imma_env.support.draws import new_key

KEYS = np.random.default_rng(0).bit_generator.random_raw(40)


def rr_estimate(graph, active, key, sets=5000):
    counts, roots = np.zeros(len(active), np.int64), np.flatnonzero(active == 0).astype(np.uint32)
    count_sets(reverse_sampler(model_of(graph)), key, sets, residual_graph_of(active), counts)
    return counts * len(roots) / sets


def pool_estimate(graph, active, key):
    pool = new_pool(model_of(graph), reverse_sampler(model_of(graph)), key, 5000)
    pool.update(active)
    return pool.counts * len(active) / 5000


def monte_carlo_estimate(graph, active, key):
    nodes = np.arange(len(active))
    return added_spreads(model_of(graph), active, np.zeros(len(active)), nodes, 1000, key)


@pytest.mark.parametrize("estimate", [rr_estimate, pool_estimate, monte_carlo_estimate])
@pytest.mark.parametrize("arcs", [ASYMMETRIC, SYMMETRIC])
@pytest.mark.parametrize("removed", [(), (1,), (2, 5)])
def test_estimates_match_enumeration(estimate, arcs, removed):
    graph, active = graph_of(arcs), np.isin(np.arange(6), removed).astype(np.int8)
    estimates = [estimate(graph, active, key) for key in KEYS]
    assert_mean(estimates, exact_spreads(arcs, removed=removed))


@pytest.mark.parametrize(
    "chances",
    [[0.02] * 50, [0.29] * 50, np.linspace(0, 0.25, 50), np.linspace(0, 1, 50), [0.25] * 3000],
    ids=["hits", "many hits", "thinned hits", "coins", "too many hits"],
)
def test_arcs_into_a_node_are_live_independently_with_their_own_chances(chances):
    leaves = len(chances)
    graph = graph_of([(leaf + 1, 0, p) for leaf, p in enumerate(chances)], leaves + 1)
    sampler, queue = reverse_sampler(model_of(graph)), new_queue(leaves + 1)
    live = np.zeros((4000, leaves + 1), np.int8)
    for visited, key in zip(live, np.random.PCG64(0).random_raw(4000), strict=True):
        grow_set(sampler, key, 0, visited, queue)
    chances, sizes = np.array(chances), live[:, 1:].sum(axis=1)
    tails = stats.binom(4000, chances[:50]).cdf(live[:, 1:51].sum(axis=0))
    uncertain = (chances[:50] > 0) & (chances[:50] < 1)
    assert (np.abs(tails[uncertain] - 0.5) < 0.5 - 1e-5).all()
    assert not live[:, 1:][:, chances == 0].any()
    assert_mean(sizes, chances.sum())
    assert_mean((sizes - chances.sum()) ** 2, (chances * (1 - chances)).sum())


def test_nonadaptive_estimators_match_enumeration():
    beta, trials = np.array([0.3, 0.6, 0.5, 0.2, 0.9, 0.4]), np.array([2, 0, 0, 1, 0, 0])
    graph, none_active = graph_of(ASYMMETRIC), np.zeros(6, np.int8)

    def exact(trials):
        total = 0
        for live, chance in worlds(ASYMMETRIC):
            missed = np.ones(6)
            for node in np.flatnonzero(trials):
                missed[list(reachable(live, [node]))] *= (1 - beta[node]) ** trials[node]
            total += chance * (1 - missed).sum()
        return total

    gains = np.array([exact(trials + step) for step in np.eye(6, dtype=int)]) - exact(trials)
    common = (model_of(graph), none_active, 1 - (1 - beta) ** trials)
    assert_mean([Coverage(model_of(graph), key, 5000).gains(beta, trials) for key in KEYS], gains)
    assert_mean([beta * added_spreads(*common, np.arange(6), 1000, key) for key in KEYS], gains)
    assert_mean([mean_spread(*common, 1000, key) for key in KEYS], exact(trials))


def test_stored_sets_are_the_counted_ones():
    graph = load_graph("lesmis")
    sampler, no_one = reverse_sampler(model_of(graph)), np.zeros(77, np.int8)
    members = store_sets(sampler, KEYS[0], range(5000), no_one, 10**9).members
    counted = rr_estimate(graph, np.zeros(77, np.int8), KEYS[0])
    assert np.bincount(members) * 77 / 5000 == pytest.approx(counted)


def test_algorithm_3s_constants():
    # Worked by hand for 1,000 nodes and epsilon 0.5: delta is 5e-6 and epsilon-hat 0.99.
    plan = stopping.schedule(1000, 0.5)
    assert plan == pytest.approx((20, 13, math.log(5.2e6), 0.5 / 0.995))
    assert stopping.lower_bound(0.42, 50, 18) == pytest.approx(0.06)
    assert stopping.schedule(1, 0.99).rounds == 1


def test_algorithm_3_trusts_only_the_collection_that_did_not_choose(monkeypatch):
    sizes = []

    def rigged(sampler, key, sets, residual, counts):
        sizes.append(sets)
        is_checking = len(sizes) % 2 == 0
        counts[0] += sets * (not is_checking or len(sizes) > 12)  # it agrees from round 7 on

    monkeypatch.setattr(stopping, "count_sets", rigged)
    stopping.select_node(
        None, np.zeros(1000, np.int8), np.ones(1000), 0.5, np.random.default_rng(0)
    )
    assert len(sizes) == 2 * 8


def test_algorithm_3_doubles_two_independent_collections(monkeypatch):
    calls = []

    def spy(sampler, key, sets, *rest):
        count_sets(sampler, key, sets, *rest)
        calls.append((key, sets, rest[-1].copy()))

    monkeypatch.setattr(stopping, "count_sets", spy)
    graph, rng = load_graph("karate"), np.random.default_rng(0)
    weights = rng.random(34)
    node = stopping.select_node(
        reverse_sampler(model_of(graph)), np.zeros(34, np.int8), weights, 0.5, rng
    )
    keys, sizes, counts = zip(*calls, strict=True)
    plan, totals = stopping.schedule(34, 0.5), np.cumsum(sizes[::2])
    assert len({*keys, new_key(rng)}) == len(keys) + 1
    assert sizes[::2] == sizes[1::2]
    assert totals.tolist() == [plan.first_size * 2**i for i in range(len(totals))]
    stops = []
    for first, second, total in zip(counts[::2], counts[1::2], totals, strict=True):
        pick = (weights * first).argmax()
        lower = stopping.lower_bound(weights[pick] * second[pick] / total, total, plan.confidence)
        stops.append(lower / (weights[pick] * first[pick] / total) >= plan.good_ratio)
    assert (node, stops[-1], any(stops[:-1])) == (pick, True, False)
