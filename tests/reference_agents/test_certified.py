import numpy as np
import pytest
from helpers import graph_of, play
from scipy import stats

import agents
from agents.sampling import certificate
from agents.sampling.monte_carlo import mean_spread
from agents.sampling.pool import Pool
from imma_env import IMMAEnv, load_graph

EPSILON, HUBS, LEAVES = 0.15, 12, 4


def near_ties():
    """Stars whose hubs have exact gains. All but the first fall just short of 1 - epsilon."""
    beta = np.zeros(HUBS * (LEAVES + 1) + 600)
    beta[:HUBS] = [0.9] + [0.9 * (1 - EPSILON - 0.005)] * (HUBS - 1)
    arcs = [(hub, HUBS + LEAVES * hub + leaf, 0.5) for hub in range(HUBS) for leaf in range(LEAVES)]
    cost = np.ones(len(beta))
    beta[:HUBS:2] /= 2
    cost[:HUBS:2] /= 2
    return IMMAEnv(graph_of(arcs, len(beta)), beta=beta, cost=cost, cost_growth=1.5, budget=2)


def wrong_episodes(env, episodes):
    """Count those with a choice below 1 - epsilon of the best, after refusals and yeses too."""
    wrong = 0
    for seed in range(episodes):
        agent = agents.make("certified-greedy", epsilon=EPSILON, pool_seed=seed)
        state, over, shares = env.reset(seed=seed)[0], False, []
        agent.reset(env.instance, seed=seed)
        while not over:
            ratios = state["action_mask"] * state["beta"] / state["next_cost"]  # gains are equal
            shares.append(ratios[node := agent.act(state)] / ratios.max())
            state, _, over, _, _ = env.step(node)
        wrong += min(shares) < 1 - EPSILON
    return wrong


@pytest.mark.parametrize(
    "most_members", [certificate.MOST_MEMBERS, 3000], ids=["pools", "full pools"]
)
def test_choices_are_within_epsilon_and_with_a_broken_bound_they_are_not(monkeypatch, most_members):
    monkeypatch.setattr(certificate, "MOST_MEMBERS", most_members)
    allowed = stats.binom(20, certificate.FAILURE_CHANCE).ppf(0.999)
    assert wrong_episodes(near_ties(), 20) <= allowed
    share = certificate.certified_share
    monkeypatch.setattr(certificate, "certified_share", lambda *x: share(*x[:3], x[3] / 1000))
    assert wrong_episodes(near_ties(), 20) > allowed


@pytest.mark.parametrize("mean", [3, 40, 900])
def test_the_bounds_fail_no_more_often_than_they_say(mean):
    hits, confidence = np.arange(3000), 4.0
    chances = stats.binom(10**5, mean / 10**5).pmf(hits)
    lower, upper = (
        np.array([bound(x, confidence) for x in hits])
        for bound in (certificate.lower_bound, certificate.upper_bound)
    )
    for failures in (chances[lower > mean].sum(), chances[upper < mean].sum()):
        assert failures <= np.exp(-confidence)
    assert chances[lower > mean].sum() > np.exp(-3 * confidence)  # and they are not vacuous


def test_the_share_sets_the_candidates_lower_bound_against_everyones_upper_bound():
    weights, counts = np.array([1, 0.5, 30.0]), np.array([400, 700, 0])
    expected = certificate.lower_bound(400, 9.0) / (30 * certificate.upper_bound(0, 9.0))
    assert certificate.certified_share(0, weights, counts, 9.0) == pytest.approx(expected)


def test_every_choice_passes_a_check_on_other_sets_than_those_that_named_it(monkeypatch):
    calls, share = [], certificate.certified_share
    monkeypatch.setattr(certificate, "certified_share", lambda *x: (calls.append(x), share(*x))[1])
    env, agent = IMMAEnv("lesmis", budget=8), agents.make("certified-greedy")
    state = env.reset(seed=0)[0]
    agent.reset(env.instance, seed=0)
    for _ in range(4):
        node, certifier = agent.act(state), agent._certifier
        assert calls[-1][0] == node
        assert calls[-1][2] is certifier._checking.counts
        assert share(*calls[-1]) >= 0.5
        assert calls[-1][3] >= np.log(8 * 9 * certificate._LEVELS / 0.01)
        assert certifier._checking._key != certifier._naming._key
        state = env.step(node)[0]


