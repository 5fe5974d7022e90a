"""Agents that hold what torch and PyG offer are scored, here and in workers."""

import numpy as np
import pytest
import torch
from helpers import play, run_python, stored_rows

import agents
from imma_env import IMMAEnv

NETWORKS = """
import warnings
import torch
import agents
with warnings.catch_warnings(action="ignore"):
    from torch_geometric.nn import GCNConv, MessagePassing
    SPARSE = torch.eye(8).to_sparse_csr()

class Summing(MessagePassing):
    def forward(self, x, edge_index):
        return self.propagate(edge_index, x=x)

    def message(self, x_j):
        return 2 * x_j

class Network(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.sparse, self.lazy, self.own = SPARSE, GCNConv(-1, 8), Summing()

    def forward(self, batch):
        x, edge_index = torch.from_numpy(batch.x), torch.from_numpy(batch.edge_index)
        self.lazy(x, edge_index)
        return (self.own(x, edge_index) @ self.sparse.to_dense())[:, 3]

def build():
    return agents.scoring_agent(Network())

if __name__ == "__main__":
    entrants = {"by file": "networks.py:build", "in memory": build}
    for jobs in (1, 2):
        agents.evaluate("karate", entrants, budgets=3, episodes=8, jobs=jobs, out=str(jobs))
"""


def test_sparse_tensors_lazy_layers_and_own_message_passing_use_workers(tmp_path):
    (tmp_path / "networks.py").write_text(NETWORKS)
    finished = run_python("networks.py", cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert "agent '" not in finished.stderr  # as a warning would name one that stays or fails
    assert len(stored_rows(tmp_path / "1")) == 16
    assert stored_rows(tmp_path / "1") == stored_rows(tmp_path / "2")


class WithDropout(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.dropout = torch.nn.Dropout(0.9)

    def forward(self, batch):
        return self.dropout(torch.from_numpy(batch.x[:, 3]))


def test_a_module_plays_without_dropout_and_is_left_as_it_was():
    env, module = IMMAEnv("karate", budget=4), WithDropout()
    by_beta = agents.scoring_agent(lambda batch: batch.x[:, 3])
    assert play(env, agents.scoring_agent(module), 0)[0] == play(env, by_beta, 0)[0]
    assert module.dropout.training


def test_a_model_under_a_wrapper_that_cannot_be_applied_is_refused():
    import gymnasium as gym
    from stable_baselines3 import PPO

    flat = gym.wrappers.FlattenObservation(IMMAEnv("karate"))
    env = gym.wrappers.TransformObservation(flat, np.sqrt, flat.observation_space)
    with pytest.raises(ValueError, match="TransformObservation"):
        agents.make("sb3", model=PPO("MlpPolicy", env))
