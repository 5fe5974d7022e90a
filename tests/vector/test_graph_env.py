"""Batches of graphs, beside single envs."""

import pickle
from dataclasses import replace

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from helpers import through_shared_memory

import imma_env
from imma_env import (
    GeneratedInstances,
    GraphVectorEnv,
    HiddenBeta,
    IMMAEnv,
    Uniform,
    graph_batch,
    node_features,
)
from imma_env.graphs import families

THRESHOLDS = {"diffusion": "linear-threshold", "threshold": 0.5}
SETTINGS = [
    {},
    {"beta": HiddenBeta(), "budget_rule": "hard", "cost": 0.7},
    {"wave": 3},
    THRESHOLDS,
    THRESHOLDS | {"threshold": Uniform(0.2, 0.6), "wave": 2, "beta": HiddenBeta()},
]
SOURCES = [GeneratedInstances((10, 60), (1, 7), **each) for each in SETTINGS]


def mixed(rng):
    return SOURCES[rng.integers(len(SOURCES))](rng)


def random_actions(batch, rng):
    """Most are legal."""
    scores = rng.random(len(batch.mask)) + batch.mask * (rng.random() < 0.9)
    return [part.argmax() for part in np.split(scores, batch.ptr[1:-1])]


def naive(instance, observation):
    """Return x and the arcs of one graph, by the manual's words."""
    graph, active = instance.graph, observation["active"]
    unit = instance.cost[:, 0].mean()
    pressure = observation.get("pressure", np.zeros(len(active)))
    gap = np.zeros(len(active))
    if instance.threshold is not None:
        low, high = instance.threshold.T
        gap = np.where(active, 0, (np.maximum(low, pressure) + high) / 2 - pressure)
    columns = {
        "legal": observation["action_mask"],
        "active": active,
        "pending": observation.get("pending", 0 * active),
        "beta": observation["beta"],
        "log_cost": np.log(observation["next_cost"] / unit),
        "log_budget": np.log(1 + observation["budget"] / unit).repeat(len(active)),
        "pressure": np.minimum(pressure, 1),
        "threshold_gap": gap,
    }
    arcs = zip(graph.sources, graph.targets, graph.probabilities, strict=True)
    arcs = [arc for arc in arcs if not active[arc[0]] and not active[arc[1]]]
    return np.array([columns[name] for name in GraphVectorEnv.names]).T, np.reshape(arcs, (-1, 3))


def assert_shows(batch, singles):
    all_arcs = []
    for number, env in enumerate(singles):
        rows = slice(*batch.ptr[number : number + 2])
        x, arcs = naive(env.instance, env.observe())
        assert batch.x[rows] == pytest.approx(x, abs=1e-5)
        assert (batch.batch[rows] == number).all()
        assert (batch.mask[rows] == imma_env.action_masks(env)).all()
        assert (graph_batch(env.instance, env.observe()).x == batch.x[rows]).all()
        all_arcs.append(arcs + np.array([rows.start, rows.start, 0]))
    expected = np.concatenate(all_arcs).T
    assert np.array_equal(batch.edge_index, expected[:2])
    assert np.array_equal(batch.edge_weight, expected[2].astype(np.float32))


def assert_equal(first, second):
    assert all(np.array_equal(*pair) for pair in zip(first, second, strict=True))


def test_each_episode_plays_as_a_single_env_does_and_then_idles():
    envs, rng = GraphVectorEnv(mixed, 16), np.random.default_rng(0)
    batch, infos = envs.reset(seed=100)
    singles = [IMMAEnv.from_instance(instance) for instance in envs.instances]
    assert len({(x.diffusion, x.wave, x.has_known_betas) for x in envs.instances}) == len(SETTINGS)
    expected = [env.reset(seed=100 + number)[1] for number, env in enumerate(singles)]
    is_over = np.zeros(16, bool)
    while not is_over.all():
        assert_shows(batch, singles)
        assert batch in envs.observation_space
        assert (imma_env.action_masks(envs) == batch.mask).all()
        actions = np.where(is_over, -5, random_actions(batch, rng))
        for array in batch:
            array[...] = 1  # the receiver's own
        batch, rewards, terminated, truncated, infos = envs.step(actions)
        for number, env in enumerate(singles):
            reward, idle = 0, {"accepted": 0, "cost": 0, "invalid_action": False}
            expected[number] |= idle
            if not is_over[number]:
                _, reward, is_over[number], _, expected[number] = env.step(actions[number])
            assert rewards[number] == reward
            assert {key: infos[key][number] for key in expected[number]} == expected[number]
        assert (terminated == is_over).all()
        assert not truncated.any()
    assert batch.mask.all()
    assert [str(x.dtype) for x in batch] == "float32 int64 float32 int64 int64 bool".split()  # noqa: SIM905


