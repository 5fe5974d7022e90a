from types import SimpleNamespace

import numpy as np
import pytest
from helpers import assert_mean
from scipy import stats

import agents
from agents.evaluation.report.pairing import pair
from agents.playing.episode import Player, episode_seeds
from agents.playing.worker import Cell
from agents.support import statistics
from imma_env import IMMAEnv
from imma_env.registration import IDS


def percent_interval(values, baseline):
    """Pair two agents' spreads as a leaderboard does."""
    outcomes = {
        Cell("g", 1, name): {number: SimpleNamespace(spread=x) for number, x in enumerate(spreads)}
        for name, spreads in (("ours", values), ("theirs", baseline))
    }
    store = SimpleNamespace(
        outcomes=outcomes, methods={}, graphs={"g": SimpleNamespace(test_set=None)}
    )
    paired = pair(store, Cell("g", 1, "ours"), "theirs")
    return paired and statistics.pooled_interval([paired])


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


def test_the_mean_interval_is_students():
    values = np.array([3.0, 9, 4, 7, 7])
    expected = stats.t.interval(0.95, 4, 6, stats.sem(values))
    assert statistics.mean_interval(values) == pytest.approx((6, *expected))
    assert statistics.mean_interval(values[:1]) == (3, None, None)


@pytest.mark.parametrize("episodes", [20, 100])
def test_intervals_cover_as_often_as_they_say(episodes):
    rng, hits = np.random.default_rng(0), []
    for _ in range(3000):
        # Skewed spreads that vary by about 17%, mostly with the world, on two instances.
        world = rng.gamma(50, 1 / 50, episodes)
        base, ours, other_base, other = rng.gamma(100, 1 / 100, (4, episodes)) * world
        luck = rng.gamma(100, 1 / 100, episodes)  # our agent's, on both instances
        ours, other = 0.97 * ours * luck, 0.8 * other * luck
        first = np.arange(episodes), statistics.percent_terms(ours, base)
        second = np.arange(15), statistics.percent_terms(other[:15], other_base[:15])
        hits.append(
            [
                covers(statistics.mean_interval(base), 1),
                covers(percent_interval(ours, base), 97),
                covers(statistics.pooled_interval([first, second]), 88.5),
            ]
        )
    assert_mean(hits, 0.95)


def test_intervals_cover_exact_values_in_real_episodes():
    env, names = IMMAEnv(**IDS["IMMA-Tiny-v0"]), ("exact-greedy", "optimal")
    greedy, optimal = (agents.make(name).value(env.instance) for name in names)
    players = [Player(env, agents.make(name)) for name in names]
    spreads = [[x.play(*episode_seeds(0, i)).spread for i in range(12_000)] for x in players]
    hits = [
        [
            covers(statistics.mean_interval(ours), greedy),
            covers(percent_interval(ours, best), 100 * greedy / optimal),
        ]
        for ours, best in zip(*np.reshape(spreads, (2, -1, 20)), strict=True)
    ]
    assert_mean(hits, 0.95)


def test_an_overall_interval_has_the_degrees_of_freedom_of_its_smallest_sample():
    few, many = np.array([1.0, 5, 6]), np.full(50, 2.0)
    estimate = statistics.pooled_interval([(np.arange(50), many), (np.arange(3), few)])
    assert estimate.high - estimate.value == pytest.approx(
        stats.t.ppf(0.975, 2) * stats.sem(few) / 2
    )


def test_an_overall_interval_adds_the_errors_of_shared_worlds():
    sample = (np.arange(4), np.array([1.0, 5, 6, 9]))
    assert statistics.pooled_interval([sample] * 3) == pytest.approx(
        statistics.pooled_interval([sample])
    )


@pytest.mark.parametrize(
    ("estimate", "expected"),
    [
        ((100.2, 99.5, 100.9), (True, None)),
        ((100, 96, 104), (False, 320)),
        ((100.5, 99.5, 101.5), (False, 80)),
        ((99.5, 98.5, 100.5), (False, 80)),
        ((103, 101, 105), (None, None)),
    ],
)
def test_a_tie_is_within_one_percent_or_needs_more_episodes(estimate, expected):
    assert statistics.resolution(statistics.Estimate(*estimate), [np.arange(20)]) == expected


def test_two_equal_episodes_show_no_tie():
    assert statistics.resolution(statistics.Estimate(100, 100, 100), [np.ones(2)]) == (False, 20)


@pytest.mark.parametrize("deviations", [(60, 5), (5, 60), (60, 60)])
def test_the_episodes_needed_give_the_width_where_instances_have_unequal_counts(deviations):
    rng = np.random.default_rng(0)

    def draw(counts):
        terms = [rng.normal(0, each, count) for each, count in zip(deviations, counts, strict=True)]
        terms = [100 + values - values.mean() for values in terms]
        return statistics.pooled_interval([(np.arange(len(x)), x) for x in terms]), terms

    _, needed = statistics.resolution(*draw((1600, 200)))
    percent, _ = draw((needed, needed))
    # A deviation from 200 draws has a standard error of 5%.
    assert percent.high - percent.value == pytest.approx(1, rel=3 * 0.05)


def test_a_precision_is_reached_with_a_count_from_the_first_batch_alone(tmp_path):
    settings = {
        "graphs": "karate",
        "agents": ["max-degree-prob", "random"],
        "budgets": 3,
        "episodes": 40,
    }
    first = agents.evaluate(**settings).rows[1]
    needed = int(np.ceil(40 * ((first["percent_high"] - first["percent"]) / 4) ** 2))
    for _ in range(2):
        rows = agents.evaluate(**settings, precision=4, out=tmp_path).rows
        assert [row["episodes"] for row in rows] == [needed, needed]
    assert needed > 200
    assert rows[1]["percent_high"] - rows[1]["percent"] == pytest.approx(4, rel=0.35)


def test_verdicts():
    base = np.array([100.0, 200, 300, 400])
    cases = {
        "better": base * 1.01,  # pairing tells 1% apart although the spreads vary by half
        "worse": base * 0.99,
        "indistinguishable": base + np.array([5, -5, 9, -3]),
    }
    for expected, ours in cases.items():
        assert statistics.verdict(percent_interval(ours, base)) == expected
    assert statistics.verdict(percent_interval(base, base)) == "indistinguishable"
    assert statistics.verdict(percent_interval(base[:1], base[:1])) == "unknown"
    assert statistics.verdict(percent_interval(base, 0 * base)) == "unknown"
