import functools
import itertools

import hypothesis
import networkx as nx
import numpy as np
import pytest
import user_agents
from helpers import (
    ASYMMETRIC,
    WEIGHTED,
    arcs_of,
    assert_covers,
    assert_mean,
    enumerated_gains,
    exact_spreads,
    graph_of,
    naive_closure,
    reachable,
    threshold_env,
    trap,
    worlds,
)
from hypothesis import given
from hypothesis import strategies as st

import agents
from agents.advice import spread
from agents.advice.log import Log
from imma_env import IMMAEnv, Uniform


def test_expected_spread_and_chances_match_enumeration():
    exact = sum(
        p * np.isin(range(6), list(reachable(live, [1, 3]))) for live, p in worlds(ASYMMETRIC)
    )
    instance = IMMAEnv(graph_of(ASYMMETRIC)).instance
    results = [agents.expected_spread(instance, [1, "3"], x, simulations=500) for x in range(200)]
    assert_mean([x.chance for x in results], exact)
    assert_mean([x.spread_low < exact.sum() < x.spread_high for x in results], 0.95)
    assert results[0].spread == pytest.approx(results[0].chance.sum())
    assert_covers(agents.expected_spread(instance, [1, 3]), exact.sum())


@pytest.mark.parametrize("threshold", [Uniform(), Uniform(0.25, 0.7), 0.5])
def test_expected_spread_under_thresholds(threshold):
    env = threshold_env(graph_of(WEIGHTED), threshold)
    result = agents.expected_spread(env.instance, [0], simulations=20_000)
    assert_covers(result, enumerated_gains(env, ())[0])
    assert (result.spread_low == result.spread_high) == (threshold == 0.5)


def test_progress_is_shown_for_much_more_than_the_default_alone(monkeypatch, capsys):
    monkeypatch.setattr(spread, "_MOST_ARCS", 1e5)
    instance = IMMAEnv("karate").instance
    usual = agents.expected_spread(instance, [0]).simulations
    assert not capsys.readouterr().err
    agents.expected_spread(instance, [0], simulations=10 * usual)
    assert f"{10 * usual}/{10 * usual}" in capsys.readouterr().err


def twins(**settings):
    """Nodes 0 and 1 reach one crowd, and node 2 a smaller one."""
    arcs = [(hub, leaf, 1) for hub in (0, 1) for leaf in range(3, 23)]
    return IMMAEnv(
        graph_of(arcs + [(2, leaf, 1) for leaf in range(23, 33)], 33), **settings
    ).instance


@pytest.mark.parametrize("agent", [None, "mc-greedy", "max-reach"])
def test_a_wave_holds_no_two_who_reach_the_same_crowd(agent):
    advice = agents.advise(twins(beta=1, budget=2), wave=2, agent=agent)
    assert (advice.ask, advice.spread_low, advice.spread_high) == ([0, 2], 32, 32)


def test_unless_the_first_may_well_refuse():
    assert agents.advise(twins(beta=0.2), wave=2).ask == [0, 1]


@pytest.mark.parametrize(("beta", "size"), [(1, 1), (0.5, 3)])
@pytest.mark.parametrize("agent", [None, "mc-greedy"])
def test_where_one_yes_would_reach_all_a_wave_is_filled_unless_it_is_sure(agent, beta, size):
    instance = threshold_env(nx.path_graph(20), 0.5, beta=beta).instance
    assert len(set(agents.advise(instance, wave=3, agent=agent).ask)) == size


def test_under_thresholds_a_wave_holds_those_who_convince_together():
    advice = agents.advise(trap().instance, wave=2)
    assert (sorted(advice.ask), advice.spread, advice.agent) == ([0, 1], 15, "wave-search")


