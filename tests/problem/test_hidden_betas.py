import itertools
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import assert_mean, assert_same_mean
from scipy import integrate, special

from imma_env import HiddenBeta, IMMAEnv
from imma_env.env import true_betas

PRIOR = HiddenBeta(0.3, 0.15, 0.3)


def strangers(count, prior=PRIOR, **settings):
    """People with no ties, so that only a yes makes anyone active."""
    return IMMAEnv(nx.empty_graph(count), beta=prior, budget=1e6, cost_growth=1, **settings)


def integrated_chance(prior, people, person):
    """The model by its definition. `people` has the yeses and the noes of each in one group."""
    c, k = 1 / prior.group_correlation - 1, 1 / prior.retry_correlation - 1

    def log_likelihood(rate):
        a, b = rate * k, (1 - rate) * k
        return sum(special.betaln(a + y, b + n) - special.betaln(a, b) for y, n in people)

    peak = max(map(log_likelihood, np.linspace(0.01, 0.99, 99)))

    def mean_of(function):
        def integrand(rate):
            rate = np.clip(rate, 1e-14, 1 - 1e-14)
            return function(rate) * np.exp(log_likelihood(rate) - peak)

        powers = (prior.mean * c - 1, (1 - prior.mean) * c - 1)
        return integrate.quad(integrand, 0, 1, weight="alg", wvar=powers, epsabs=0, limit=200)[0]

    yeses, noes = people[person]
    return mean_of(lambda rate: (rate * k + yeses) / (k + yeses + noes)) / mean_of(lambda rate: 1)


