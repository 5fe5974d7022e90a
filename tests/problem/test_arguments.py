import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from gymnasium.error import ResetNeeded
from helpers import arcs_of
from scipy import stats

from imma_env import Graph, IMMAEnv, TruncatedNormal, load_graph
from imma_env.graphs.generators import FAMILIES, random_graph

PATH = nx.path_graph(["a", "b", "c"])
NAN = float("nan")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beta": 1.5}, r"beta must be a number in \[0, 1\], got 1.5"),
        ({"beta": [0.5, NAN, 0.5]}, "beta .* nan for node 'b'"),
        ({"beta": [0.5, 0.5]}, "beta has the wrong length"),
        ({"beta": "high"}, "beta must be a number, an array"),
        ({"beta": {"a": 1, "b": 1, "z": 1}}, "beta: unknown label 'z'"),
        ({"beta": {"a": 1, "b": 1}}, "beta: label 'c' is missing"),
        ({"edge_probability": -0.1}, "edge_probability must be"),
        ({"edge_probability": NAN}, "edge_probability must be"),
        ({"edge_probability": "trivalent"}, "did you mean 'trivalency'"),
        ({"cost": 0}, "cost must be a positive"),
        ({"cost": [1, NAN, 1]}, "cost .* node 'b'"),
        ({"cost": np.inf}, "cost must be a positive, finite"),
        ({"cost": [[1, 2], [2, 1], [1, 1]]}, "cost must not fall.*'b'"),
        ({"cost": [[1, 2], [1], [1, 1]]}, "cost must be a number, an array"),
        ({"cost": [[1, 2]] * 3, "max_trials": 3}, "cost has 2 columns"),
        ({"cost": [[1, 2]] * 3, "cost_growth": 2}, "cost_growth has no effect"),
        ({"cost_growth": 0.9}, "cost_growth must be at least 1"),
        ({"cost_growth": NAN}, "cost_growth must be at least 1"),
        ({"cost_growth": 10, "max_trials": 1000}, "overflow"),
        ({"max_trials": 1.5}, "max_trials must be a whole number"),
        ({"max_trials": -1}, "max_trials must be a whole number"),
        ({"max_trials": 10**12}, "limit of 1,000"),
        ({"budget": -1}, "budget must be"),
        ({"budget": NAN}, "budget must be"),
        ({"budget": np.inf}, "budget must be"),
        ({"budget": "50"}, "budget must be"),
        ({"budget_rule": "hrad"}, "did you mean 'hard'"),
        ({"invalid_action": "ignore"}, "invalid_action"),
        ({"render_mode": "rgb"}, "render_mode"),
        ({"directed": "no"}, "directed must be"),
        ({"resample": "no"}, "resample must be"),
        ({"instance_seed": -1}, "instance_seed"),
        ({"graph": "netscince"}, "did you mean 'netscience'"),
        ({"graph": "missing.csv"}, "no file 'missing.csv'"),
        ({"graph": nx.Graph()}, "empty"),
        ({"graph": 7}, "graph must be"),
        ({"graph": scipy.sparse.eye_array(2, 3)}, "square"),
        ({"nodes": "missing.csv"}, "missing.csv"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises((ValueError, TypeError, FileNotFoundError), match=message):
        IMMAEnv(**{"graph": PATH} | arguments)


@pytest.mark.parametrize("action", [-1, 3, 1.0, "a", None, [0]])
def test_an_action_outside_the_space_raises(action):
    env = IMMAEnv(PATH)
    env.reset()
    with pytest.raises(ValueError, match="action must be an integer from 0 to 2"):
        env.step(action)


def test_a_step_outside_an_episode_raises():
    env = IMMAEnv(PATH, budget=1)
    with pytest.raises(ResetNeeded, match="before reset"):
        env.step(0)
    env.reset()
    env.step(np.array(0))
    with pytest.raises(ResetNeeded, match="after the episode's end"):
        env.step(1)


def test_defaults():
    instance = gym.make("IMMA-v0").unwrapped.instance
    assert (instance.graph.num_nodes, instance.budget) == (500, 50)
    assert (instance.max_trials == 5).all()
    assert instance.cost[7] == pytest.approx([1, 1.2, 1.44, 1.728, 2.0736])
    assert np.bincount(instance.graph.targets, instance.graph.probabilities) == pytest.approx(1)


def test_values_by_label_and_a_cost_table():
    graph = nx.path_graph([10, 9, 100])
    instance = IMMAEnv(graph, beta={100: 0.3, "9": 0.1, 10: 0.2}, cost=[[1, 5]] * 3).instance
    assert instance.graph.labels == (9, 10, 100)
    assert instance.beta.tolist() == [0.1, 0.2, 0.3]
    assert instance.max_trials.tolist() == [2, 2, 2]


def test_next_cost_is_finite_when_trials_run_out_or_costs_are_vast():
    env = IMMAEnv(PATH, beta=0, max_trials=[1, 0, 2], cost=[2, 3, 1e300])
    env.reset()
    observation = env.step(0)[0]
    assert observation["next_cost"][:2].tolist() == [2, 3]
    assert observation in env.observation_space


def test_random_parts_follow_instance_seed_or_resample():
    def draws(**arguments):
        env = IMMAEnv("karate", edge_probability="trivalency", **arguments)
        instances = [(env.reset(seed=seed), env.instance)[1] for seed in (0, 1)]
        assert set(instances[1].graph.probabilities) == {0.1, 0.01, 0.001}
        return [(x.beta.tobytes(), x.graph.fingerprint) for x in instances]

    assert draws() == draws()[::-1]
    assert not set(draws()[0]) & set(draws(instance_seed=1)[0])
    first, second = draws(resample=True)
    assert not set(first) & set(second)


def test_a_graph_function_is_called_at_each_reset_and_must_keep_its_size():
    env = IMMAEnv(random_graph)
    first, second = [(env.reset(seed=seed), env.instance)[1] for seed in (0, 1)]
    assert first.graph.fingerprint != second.graph.fingerprint
    assert np.array_equal(first.beta, second.beta)
    sizes = iter([3, 4])
    with pytest.raises(ValueError, match="3 nodes and then 4"):
        IMMAEnv(lambda _: nx.path_graph(next(sizes))).reset()


@pytest.mark.parametrize("family", FAMILIES)
def test_generators_give_about_the_edges_asked_for(family):
    sources, targets = family(np.random.default_rng(0), 300, 1200)
    assert 1200 <= len(sources) == len(targets) < 1400
    assert {*sources, *targets} <= set(range(300))
    assert len({*zip(sources, targets, strict=True)}) > 600


@pytest.mark.parametrize(
    "shape", [(0.5, 1, 0, 1), (0.4, 1, 0, 0.8), (0.9, 0.1, 0, 1), (-5, 0.1, 0, 1)]
)
def test_truncated_normal_matches_scipy(shape):
    mean, std, low, high = shape
    law = stats.truncnorm((low - mean) / std, (high - mean) / std, mean, std)
    sample = TruncatedNormal(*shape).sample(np.random.default_rng(0), 20_000)
    assert stats.kstest(sample, law.cdf).pvalue > 1e-4


@pytest.mark.parametrize("shape", [(0.5, 0), (NAN, 1), (0.5, 1, 0, 2), (0.5, 1, 0.6, 0.4)])
def test_truncated_normal_refuses_bad_shapes(shape):
    with pytest.raises(ValueError, match="beta needs"):
        TruncatedNormal(*shape)


def test_graphs_in_memory():
    matrix = scipy.sparse.coo_array(([0.5, 0.25, 0.0, 1], ([0, 2, 1, 1], [1, 1, 0, 1])), (4, 4))
    assert arcs_of(load_graph(matrix, edge_probability="weight")) == {(0, 1): 0.5, (2, 1): 0.25}
    with pytest.raises(ValueError, match="edge_probability='weight'"):
        load_graph(matrix, directed=False)
    assert load_graph(matrix, directed=False, edge_probability="weighted-cascade").num_arcs == 4
    multi = nx.MultiDiGraph([("b", "a"), ("b", "a"), ("c", "a"), ("a", "a")])
    assert arcs_of(load_graph(multi)) == {("b", "a"): 0.5, ("c", "a"): 0.5}
    assert load_graph(PATH, directed=True).num_arcs == 4
    assert load_graph(nx.grid_2d_graph(11, 1)).labels[-1] == (10, 0)
    with pytest.raises(ValueError, match=r"edge 0 -> 1: expected a probability.*'4'"):
        load_graph("karate", edge_probability="weight")


def test_a_loaded_graph_keeps_its_probabilities_unless_told_otherwise():
    graph = load_graph(PATH)
    for arguments in ({}, {"directed": False}, {"edge_probability": "weight"}):
        assert IMMAEnv(graph, **arguments).instance.graph.fingerprint == graph.fingerprint
    flat = load_graph(graph, edge_probability=0.2)
    assert (set(flat.probabilities), str(flat)) == ({0.2}, str(graph))
    assert IMMAEnv(flat).instance.graph is flat


@pytest.mark.parametrize(
    "arcs", [([0], [2], [1]), ([1, 0], [0, 1], [1, 1]), ([0], [1], [2]), ([0], [1], [])]
)
def test_an_unsound_graph_never_reaches_a_kernel(arcs):
    with pytest.raises(ValueError, match="graph: "):
        Graph(("a", "b"), *arcs)