@pytest.mark.parametrize("diffusion", [{}, {"diffusion": "linear-threshold", "threshold": 0.5}])
@pytest.mark.parametrize("wave", [1, 3])
@pytest.mark.parametrize("beta", [1, 0.8])
def test_one_dear_person_is_asked_where_all_the_cheap_are_worth_less(diffusion, wave, beta):
    """Node 0 costs the whole budget and wins 30. Node 30 has the better ratio, and wins 4."""
    arcs = [(0, leaf, 1) for leaf in range(1, 30)] + [(30, leaf, 1) for leaf in (31, 32, 33)]
    costs = [10] + [1] * 43
    env = IMMAEnv(graph_of(arcs, 44), beta=beta, cost=costs, budget=10, **diffusion)
    advice = agents.advise(env.instance, wave=wave)
    assert (advice.ask, advice.gains) == ([0], [30])
    assert_covers(advice, 30 * beta)


def value_of_wave(instance, wave, spread_of):
    """The exact mean over every pattern of answers."""
    value = 0
    for answers in itertools.product([0, 1], repeat=len(wave)):
        chance = np.where(answers, instance.beta[wave], 1 - instance.beta[wave]).prod()
        value += chance * spread_of(frozenset(itertools.compress(wave, answers)))
    return value


@pytest.mark.usefixtures("less_wave_search")
@hypothesis.settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans())
def test_a_last_wave_is_as_good_as_the_best_connected_and_nearly_the_best(seed, has_thresholds):
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(list(itertools.permutations(range(6), 2)))[:8].tolist()
    arcs = [(u, v, rng.choice([0.3, 0.6, 1])) for u, v in pairs]
    own = {"beta": rng.uniform(0.2, 1, 6), "cost": rng.choice([1, 1.5, 3], 6), "budget": 3}
    graph, live = graph_of(arcs), list(worlds(arcs))
    own["max_trials"] = 1
    instance = (
        threshold_env(graph, 0.55, **own) if has_thresholds else IMMAEnv(graph, **own)
    ).instance

    @functools.cache
    def spread_of(seed_nodes):
        if has_thresholds:
            return len(naive_closure(arcs_of(graph), [0.55] * 6, seed_nodes))
        return sum(chance * len(reachable(each, seed_nodes)) for each, chance in live)

    value = functools.partial(value_of_wave, instance, spread_of=spread_of)
    waves = [list(each) for size in (1, 2, 3) for each in itertools.combinations(range(6), size)]
    best = max(value(each) for each in waves if own["cost"][each].sum() <= 3)
    best_connected = []
    for node in np.argsort(-np.bincount(graph.sources, minlength=6), kind="stable"):
        if own["cost"][[*best_connected, node]].sum() <= 3:
            best_connected.append(node)
    # Rivals are told apart by 20,000 simulations, of spreads with a deviation below 3.
    error = 4 * 3 / 20_000**0.5
    ours = value(agents.advise(instance, wave=3).ask)
    assert ours >= value(best_connected) - error
    assert ours >= best - error


def test_gains_are_what_each_yes_would_add():
    instance = IMMAEnv(graph_of(ASYMMETRIC), beta=0.5, budget=3).instance
    advice = agents.advise(instance, wave=3)
    exact = exact_spreads(ASYMMETRIC)[advice.ask]
    assert advice.gains == pytest.approx(exact, abs=4 * 2 / 20_000**0.5)


