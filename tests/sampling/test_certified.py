import numpy as np
import pytest
from helpers import graph_of, play
from scipy import stats

import agents
from agents.sampling import certificate, pool
from agents.sampling.evidence import evidence_share, leader, stakes
from agents.sampling.reverse import reverse_sampler
from imma_env import IMMAEnv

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
    share = certificate.evidence_share
    monkeypatch.setattr(certificate, "evidence_share", lambda *x: share(*x[:4], x[4] / 1000))
    assert wrong_episodes(near_ties(), 20) > allowed


@pytest.mark.parametrize(("rival_weight", "epsilon"), [(1, 0.5), (0.3, 0.5), (3, 0.7)])
@pytest.mark.parametrize("shared_sets", [0, 0.2])
def test_a_false_claim_ever_passes_with_no_more_than_the_stated_chance(
    rival_weight, epsilon, shared_sets
):
    """Follow every path of counts for a node with just 1 - epsilon of its rival's weighted gain."""
    weights, needed, most = np.array([1, rival_weight]) / max(1, rival_weight), 2.0, 90
    passes = np.array([
        [evidence_share(0, weights, np.array([x, y]), epsilon, needed) >= 1 for y in range(most)]
        for x in range(most)
    ])  # fmt: skip
    own, rival = (1 - epsilon) * rival_weight, 1
    both = shared_sets * min(own, rival)
    own, rival, both = np.array([own - both, rival - both, both]) / (own + rival - both)
    chances, passed = np.zeros((most, most)), 0
    chances[0, 0] = 1
    for _ in range(2 * most):
        before, chances = chances, np.zeros((most, most))
        chances[1:] += own * before[:-1]
        chances[:, 1:] += rival * before[:, :-1]
        chances[1:, 1:] += both * before[:-1, :-1]
        passed += chances[passes].sum()
        chances[passes] = 0
    assert np.exp(-needed) * (0.1 if shared_sets else 0.4) < passed <= np.exp(-needed)


def test_the_shortcuts_miss_no_rival_and_no_leader():
    rng, shares = np.random.default_rng(0), []
    for _ in range(300):
        weights, epsilon = rng.random(30) * (rng.random(30) < 0.8), rng.uniform(0.05, 0.95)
        counts = rng.poisson(rng.choice([1, 30, 1000]) * rng.random(30))
        node = leader(weights, counts)
        assert node == (weights * (counts + 0.5)).argmax()
        node = rng.choice([node, rng.choice(np.flatnonzero(weights))])
        evidence = [8.0]
        for rival in set(np.flatnonzero(weights)) - {node}:
            won, lost = stakes(weights[rival] / weights[node], epsilon)
            evidence.append(counts[node] * np.log(1 + won) + counts[rival] * np.log(1 - lost))
        shares.append(evidence_share(node, weights, counts, epsilon, 8.0))
        assert shares[-1] == pytest.approx(min(evidence) / 8)
    assert min(shares) < 0 < max(shares) == 1


def test_choices_do_not_depend_on_earlier_episodes(monkeypatch):
    monkeypatch.setattr(pool, "_SMALL_BATCH", 64)
    for most_members in (certificate.MOST_MEMBERS, 4000):
        monkeypatch.setattr(certificate, "MOST_MEMBERS", most_members)
        env, used = IMMAEnv("lesmis", budget=8), agents.make("certified-greedy")
        for seed in range(5):
            assert play(env, used, seed)[0] == play(env, agents.make("certified-greedy"), seed)[0]
        assert used._certifier._is_full == (most_members == 4000)


def test_every_choice_passes_a_check_on_other_sets_than_those_that_named_it(monkeypatch):
    calls, share = [], certificate.evidence_share
    monkeypatch.setattr(certificate, "evidence_share", lambda *x: (calls.append(x), share(*x))[1])
    env, agent = IMMAEnv("lesmis", budget=8), agents.make("certified-greedy")
    state = env.reset(seed=0)[0]
    agent.reset(env.instance, seed=0)
    for _ in range(4):
        node, certifier = agent.act(state), agent._certifier
        assert calls[-1][0] == node
        assert calls[-1][2] is certifier._checking.counts
        assert share(*calls[-1]) == 1
        assert calls[-1][3:] == (0.5, pytest.approx(np.log(2 * 9 / 0.01)))
        assert certifier._checking._key != certifier._naming._key
        state = env.step(node)[0]


