import gymnasium as gym
import numpy as np
import pytest
from helpers import ASYMMETRIC, SYMMETRIC, assert_mean, exact_spreads, graph_of, reachable
from scipy import stats

import imma_env
from agents.protocol import agent_stream
from imma_env import IMMAEnv
from imma_env.diffusion.frontier import new_queue
from imma_env.diffusion.model import spread
from imma_env.support.draws import new_key


def splitmix(key, index):
    bits = (key + index * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def test_the_naive_hash_is_splitmix64():
    assert splitmix(0, 1) == 0xE220A8397B1DCDAF


@pytest.mark.parametrize("edge_probability", ["weighted-cascade", "trivalency", 0.3, 0, 1])
def test_cascade_equals_a_naive_one_on_the_same_draws(edge_probability):
    graph = imma_env.load_graph("lesmis", edge_probability=edge_probability)
    arcs = list(zip(graph.sources, graph.targets, graph.probabilities, strict=True))
    rng = np.random.default_rng(0)
    for _ in range(30):
        key, active = new_key(rng), (rng.random(77) < 0.2).astype(np.int8)
        start = rng.choice(np.flatnonzero(active == 0), 2, replace=False)
        live = [
            (u, v)
            for arc, (u, v, p) in enumerate(arcs)
            if (splitmix(int(key), arc) >> 11) / 2**53 < p and not active[v]
        ]
        expected, before = reachable(live, start), set(np.flatnonzero(active))
        queue = new_queue(77)
        queue[:2] = start
        size = spread(graph.outgoing, key, active, np.zeros((0, 77), np.int64), queue, 2)
        assert sorted(queue[:size]) == sorted(expected)
        assert set(np.flatnonzero(active)) == before | expected


@pytest.mark.parametrize("arcs", [ASYMMETRIC, SYMMETRIC])
def test_mean_reward_matches_enumeration_on_whole_and_residual_graphs(arcs):
    env = IMMAEnv(graph_of(arcs), beta=[0.7, 1, 1, 1, 1, 1])
    whole, residual = [], []
    for seed in range(6000):
        env.reset(seed=seed)
        whole.append(env.step(0)[1])
        env.reset()
        if env.step(2)[1] == 1:
            residual.append(env.step(0)[1])
    assert_mean(whole, 0.7 * exact_spreads(arcs)[0])
    assert_mean(residual, 0.7 * exact_spreads(arcs, removed=[2])[0])


def test_order_of_seed_nodes_does_not_change_the_active_set():
    env, rng = gym.make("IMMA-v0", budget=1000), np.random.default_rng(0)
    for seed in range(20):
        trials, finals = np.repeat(rng.choice(500, 15, replace=False), 2), []
        for _ in range(3):
            observation, _ = env.reset(seed=seed)
            for node in rng.permutation(trials):
                if observation["action_mask"][node]:
                    observation = env.step(node)[0]
            finals.append(observation["active"])
        assert finals[0].any()
        assert all(np.array_equal(finals[0], final) for final in finals)


def test_retries_are_independent_trials():
    env = IMMAEnv(graph_of([], 2), beta=0.3, max_trials=4)
    env.reset(seed=0)
    counts = np.zeros(5)
    for _ in range(5000):
        env.reset()
        counts[next((i for i in range(4) if env.step(0)[4]["accepted"]), 4)] += 1
    chances = [*(0.3 * 0.7 ** np.arange(4)), 0.7**4]
    assert stats.chisquare(counts, 5000 * np.array(chances)).pvalue > 1e-4


def test_an_agent_given_the_envs_seed_still_has_a_stream_of_its_own():
    env = IMMAEnv("karate")
    env.reset(seed=5)
    assert env._episodes.state.status["key"][0] not in agent_stream(5).bit_generator.random_raw(100)


def test_nothing_handed_to_an_agent_depends_on_the_world():
    env = IMMAEnv("karate")
    first, second = [(env.reset(seed=seed), env.instance.fingerprint) for seed in (1, 2)]
    np.testing.assert_equal(first, second)