def test_a_seed_fixes_the_instance_and_the_world_and_a_batch_tells_nothing_of_the_world():
    envs = GraphVectorEnv(mixed, 4)
    envs.reset(seed=[7, 7, 8, 9])
    prints = [instance.fingerprint for instance in envs.instances]
    envs.reset(seed=np.array([9, 8, 7, 7]))
    assert [instance.fingerprint for instance in envs.instances] == prints[::-1]
    assert len(set(prints)) == 3

    for setting in SETTINGS:  # two worlds that have shown the same give the same batch
        env = IMMAEnv("karate", budget=5, **setting)
        envs, seen = GraphVectorEnv([env.instance]), {}
        for seed in range(40):
            batch, observation = envs.reset(seed=seed)[0], env.reset(seed=seed)[0]
            for node in (5, 6, 24, 0):
                assert_equal(seen.setdefault(pickle.dumps(observation), batch), batch)
                batch, observation = envs.step([node])[0], env.step(node)[0]
        assert 4 < len(seen) < 120


def test_the_bare_state_is_free_of_units():
    instance = IMMAEnv("karate", budget=6, cost=np.resize([1, 2, 0.5], 34)).instance
    envs = [replace(instance, budget=6 * unit, cost=instance.cost * unit) for unit in (1, 1000)]
    batches = []
    for env in map(IMMAEnv.from_instance, envs):
        env.reset(seed=0)
        batches.append(graph_batch(env.instance, env.step(1)[0]).x)
    assert batches[0] == pytest.approx(batches[1], abs=1e-6)


@pytest.mark.parametrize("mode", ["SameStep", "NextStep"])
def test_autoreset_starts_new_instances_and_gymnasiums_statistics_count_them(mode):
    envs = gym.wrappers.vector.RecordEpisodeStatistics(
        GraphVectorEnv(mixed, 3, autoreset_mode=mode)
    )
    batch, rng, prints, spreads = envs.reset(seed=0)[0], np.random.default_rng(0), set(), []
    for _ in range(40):
        batch, _, terminated, _, infos = envs.step(random_actions(batch, rng))
        prints |= {instance.fingerprint for instance in envs.unwrapped.instances}
        assert (np.diff(batch.ptr) == envs.action_space.nvec).all()
        for row in np.flatnonzero(terminated):
            spreads.append(infos.get("final_info", infos)["spread"][row])
            if mode == "SameStep":
                assert infos["final_obs"][row].x[:, 1].sum() == spreads[-1]
                assert not batch.x[batch.batch == row, 1].any()
    assert list(envs.return_queue) == spreads
    assert len(prints) >= len(spreads) > 10


def test_a_reset_mask_leaves_the_others_as_they_are():
    envs = GraphVectorEnv(SOURCES[0], 2)
    envs.reset(seed=0)
    before, instances = envs.step([0, 0])[0], envs.instances
    after, infos = envs.reset(options={"reset_mask": np.array([False, True])})
    assert (envs.instances[0], infos["_spent"].tolist()) == (instances[0], [False, True])
    assert envs.instances[1] is not instances[1]
    assert (after.x[after.batch == 0] == before.x[before.batch == 0]).all()


@pytest.mark.parametrize("copy", [through_shared_memory, lambda x: pickle.loads(pickle.dumps(x))])
@pytest.mark.parametrize("features", [False, True])
def test_a_pickled_env_goes_on_alike(copy, features):
    envs = GraphVectorEnv(SOURCES[4], 3, features=features, autoreset_mode="SameStep")
    rng = np.random.default_rng(0)
    batch = envs.step(random_actions(envs.reset(seed=0)[0], rng))[0]
    other = copy(envs)
    for _ in range(15):
        actions = random_actions(batch, rng)
        batch = envs.step(actions)[0]
        assert_equal(batch, other.step(actions)[0])