def rigged_certifier(monkeypatch, share):
    monkeypatch.setattr(certificate, "evidence_share", share)
    model = IMMAEnv("karate").instance.model
    certifier = certificate.Certifier(
        model, reverse_sampler(model), np.random.default_rng(0), 0.5, 7
    )
    certifier.start()
    return certifier


def test_a_veto_is_paid_for_in_every_later_check(monkeypatch):
    confidences = []

    def share(node, weights, counts, epsilon, confidence):
        if counts is certifier._checking.counts:
            confidences.append(confidence)
            return float(certifier._vetoes == 2)
        return 1.0

    certifier = rigged_certifier(monkeypatch, share)
    certifier.choose(np.zeros(34, np.int8), np.ones(34), None)
    assert np.diff(np.unique(confidences)) == pytest.approx([np.log(4 * 7)] * 2)


def test_past_the_cap_the_check_is_made_on_fresh_sets_that_did_not_name_the_node(monkeypatch):
    named_by, checks, best = [], [], certificate.leader
    monkeypatch.setattr(
        certificate, "leader", lambda *x: (named_by.append(x[1].copy()), best(*x))[1]
    )

    def share(node, weights, counts, epsilon, confidence):
        checks.append((counts.copy(), confidence))
        return float(len(checks) == 3)

    certifier = rigged_certifier(monkeypatch, share)
    certifier._is_full = True
    certifier.choose(np.zeros(34, np.int8), np.ones(34), np.random.default_rng(1))
    assert [x for _, x in checks] == pytest.approx(np.log(3 * 7 / 0.01 * 2 ** np.arange(1, 4)))
    assert all((x != counts).any() for x, (counts, _) in zip(named_by, checks, strict=True))


def test_the_bound_on_choices_covers_an_episode_of_the_cheapest_trials():
    env, agent = (
        IMMAEnv("karate", beta=1e-3, cost=[9] * 14 + [0.1] * 20, budget=2),
        agents.make("certified-greedy"),
    )
    assert 14 < len(play(env, agent, 0)[0]) <= agent._certifier._choices


def shadowed():
    """Node 1 has the largest gain, until node 0 has taken the leaves that they share."""
    arcs = [(hub, leaf, 1) for hub in (0, 1) for leaf in range(3, 43)]
    return IMMAEnv(graph_of(arcs + [(2, leaf, 1) for leaf in range(43, 53)], 53), beta=1, budget=2)


@pytest.mark.parametrize("is_full", [False, True])
def test_both_pools_and_fresh_sets_are_of_the_residual_graph(monkeypatch, is_full):
    counted, share = [], certificate.evidence_share
    monkeypatch.setattr(
        certificate, "evidence_share", lambda *x: (counted.append(x[2].copy()), share(*x))[1]
    )
    env, agent = shadowed(), agents.make("certified-greedy")
    env.reset(seed=0)
    agent.reset(env.instance, seed=0)
    agent._certifier._is_full, state = is_full, env.step(0)[0]
    assert agent.act(state) == 2
    assert not any(counts[state["active"] == 1].any() for counts in counted)


def test_the_bet_is_given_weights_of_at_most_1_in_any_unit_of_cost(monkeypatch):
    highest, share = set(), certificate.evidence_share
    monkeypatch.setattr(
        certificate, "evidence_share", lambda *x: (highest.add(x[1].max()), share(*x))[1]
    )
    for unit in (0.01, 100):
        play(IMMAEnv("karate", cost=unit, budget=3 * unit), agents.make("certified-greedy"), 0)
    assert highest == {1}