@pytest.mark.parametrize("threshold", [None, Uniform(), Uniform(0, 0.5), 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_wave_is_of_distinct_legal_people_and_fits_the_budget(threshold, seed):
    rng = np.random.default_rng(seed)
    own = {"cost": rng.uniform(0.5, 2, 34), "beta": rng.choice([0, 0.5, 0.9], 34), "budget": 12}
    env = (
        IMMAEnv("karate", **own) if threshold is None else threshold_env("karate", threshold, **own)
    )
    seen = env.reset(options={"trials": {0: 2}})[0]
    ask = agents.advise(env.instance, trials={0: 2}, wave=30, seed=seed).ask
    assert 1 < len(ask) == len(set(ask))
    assert seen["next_cost"][ask].sum() <= seen["budget"][0]
    assert seen["beta"][ask].all()


@pytest.mark.parametrize(
    "model", [{}, {"diffusion": "linear-threshold", "threshold": Uniform(0.25, 0.7)}]
)
def test_the_forecast_of_single_asks_is_the_exact_value_of_the_policy(model):
    given = {"beta": IMMAEnv(graph_of(WEIGHTED)).instance.beta, "budget_rule": "hard"} | model
    instance = IMMAEnv(graph_of(WEIGHTED), budget=3.3, max_trials=2, **given).instance
    advice = agents.advise(instance, active=[], simulations=3000)
    assert advice.agent == "optimal"
    assert_covers(advice, agents.make("optimal").value(instance))


def test_a_wave_is_paid_for_before_any_answer():
    instance = IMMAEnv(graph_of([(0, 1, 1)], 3), beta=0.5, budget=2, max_trials=[1, 1, 1]).instance

    class Both(user_agents.First):
        def act(self, observation):
            return 1 if observation["action_mask"][1] else 0

    advice = agents.advise(instance, wave=2, agent=Both(), simulations=2000)
    assert advice.ask == [1, 0]
    assert_covers(advice, 0.5 + 0.75)


def test_a_trained_specialist_gives_advice_and_one_seed_gives_one_answer():
    instance = threshold_env("social", 0.5, budget=25, beta=IMMAEnv().instance.beta).instance
    first, again = (
        agents.advise(instance, wave=5, agent="specialist", simulations=150) for _ in "12"
    )
    assert (first.ask, first.spread) == (again.ask, again.spread)
    assert (len(first.ask), first.spread_low > 162) == (5, True)  # greedy's mean, one at a time


@pytest.mark.parametrize(
    ("settings", "state", "said", "active", "left"),
    [
        ({"edge_probability": 1}, {"active": ["a"]}, "sure.*'b', 'c'; assuming that it has", 3, 9),
        ({"max_trials": 2}, {"trials": {"a": 4}}, "more trials.*'a'; assuming", 0, 9 - 1 - 3 * 1.2),
        ({"beta": 1}, {"trials": {"a": 1}}, "beta is 1.*'a'; assuming", 0, 8),
        ({"cost": 5}, {"trials": {"a": 2}}, "cost 11.*nothing is left", 0, 0),
    ],
)
def test_what_the_model_rules_out_is_settled_aloud_and_a_reset_still_refuses(
    settings, state, said, active, left
):
    graph = nx.DiGraph([("a", "b"), ("b", "c"), ("x", "y")])
    env = IMMAEnv(graph, **{"budget": 9, "edge_probability": 0.5, "beta": 0.5} | settings)
    with pytest.warns(UserWarning, match=said):
        advice = agents.advise(env.instance, **state, wave=2)
    assert (advice.state.active.sum(), advice.state.budget_left) == (active, pytest.approx(left))
    assert "a" not in advice.ask
    assert advice.spread >= active
    if left:  # a reset allows for a last trial that overdraws
        with pytest.raises(ValueError, match="node"):
            env.reset(options=state)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: agents.expected_spread(x, "Valjean"), "seed_nodes must be a list"),
        (lambda x: agents.expected_spread(x, ["Valjan"]), "did you mean 'Valjean'"),
        (lambda x: agents.expected_spread(x, [], simulations=0), "simulations must be"),
        (lambda x: agents.advise(x, wave=0), "wave must be"),
        (lambda x: agents.advise(x, simulations=10**9), "simulations=1000000000 would take"),
        (lambda x: agents.advise(x, complete="no"), "complete must be"),
        (lambda x: agents.advise(x, ["Javert"], log=Log()), "log replaces active and trials"),
        (lambda x: agents.advise(x, trials={"Javer": 1}), "trials.*did you mean 'Javert'"),
        (lambda x: agents.advise(x, wave=2, agent=user_agents.Unmasked), "keeps to action_mask"),
        (lambda x: agents.advise(x, agent="specialist"), "train.py --policy specialist"),
    ],
)
def test_errors_name_the_argument(call, message):
    with pytest.raises(ValueError, match=message):
        call(IMMAEnv("lesmis").instance)
