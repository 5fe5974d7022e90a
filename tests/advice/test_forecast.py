"""Forecasts, against enumeration and against campaigns in worlds of the tests' own."""

import itertools

import networkx as nx
import numpy as np
import pytest
from helpers import (
    ASYMMETRIC,
    assert_covers,
    assert_mean,
    graph_of,
    reachable,
    threshold_env,
    worlds,
)

import agents
from agents.advice.log import Log
from agents.advice.rate import with_learnt_prior
from imma_env import HiddenBeta, IMMAEnv, Uniform


def test_the_spread_of_a_yes_that_nobody_saw_is_averaged_over():
    instance = IMMAEnv(graph_of(ASYMMETRIC), beta=0.4, budget=2).instance
    log = Log(accepted=[1], pending=[3], trials={1: 1, 3: 1})
    exact = sum(
        chance * (0.6 * len(reachable(live, [1])) + 0.4 * len(reachable(live, [1, 3])))
        for live, chance in worlds(ASYMMETRIC)
    )
    advice = agents.advise(instance, log=log, simulations=2000)
    assert advice.ask == []
    assert_covers(advice, exact)


def test_a_complete_log_has_nothing_more_to_come():
    instance = IMMAEnv(graph_of(ASYMMETRIC), beta=0.4, budget=1).instance
    alone, with_reached = Log([1], trials={1: 1}), Log([1], [2], trials={1: 1})
    assert agents.advise(instance, log=alone, complete=True).campaign_high == 1
    assert agents.advise(instance, log=with_reached, complete=True).campaign_high == 2
    assert agents.advise(instance, log=with_reached).campaign_high > 2


@pytest.mark.parametrize("agent", [None, "mc-greedy", "max-reach", "gnn"])
@pytest.mark.parametrize("settings", [{}, {"threshold": Uniform(0.1, 0.4)}])
def test_no_one_is_asked_whose_crowd_an_unseen_yes_has_probably_reached(agent, settings):
    arcs = [(hub, leaf, 0.97) for hub in (0, 1) for leaf in range(3, 23)]
    arcs += [(2, leaf, 0.97) for leaf in range(23, 33)]
    diffusion = "linear-threshold" if settings else "independent-cascade"
    env = IMMAEnv(graph_of(arcs, 33), beta=0.5, budget=2, diffusion=diffusion, **settings)
    assert agents.advise(env.instance, log=Log([0], trials={0: 1}), agent=agent).ask == [2]


def test_a_pending_trial_is_paid_for_and_not_repeated():
    instance = IMMAEnv(nx.star_graph(5), beta=0.2, budget=3).instance
    advice = agents.advise(instance, log=Log(pending=[0], trials={0: 1}), wave=5)
    assert len(advice.ask) == 2
    assert 0 not in advice.ask


class NaiveWorld:
    """Draws every arc and every person's beta, as the model's definition says."""

    def __init__(self, instance, rng):
        graph, prior = instance.graph, instance.prior
        is_live = rng.random(graph.num_arcs) < graph.probabilities
        self.live = list(zip(graph.sources[is_live], graph.targets[is_live], strict=True))
        c, k = 1 / prior.group_correlation - 1, 1 / prior.retry_correlation - 1
        rate = rng.beta(prior.mean * c, (1 - prior.mean) * c)
        self.betas = rng.beta(rate * k, (1 - rate) * k, graph.num_nodes)
        self.rng = rng

    def ask(self, wave, log, is_complete):
        for node in wave:
            log.trials[node] = log.trials.get(node, 0) + 1
            if self.rng.random() < self.betas[node]:
                log.accepted.append(node)
        if is_complete:
            log.reached = sorted(map(int, reachable(self.live, log.accepted) - set(log.accepted)))


@pytest.mark.filterwarnings("ignore:the log is taken as complete")
@pytest.mark.parametrize("is_complete", [True, False])
def test_forecasts_do_not_drift_and_their_range_holds_nine_times_in_ten(is_complete):
    graph = nx.powerlaw_cluster_graph(60, 2, 0.3, seed=0)
    instance = IMMAEnv(graph, beta=HiddenBeta(0.5), budget=6, cost_growth=1).instance
    errors, is_inside, is_well_inside = [], [], []
    for seed in range(100):
        world, log, forecasts = NaiveWorld(instance, np.random.default_rng(seed)), Log(), []
        settings = {"complete": is_complete, "agent": "pooled-greedy,samples=2000"}
        for _ in range(3):
            advice = agents.advise(instance, wave=2, seed=seed, log=log, simulations=19, **settings)
            forecasts.append([advice.spread, advice.campaign_low, advice.campaign_high])
            world.ask(advice.ask, log, is_complete)
        truth = len(reachable(world.live, log.accepted))
        mean, low, high = np.transpose(forecasts)
        errors.append(mean - truth)
        is_inside.append(np.mean((low <= truth) & (truth <= high)))
        is_well_inside.append(np.mean((low < truth) & (truth < high)))
    assert_mean(errors, 0)
    assert_mean(np.diff(errors), 0)
    # Spreads are whole numbers, so the share lies between those with and without the ends.
    error = 3 * np.std(is_inside) / len(errors) ** 0.5
    assert np.mean(is_well_inside) - error < 0.9 < np.mean(is_inside) + error


def test_the_range_is_that_of_one_campaign_and_not_of_the_mean():
    instance = IMMAEnv(nx.empty_graph(40), beta=0.5, budget=40, max_trials=1).instance
    advice = agents.advise(instance, wave=40, simulations=1000)
    assert (advice.campaign_low, advice.campaign_high) == (15, 25)  # of the binomial distribution


@pytest.mark.parametrize(
    ("reached", "said"), [([1], "pass complete=False"), (range(1, 200), "stronger")]
)
def test_a_complete_log_that_is_far_from_the_model_gets_a_word(reached, said):
    instance = IMMAEnv(nx.star_graph(200), edge_probability=0.3, beta=0.5).instance
    with pytest.warns(UserWarning, match=f"the model expects .*{said}"):
        agents.advise(instance, log=Log([0], list(reached), trials={0: 1}), complete=True)
    agents.advise(instance, log=Log([0], list(range(1, 55)), trials={0: 1}), complete=True)


def test_known_thresholds_need_no_word_of_who_has_heard():
    instance = threshold_env(nx.path_graph(5), 0.5, beta=0.5, budget=1).instance
    assert agents.advise(instance, log=Log([0], trials={0: 1})).campaign_low == 5


@pytest.mark.parametrize("rate", [0.1, 0.7])
def test_the_overall_rate_is_learnt_for_groups_that_no_one_has_asked(rate):
    settings = {"beta": HiddenBeta(), "group": np.arange(410) // 10, "budget": 401}
    instance = IMMAEnv(nx.empty_graph(410), **settings).instance
    rng = np.random.default_rng(0)
    rates = rng.beta(rate * 17 / 3, (1 - rate) * 17 / 3, 40).repeat(10)
    says_yes = rng.random(400) < rates
    log = Log(list(itertools.compress(range(400), says_yes)), trials=dict.fromkeys(range(400), 1))
    advice = agents.advise(with_learnt_prior(instance, log), log=log)
    error = says_yes.reshape(40, 10).mean(axis=1).std() / 40**0.5
    assert advice.prospects.chances[-1] == pytest.approx(says_yes.mean(), abs=2 * error)