def rigged_certifier(monkeypatch, share):
    monkeypatch.setattr(certificate, "certified_share", share)
    certifier = certificate.Certifier(
        IMMAEnv("karate").instance.model, np.random.default_rng(0), 0.5, 7
    )
    certifier.start()
    return certifier


def test_a_veto_is_paid_for_in_every_later_check(monkeypatch):
    confidences = []

    def share(node, weights, counts, confidence):
        if counts is certifier._checking.counts:
            confidences.append(confidence)
            return float(certifier._vetoes == 2)
        return 1.0

    certifier = rigged_certifier(monkeypatch, share)
    certifier.choose(np.zeros(34, np.int8), np.ones(34), None)
    assert np.diff(np.unique(confidences)) == pytest.approx([np.log(14)] * 2)


def test_past_the_cap_the_check_is_made_on_fresh_sets_that_did_not_name_the_node(monkeypatch):
    named_by, checks, best = [], [], certificate._best
    monkeypatch.setattr(
        certificate, "_best", lambda *x: (named_by.append(x[1].copy()), best(*x))[1]
    )

    def share(node, weights, counts, confidence):
        checks.append((counts.copy(), confidence))
        return float(len(checks) == 3)

    certifier = rigged_certifier(monkeypatch, share)
    certifier._is_full = True
    certifier.choose(np.zeros(34, np.int8), np.ones(34), np.random.default_rng(1))
    assert [x for _, x in checks] == pytest.approx(np.log(4 * 7 / 0.01 * 2 ** np.arange(1, 4)))
    assert all((x != counts).any() for x, (counts, _) in zip(named_by, checks, strict=True))


def test_a_pool_that_grew_on_the_way_equals_one_drawn_at_once():
    model, key = IMMAEnv("lesmis", edge_probability=0.2).instance.model, np.uint64(5)
    grown, rng = Pool(model, key, 100), np.random.default_rng(0)
    for _ in range(2):
        active = np.zeros(77, np.int8)
        for size in (150, 400, 1500):
            active[rng.choice(77, 4)] = 1
            grown.update(active)
            assert grown.extend(size, 10**6)
            at_once = Pool(model, key, size)
            at_once.update(active)
            assert grown.counts.tolist() == at_once.counts.tolist()
        grown.restore()
    assert not grown.extend(1000, 500)  # though they are stored by now


def test_an_accuracy_buys_a_larger_sample_and_a_better_plan():
    env = IMMAEnv("social", beta=1, budget=10)
    means = []
    for options in ({}, {"accuracy": 0.03}):
        agent = agents.make("nonadaptive-sampled-greedy", samples=50, **options)
        means.append([play(env, agent, seed)[2]["spread"] for seed in range(40)])
    gaps = np.diff(means, axis=0)[0]
    assert gaps.mean() > 4 * gaps.std() / 40**0.5


@pytest.mark.large
def test_on_nethept_an_accuracy_gets_the_spread_of_a_huge_sample(shared):
    graph = load_graph(shared("data/formats/nethept/graph_ic.inf"), True, "weight")
    instance, none = IMMAEnv(graph, beta=1, budget=50).instance, np.zeros(graph.num_nodes, np.int8)

    def spread(seed, **options):
        agent = agents.make("nonadaptive-sampled-greedy", **options)
        agent.reset(instance, seed=seed)
        chances = np.isin(np.arange(graph.num_nodes), [node for node, _ in agent.plan]) * 1.0
        return mean_spread(instance.model, none, chances, 20_000, np.uint64(0))

    default, accurate = ([spread(seed, **x) for seed in range(3)] for x in ({}, {"accuracy": 0.01}))
    huge = spread(0, samples=8_000_000)
    print(np.mean(default), np.mean(accurate), huge)
    assert min(accurate) > max(*default, 0.99 * huge)