@pytest.mark.parametrize("source", SOURCES)
def test_features_are_those_of_the_wrapper(source):
    envs, rng = GraphVectorEnv(source, features=True), np.random.default_rng(0)
    batch, is_over = envs.reset(seed=3)[0], False
    env = IMMAEnv.from_instance(envs.instances[0])
    assert envs.names == imma_env.NodeFeatures(env).names
    observation = env.reset(seed=3)[0]
    while not is_over:
        (action,) = random_actions(batch, rng)
        batch = envs.step([action])[0]
        observation, _, is_over, *_ = env.step(action)
        assert (batch.x == node_features(env.instance, observation)).all()
        assert_equal(batch, graph_batch(env.instance, observation, features=True))


def test_mistakes_are_named_and_change_nothing():
    envs = GraphVectorEnv([IMMAEnv(name).instance for name in ("karate", "lesmis")], 8)
    with pytest.raises(ResetNeeded):
        envs.step([0] * 8)
    batch = envs.reset(seed=0)[0]
    sizes = np.diff(batch.ptr)
    assert set(sizes) == {34, 77}
    with pytest.raises(ValueError, match=rf"actions\[{sizes.argmin()}\] is 40.*0 to 33.*batch.ptr"):
        envs.step([40] * 8)
    for actions in ([0] * 7, [0.0] * 8):
        with pytest.raises(ValueError, match="8 integers"):
            envs.step(actions)
    with pytest.raises(ValueError, match="seed must be a whole number"):
        envs.reset(seed=[0] * 7 + [-1])
    assert (envs.step([0] * 8)[4]["spent"] == 1).all()
    with pytest.raises(ValueError, match="only some of these instances"):
        GraphVectorEnv(mixed, 16, features=True).reset(seed=0)
    for source in ("karate", [], [IMMAEnv("karate")], lambda _: IMMAEnv("karate")):
        with pytest.raises(TypeError, match=r"IMMAEnv\(graph\).instance"):
            GraphVectorEnv(source).reset()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_nodes": 5}, "at least 10"),
        ({"num_nodes": (50, 20)}, r"\(lowest, highest\)"),
        ({"budget": (1, 2, 3)}, r"\(lowest, highest\)"),
        ({"budget": (-1, 2)}, "budget must be"),
        ({"graph": "karate"}, "draws every graph"),
        ({"treshold": 0.5}, "did you mean 'threshold'"),
        ({"beta": 2}, "beta"),
    ],
)
def test_generated_instances_name_a_mistake_at_once(arguments, message):
    with pytest.raises(ValueError, match=message):
        GeneratedInstances(**arguments)


def test_generated_instances_fill_their_ranges_and_draw_betas_anew():
    rng = np.random.default_rng(0)
    drawn = [GeneratedInstances((10, 12), (2, 4), max_trials=2)(rng) for _ in range(40)]
    assert {x.graph.num_nodes for x in drawn} == {10, 11, 12}
    assert {x.budget for x in drawn} == {2, 3, 4}
    assert len({x.beta[0] for x in drawn}) == 40
    assert {x.max_trials.max() for x in drawn} == {2}
    assert 0.5 < GeneratedInstances(10, (0.5, 1))(rng).budget < 1


def test_about_a_third_of_the_generated_graphs_have_no_cycle():
    source, rng = GeneratedInstances(60, 3), np.random.default_rng(0)
    graphs = [source(rng).graph for _ in range(300)]
    arcs = [nx.DiGraph(zip(x.sources, x.targets, strict=True)) for x in graphs]
    share = np.mean([nx.is_directed_acyclic_graph(x) for x in arcs])
    assert share == pytest.approx(0.35, abs=3 * (0.35 * 0.65 / 300) ** 0.5)


@pytest.mark.parametrize("family", dict.fromkeys(families.ALL_FAMILIES), ids=lambda x: x.__name__)
def test_every_family_has_the_size_asked_for_and_numbers_say_nothing(family):
    rng = np.random.default_rng(0)
    for _ in range(30):
        graph = families.generated_graph(
            rng, families.FEWEST_NODES, [family], shuffle=True, acyclic=0.35
        )
        assert graph.num_nodes == families.FEWEST_NODES
    graphs = [
        families.generated_graph(rng, 101, [family], shuffle=True, acyclic=0.35) for _ in range(20)
    ]
    means = [graph.sources.mean() - 50 for graph in graphs]
    assert abs(np.mean(means)) < 4 * np.std(means) / len(means) ** 0.5
