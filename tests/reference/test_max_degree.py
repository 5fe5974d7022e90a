import networkx as nx
import numpy as np
import pytest

import agents
from imma_env import HiddenBeta, IMMAEnv


@pytest.mark.parametrize("name", ["max-degree", "max-degree-prob"])
@pytest.mark.parametrize("beta", [None, 0.5, HiddenBeta()])
def test_it_chooses_as_a_full_count_would_however_few_nodes_are_sorted(name, beta, monkeypatch):
    monkeypatch.setattr("agents.reference.heuristics._FIRST_SORTED", 2)
    env = IMMAEnv(nx.gnp_random_graph(60, 0.06, seed=0, directed=True), beta=beta, budget=500)
    instance, agent = env.instance, agents.make(name)
    graph = instance.graph
    observation, is_over = env.reset(seed=0)[0], False
    agent.reset(instance)
    while not is_over:
        merits = np.bincount(graph.sources, observation["active"][graph.targets] == 0, 60)
        if name == "max-degree-prob":
            merits *= instance.beta if instance.has_known_betas else observation["beta"]
        merits /= instance.next_cost(observation["trials"])
        node = agent.act(observation)
        assert node == np.where(observation["action_mask"], merits, -1).argmax()
        observation, _, is_over, _, _ = env.step(node)
