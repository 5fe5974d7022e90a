import numpy as np
import pytest
import torch
from helpers import play

import agents
from imma_env import IMMAEnv


def degrees(batch):
    return np.bincount(batch.edge_index[0], minlength=len(batch.x))


class Network(torch.nn.Linear):
    trained_on = "nothing"

    def forward(self, batch):
        return super().forward(torch.from_numpy(batch.x))


def test_it_asks_the_best_legal_node():
    env = IMMAEnv("lesmis", budget=12)
    actions = play(env, agents.scoring_agent(degrees), 0)[0]
    graph, observation = env.instance.graph, env.reset(seed=0)[0]
    for action in actions:
        open_arcs = graph.sources[observation["active"][graph.targets] == 0]
        legal = np.flatnonzero(observation["action_mask"])
        assert action == max(legal, key=lambda node: np.count_nonzero(open_arcs == node))
        observation = env.step(action)[0]
    hopeless = agents.scoring_agent(lambda batch: np.full(len(batch.x), -np.inf))
    assert agents.check_agent(hopeless) is None


def test_a_module_enters_under_its_name_and_other_weights_are_noticed(tmp_path):
    torch.manual_seed(0)
    first, second = (agents.scoring_agent(Network(11, 1), features=True) for _ in range(2))
    settings = {"budgets": 5, "episodes": 3, "out": tmp_path}
    (row,) = agents.evaluate("lesmis", first, **settings).rows
    assert (row["agent"], row["training"]["track"], row["check"]) == ("Network", "nothing", None)
    with pytest.raises(ValueError, match="Network"):
        agents.evaluate("lesmis", second, **settings)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda batch: batch.x, r"each of 34 nodes, got shape \(34, 8\)"),
        (lambda batch: None, "each of 34 nodes"),
        (
            lambda batch: np.where(degrees(batch) == 17, np.nan, 0),
            "node number 33 of graph 0 has the score NaN",
        ),
    ],
)
def test_faulty_scores_are_named(function, message):
    with pytest.raises(ValueError, match=message):
        play(IMMAEnv("karate"), agents.scoring_agent(function), 0)