@pytest.mark.parametrize(
    "prior",
    [PRIOR, HiddenBeta(0.05, 0.6, 0.1), HiddenBeta(0.9, 0.5, 0.8), HiddenBeta(0.5, 0.02, 0.5)],
)
def test_the_chances_are_the_posterior_by_numerical_integration(prior):
    env = strangers(24, prior, group=np.arange(24) % 2)
    observation, _ = env.reset(seed=1)
    rng = np.random.default_rng(0)
    for _ in range(18):
        observation, *_ = env.step(rng.choice(np.flatnonzero(observation["action_mask"])))
    yeses = observation["accepted"]
    answers = list(zip(yeses, observation["trials"] - yeses, strict=True))
    for node in range(0, 24, 3):
        expected = integrated_chance(prior, answers[node % 2 :: 2], node // 2)
        assert observation["beta"][node] == pytest.approx(expected, rel=1e-5)


def test_a_group_with_thousands_of_answers_is_still_right():
    env = strangers(3000)
    yeses = range(450)
    options = {"active": yeses, "accepted": yeses, "trials": dict.fromkeys(range(2999), 1)}
    observation, _ = env.reset(options=options)
    c = 1 / PRIOR.group_correlation - 1
    assert observation["beta"][-1] == pytest.approx((0.3 * c + 450) / (c + 2999), abs=2e-3)


def test_the_chances_come_true():
    env, shown, surprises = strangers(12, group=np.arange(12) // 6), [], []
    for seed in range(1500):
        observation, is_over = env.reset(seed=seed)[0], False
        chances, answers = [], []
        while not is_over:
            node = np.argmax(observation["beta"] * observation["action_mask"])
            chances.append(observation["beta"][node])
            observation, _, is_over, _, info = env.step(node)
            answers.append(info["accepted"])
        bands = np.digitize(chances, [0.1, 0.18, 0.22, 0.3, 0.45])
        surprises.append(np.bincount(bands, np.subtract(answers, chances), 6))
        shown += chances
    assert min(shown) < 0.1 < 0.45 < max(shown)
    assert_mean(surprises, 0)


def test_worlds_are_as_if_each_person_had_drawn_a_beta():
    rng, c, k = np.random.default_rng(0), 1 / 0.15 - 1, 1 / 0.3 - 1
    rates = rng.beta(0.3 * c, 0.7 * c, (20_000, 1)).repeat(2, axis=1)
    betas = rng.beta(rates * k, (1 - rates) * k)
    naive = (rng.random((20_000, 2, 2)) >= betas[:, :, None]).cumprod(axis=2).sum(axis=2)

    env, played = strangers(2, max_trials=2), []
    for seed in range(4000):
        observation, is_over = env.reset(seed=seed)[0], False
        while not is_over:
            observation, _, is_over, _, _ = env.step(observation["action_mask"].argmax())
        played.append(observation["trials"] - observation["accepted"])
    patterns = np.array(list(itertools.product(range(3), repeat=2)))
    assert_same_mean(*((np.array(noes)[:, None] == patterns).all(2) for noes in (naive, played)))


def test_the_betas_that_the_mark_is_told_come_true():
    env, surprises, spreads = strangers(30), [], []
    for seed in range(400):
        env.reset(seed=seed)
        betas = true_betas(env)
        answers = [env.step(node)[4]["accepted"] for node in range(30)]
        surprises.append(np.bincount(np.digitize(betas, [0.1, 0.5]), answers - betas, 3))
        spreads.append(np.mean((betas - 0.3) ** 2))
    assert_mean(surprises, 0)
    assert_mean(spreads, 0.3 * 0.7 * (0.15 + 0.85 * 0.3))


def test_without_correlations_it_is_one_known_beta():
    hidden, known = IMMAEnv(beta=HiddenBeta(0.4, 0, 0)), IMMAEnv(beta=0.4)
    for env in (hidden, known):
        env.reset(seed=5)
    for node in [*range(10), *range(10)]:
        ours, theirs = hidden.step(node), known.step(node)
        assert ours[1:] == theirs[1:]
        assert ours[0]["beta"].tolist() == theirs[0]["beta"].tolist()


def test_what_an_agent_is_handed_is_the_same_in_every_world():
    env, handed = gym.make("IMMA-Hidden-v0").unwrapped, set()
    for seed in range(3):
        observation, info = env.reset(seed=seed)
        handed.add(pickle.dumps((observation, info, env.instance, env.instance.willingness)))
    assert len(handed) == 1


def test_the_order_of_trials_changes_no_answer():
    env, results = strangers(40, group=np.arange(40) % 3), []
    for order in (range(40), reversed(range(40))):
        env.reset(seed=2)
        for node in order:
            observation, *_ = env.step(node)
        results.append({key: values.tolist() for key, values in observation.items()})
    assert results[0] == results[1]


def test_a_reset_at_a_state_draws_from_the_posterior():
    env, yeses = strangers(9), range(6)
    options = {"active": yeses, "accepted": yeses, "trials": dict.fromkeys(range(7), 1)}
    answers = []
    for seed in range(2500):
        observation, _ = env.reset(seed=seed, options=options)
        answers.append([env.step(node)[4]["accepted"] for node in (6, 8)])
    people = [(1, 0)] * 6 + [(0, 1), (0, 0), (0, 0)]
    assert_mean(answers, [integrated_chance(PRIOR, people, person) for person in (6, 8)])
    again, _ = env.reset(options={"observation": observation})
    assert data_equivalence(again, observation, exact=True)


def test_someone_reached_after_a_no_is_not_taken_for_a_yes_in_silence():
    env, state = strangers(3), {"active": [0], "trials": {0: 1}}
    with pytest.warns(UserWarning, match="taken to have said yes"):
        assumed, _ = env.reset(options=state)
    told, _ = env.reset(options=state | {"accepted": []})
    assert told["beta"][1] < 0.3 < assumed["beta"][1]


def test_groups_come_from_an_array_a_mapping_or_a_column(write):
    graph = nx.path_graph("abcd")
    table = write("people.csv", "name,village\nd,x\nc,y\nb,x\na,y\n")
    envs = [
        IMMAEnv(graph, beta=PRIOR, group=[7, 3, 7, 3]),
        IMMAEnv(graph, beta=PRIOR, group={"d": "x", "a": "y", "b": "x", "c": "y"}),
        IMMAEnv(graph, beta=PRIOR, group="village", nodes=table),
    ]
    assert [env.instance.group.tolist() for env in envs] == [[0, 1, 0, 1]] * 3
    assert len({env.instance.fingerprint for env in envs}) == 1
    assert envs[2].instance.group_names == ("y", "x")


def test_a_beta_in_the_table_is_known_and_a_blank_one_is_hidden(write):
    table = write("people.csv", "name,beta\na,0.9\nb,\nc,\n")
    env = IMMAEnv(nx.empty_graph("abc"), beta=PRIOR, nodes=table)
    env.reset(seed=0)
    assert env.step(0)[0]["beta"].tolist() == pytest.approx([0.9, 0.3, 0.3])
    after = env.step(1)[0]["beta"]
    assert after[0] == pytest.approx(0.9)
    assert after[2] != pytest.approx(0.3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: HiddenBeta(mean=0), "mean"),
        (lambda: HiddenBeta(mean="0.3"), "mean"),
        (lambda: HiddenBeta(group_correlation=1), "group_correlation"),
        (lambda: HiddenBeta(retry_correlation=float("nan")), "retry_correlation"),
        (lambda: IMMAEnv("karate", beta=PRIOR, group=[1, 2]), "group must name a group for each"),
        (lambda: IMMAEnv("karate", beta=PRIOR, group=[np.nan] * 34), "group must be a name"),
        (lambda: IMMAEnv("karate", beta=PRIOR, group={0: "a"}), "group"),
        (lambda: IMMAEnv("karate", beta=PRIOR, group="village"), "group='village' names a column"),
        (lambda: IMMAEnv("karate", group=[0] * 34), "group has no effect on known betas"),
        (lambda: IMMAEnv("karate", cost=PRIOR), "cost"),
        (lambda: strangers(2).reset(options={"accepted": [0]}), "must be active too"),
    ],
)
def test_a_faulty_argument_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("mean", [1e-300, 1e-9, 0.001, 0.3, 0.999, 1 - 1e-9])
@pytest.mark.parametrize("correlation", [0, 1e-11, 0.5, 0.9999, 1 - 1e-9, 1 - 1e-15])
def test_an_extreme_prior_is_right_or_refused(mean, correlation):
    try:
        env, refusal = (
            IMMAEnv("karate", edge_probability=0.1, beta=HiddenBeta(mean, correlation)),
            "",
        )
    except ValueError as error:
        env, refusal = None, str(error)
    if env is None:
        assert "too extreme" in refusal
        assert not 0.001 <= mean <= 0.999 or correlation > 0.9999
        return
    for is_yes in (True, False):
        answer = {"trials": {0: 1}} | ({"active": [0], "accepted": [0]} if is_yes else {})
        chance = env.reset(seed=0, options=answer)[0]["beta"][33]
        exact = mean * (1 - correlation) + correlation * is_yes
        assert chance == pytest.approx(exact, rel=1e-3, abs=1e-30)
