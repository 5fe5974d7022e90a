import gymnasium as gym
import numpy as np
import pytest
from helpers import arcs_of, graph_of

from imma_env import (
    IMMAEnv,
    NodeFeatures,
    ResidualGraphObservation,
    Shortlist,
    node_features,
    residual_graph,
)
from imma_env.features.columns import FIRST_ROW
from imma_env.features.reach.walks import ResidualReach
from imma_env.graphs.generators import random_graph


def naive_reach(arcs, node, hops, came_from=None):
    onward = [(v, p) for (u, v), p in arcs.items() if u == node and v != came_from and hops]
    return 1 + sum(p * naive_reach(arcs, v, hops - 1, node) for v, p in onward)


@pytest.mark.parametrize("seed", range(8))
def test_reach_and_degrees_equal_naive_ones_as_nodes_come_and_go(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, nodes=8)
    residual = ResidualReach(graph)
    for removed in ([], [3], [3, 0, 5], [1], []):
        active = np.isin(np.arange(8), removed).astype(np.int8)
        arcs = {arc: p for arc, p in arcs_of(graph).items() if not set(arc) & set(removed)}
        residual.update(FIRST_ROW, active[None])
        degree, inflow, *reach = np.exp(residual.logs[0])
        for node in np.flatnonzero(active == 0):
            expected = [naive_reach(arcs, node, hops) for hops in (1, 2, 3, 4)]
            assert [x[node] for x in reach] == pytest.approx(expected, rel=1e-5)
            assert inflow[node] == pytest.approx(1 + sum(arcs[x] for x in arcs if x[1] == node))
            assert degree[node] == pytest.approx(1 + sum(u == node for u, _ in arcs))


@pytest.mark.parametrize(
    "wrapper",
    [
        NodeFeatures,
        Shortlist,
        ResidualGraphObservation,
        lambda x: ResidualGraphObservation(NodeFeatures(x)),
    ],
)
@pytest.mark.parametrize("diffusion", ["independent-cascade", "linear-threshold"])
@pytest.mark.parametrize(
    "arguments", [{}, {"budget": 0}, {"beta": 0, "cost": 1e-30}, {"edge_probability": 1, "beta": 1}]
)
def test_observations_stay_in_their_space(wrapper, diffusion, arguments):
    arguments = arguments | {"diffusion": diffusion}
    env = wrapper(gym.make("IMMA-Random-v0", graph=lambda rng: random_graph(rng, 12), **arguments))
    assert env.reset(seed=0)[0] in env.observation_space
    for _ in range(30):
        observation, _, over, _, _ = env.step(env.action_masks().argmax())
        assert observation in env.observation_space
        if over:
            env.reset()


def test_node_features_mean_what_their_names_say_in_any_unit_of_cost():
    for unit in (1, 1000):
        settings = {"beta": 0.25, "budget": 8 * unit, "cost": 2 * unit}
        env = NodeFeatures(gym.make("IMMA-v0", graph="karate", **settings))
        first, _ = env.reset(seed=1)
        observation, reward, *_ = env.step(0)
        assert (reward, first[0, 1]) == (0, 1)
        arcs = arcs_of(env.unwrapped.instance.graph)
        logs = {"beta": 0.25, "cost": 1.2, "affordable_trials": 2.5, "degree": 17, "inflow": 2}
        logs |= {f"reach_{hops}": naive_reach(arcs, 0, hops) for hops in (1, 2, 3, 4)}
        expected = {"legal": 1, "budget_share": 0.75} | {f"log_{x}": np.log(logs[x]) for x in logs}
        assert dict(zip(env.names, observation[0], strict=True)) == pytest.approx(expected, 1e-5)


def test_the_residual_graph_has_the_arcs_between_inactive_nodes():
    env = ResidualGraphObservation(gym.make("IMMA-v0", graph="karate", beta=1))
    env.reset(seed=0)
    (nodes, edges, links), reward, *_ = env.step(0)
    active = set(np.flatnonzero(nodes[:, env.names.index("active")]))
    arcs = arcs_of(env.unwrapped.instance.graph)
    assert len(active) == reward > 1
    assert dict(zip(map(tuple, links), edges[:, 0], strict=True)) == pytest.approx(
        {arc: p for arc, p in arcs.items() if not set(arc) & active}
    )


@pytest.mark.parametrize("env_id", ["IMMA-v0", "IMMA-Majority-v0"])
def test_the_functions_give_what_the_wrappers_give_and_the_wrappers_stack(env_id):
    env = ResidualGraphObservation(NodeFeatures(gym.make(env_id, beta=1)))
    env.reset(seed=0)
    stacked = [env.step(node) for node in (0, 100)][-1][0]
    instance, plain = env.unwrapped.instance, env.unwrapped.observe()
    np.testing.assert_allclose(stacked.nodes, node_features(instance, plain), atol=1e-5)
    np.testing.assert_equal(stacked[1:], residual_graph(instance, plain)[1:])
    assert len(env.names) == stacked.nodes.shape[1]
    assert len(stacked.edges) < instance.graph.num_arcs


def test_threshold_features_mean_what_their_names_say():
    settings = {"diffusion": "linear-threshold", "threshold": 0.5, "beta": 1}
    env = NodeFeatures(IMMAEnv(graph_of([(0, 2, 0.2), (1, 2, 0.1), (1, 3, 0.9)], 4), **settings))
    env.reset(seed=0)
    columns = dict(zip(env.names, env.step(0)[0].T, strict=True))
    assert columns["pressure"] == pytest.approx([0, 0, 0.2, 0])
    assert columns["threshold_gap"] == pytest.approx([0, 0.5, 0.3, 0.5])
    assert columns["log_push"] == pytest.approx([0, np.log(1 + 1 / 3 + 1), 0, 0])


def test_wrappers_refuse_other_envs():
    with pytest.raises(TypeError, match="env must be an IMMA env"):
        NodeFeatures(gym.make("CartPole-v1"))
