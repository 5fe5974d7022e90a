"""What any learner needs of `GraphVectorEnv`, checked against single envs."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from imma_env import GeneratedInstances, GraphBatch, GraphVectorEnv, IMMAEnv, graph_batch

SOURCE = GeneratedInstances((20, 40), (3, 6))
MAJORITY = GeneratedInstances((20, 40), (3, 6), diffusion="linear-threshold", threshold=0.5)


@pytest.fixture(scope="module")
def instances():
    rng = np.random.default_rng(0)
    return [SOURCE(rng), MAJORITY(rng), SOURCE(rng)]


def first_legal(batch):
    return batch.argmax(np.zeros(len(batch.x)))


def same(first, second):
    return data_equivalence(tuple(first), tuple(second), exact=True)


def test_given_instances_play_and_are_observed_as_in_single_envs(instances):
    envs = GraphVectorEnv(SOURCE, 3)
    batch, _ = envs.reset(seed=5, options={"instances": instances})
    singles = [IMMAEnv.from_instance(instance) for instance in instances]
    seen = [env.reset(seed=5 + i)[0] for i, env in enumerate(singles)]
    for _ in range(2):
        assert data_equivalence(envs.observe(), seen, exact=True)
        assert all(map(same, batch.split(), map(graph_batch, instances, seen)))
        actions = first_legal(batch)
        batch, *_ = envs.step(actions)
        seen = [env.step(action)[0] for env, action in zip(singles, actions, strict=True)]


def test_many_envs_start_from_one_state_in_worlds_of_their_own():
    env = IMMAEnv("lesmis", budget=5, beta=0.5)
    env.reset(seed=0)
    state = env.step(11)[0]
    envs = GraphVectorEnv([env.instance], 8)
    batch, _ = envs.reset(
        seed=7, options={"observations": [state] * 8, "instances": [env.instance] * 8}
    )
    assert data_equivalence(envs.observe(), [state] * 8, exact=True)
    action = first_legal(batch)[0]
    expected = []
    for seed in range(7, 15):
        env.reset(seed=seed, options={"observation": state})
        expected.append(env.step(action)[1])
    assert envs.step([action] * 8)[1].tolist() == expected
    assert len(set(expected)) > 1


@pytest.mark.parametrize("options", [{"instances": []}, {"observations": [{}] * 3}, {"other": 1}])
def test_a_faulty_option_is_named_and_changes_nothing(options):
    envs = GraphVectorEnv(SOURCE, 3)
    envs.reset(seed=0)
    before = envs.observe()
    with pytest.raises(ValueError, match=next(iter(options))):
        envs.reset(seed=1, options=options)
    assert data_equivalence(envs.observe(), before, exact=True)


def test_joining_undoes_splitting_and_parts_keep_no_batch_alive(instances):
    batch, _ = GraphVectorEnv(instances, 5).reset(seed=0)
    parts = batch.split()
    assert same(GraphBatch.join(parts), batch)
    assert same(GraphBatch.join([GraphBatch.join(parts[:2]), *parts[2:]]), batch)
    assert not any(np.shares_memory(x, y) for part in parts for x in part for y in batch)
    assert (batch.num_graphs, parts[0].num_graphs) == (5, 1)


def test_argmax_is_each_graphs_best_legal_node(instances):
    envs = GraphVectorEnv(instances, 5)
    batch, *_ = envs.step(first_legal(envs.reset(seed=0)[0]))
    scores = np.random.default_rng(0).integers(5, size=len(batch.x)) + 9.0 * ~batch.mask
    by_graph = np.split(np.where(batch.mask, scores, -np.inf), batch.ptr[1:-1])
    assert batch.argmax(scores).tolist() == [each.argmax() for each in by_graph]
    with pytest.raises(ValueError, match="scores must have"):
        batch.argmax(scores[1:])


def test_runs_from_neighbouring_seeds_part_after_their_first_episodes():
    def later_graphs(seed):
        envs = GraphVectorEnv(SOURCE, 4, autoreset_mode="SameStep")
        batch, _ = envs.reset(seed=seed)
        first, met = {each.fingerprint for each in envs.instances}, set()
        for _ in range(20):
            batch, *_ = envs.step(first_legal(batch))
            met |= {each.fingerprint for each in envs.instances}
        assert envs.np_random_seed == seed
        return met - first

    assert len(later_graphs(1)) > 8
    assert later_graphs(1) == later_graphs(1)
    assert not later_graphs(1) & later_graphs(2)


def test_each_episode_is_reported_once():
    envs = GraphVectorEnv(SOURCE, 4)
    batch, _ = envs.reset(seed=0)
    is_over, returns, reports = np.zeros(4, bool), np.zeros(4), np.zeros(4)
    while not is_over.all():
        batch, _, is_over, _, infos = envs.step(first_legal(batch))
        if "episode" in infos:
            returns += infos["episode"]["r"]
            reports += infos["_episode"]
    assert (reports.tolist(), returns.tolist()) == ([1] * 4, infos["spread"].tolist())
    wrapped = gym.wrappers.vector.RecordEpisodeStatistics(GraphVectorEnv(GeneratedInstances(20, 1)))
    batch, _ = wrapped.reset(seed=0)
    with pytest.raises(ValueError, match="episode"):
        wrapped.step(first_legal(batch))


@pytest.mark.parametrize("turned", [{"directed": False}, {"reverse": True}])
def test_turned_arcs_get_weights_of_one_over_the_in_degree(turned):
    source, rng = GeneratedInstances((20, 60), **turned), np.random.default_rng(0)
    for graph in (source(rng).graph for _ in range(20)):
        np.testing.assert_allclose(
            graph.probabilities, 1 / np.bincount(graph.targets)[graph.targets]
        )
