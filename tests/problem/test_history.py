import networkx as nx
import numpy as np
import pytest
from helpers import arcs_of, graph_of, threshold_env

from imma_env import IMMAEnv, Uniform
from imma_env.graphs.generators import random_graph


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("threshold", [None, 0.4, Uniform(0.1, 0.7)])
def test_the_graph_holds_what_the_steps_showed(threshold, seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 60)
    env = (
        IMMAEnv(graph, budget=12)
        if threshold is None
        else threshold_env(graph, threshold, budget=12)
    )
    seen, over, expected, step = env.reset(seed=seed)[0], False, {}, 0
    while not over:
        seen, _, over, _, _ = env.step(asked := int(rng.integers(60)))
        step += 1
        for node in np.flatnonzero(seen["active"]):
            expected.setdefault(node, {"step": step, "seed_node": node == asked})
        assert dict(env.spread_graph().nodes(data=True)) == expected
    history, arcs = env.spread_graph(), arcs_of(graph)
    assert nx.is_directed_acyclic_graph(history)
    for node, values in history.nodes(data=True):
        weights = [arcs[u, node] for u in history.pred[node]]
        assert bool(weights) != values["seed_node"]
        if weights and threshold is None:
            assert [history.nodes[u]["step"] for u in history.pred[node]] == [values["step"]]
        elif weights:
            assert sum(weights) >= env.instance.threshold[node, 0] - 1e-9
            earlier = {
                u for u, v in arcs if v == node and expected.get(u, values)["step"] < values["step"]
            }
            assert earlier <= set(history.pred[node])


def test_only_live_arcs_carry_a_cascade():
    env = IMMAEnv(
        graph_of([(0, 1, 1), (0, 2, 1), (1, 3, 0), (2, 3, 1), (3, 0, 1), (4, 3, 1)]), beta=1
    )
    env.reset(seed=0), env.step(0), env.step(4)
    assert set(env.spread_graph().edges) == {(0, 1), (0, 2), (2, 3)}


def test_those_active_at_a_reset_have_step_0_and_their_pressure_counts():
    graph = nx.Graph(
        [("ann", "cy"), ("bob", "cy"), ("di", "cy"), ("cy", "ed"), ("x", "ed"), ("y", "ed")]
    )
    env = threshold_env(graph, 0.5, beta=1)
    env.reset(options={"active": ["ann"], "trials": {"ann": 1}})
    env.step(env.instance.graph.labels.index("bob"))
    history = env.spread_graph()
    assert set(history.edges) == {("ann", "cy"), ("bob", "cy"), ("cy", "di")}
    assert history.nodes["ann"] == {"step": 0, "seed_node": None}
