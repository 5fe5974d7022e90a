"""A PyTorch Geometric policy on the residual graph, fitted to greedy's scores on random graphs."""

from typing import Any

import gymnasium as gym
import torch
from torch_geometric.nn import GraphConv

import agents
import imma_env


class Policy(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        features = len(imma_env.NodeFeatures.names)
        self.first, self.second = GraphConv(features, 32, "mean"), GraphConv(32, 1, "mean")

    def forward(self, graph: Any) -> torch.Tensor:
        nodes, weights = torch.from_numpy(graph.nodes), torch.from_numpy(graph.edges[:, 0])
        backward = torch.from_numpy(graph.edge_links).long().T.flip(0)  # hear from whom you reach
        return self.second(self.first(nodes, backward, weights).relu(), backward, weights)[:, 0]

    def reset(self, instance: imma_env.Instance, seed: int | None = None) -> None:
        self.instance = instance

    @torch.no_grad()
    def act(self, observation: Any) -> int:
        graph = imma_env.residual_graph(self.instance, observation)
        scores = self(graph._replace(nodes=imma_env.node_features(self.instance, observation)))
        return int(
            scores.masked_fill(torch.from_numpy(observation["action_mask"] == 0), -1e9).argmax()
        )


torch.manual_seed(0)
env: Any = imma_env.ResidualGraphObservation(imma_env.NodeFeatures(gym.make("IMMA-Random-v0")))
policy = Policy()
optimizer = torch.optim.Adam(policy.parameters(), 3e-3)
for episode in range(200):
    graph, over = env.reset(seed=episode)[0], False
    while not over:
        state, legal = env.unwrapped.observe(), torch.from_numpy(env.action_masks())
        gains = agents.expected_gains(env.unwrapped.instance, state, simulations=100)
        teacher = torch.from_numpy(gains * state["beta"] / state["next_cost"]).argmax()
        scores = policy(graph).masked_fill(~legal, -1e9)
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(scores, teacher).backward()
        optimizer.step()
        graph, _, over, _, _ = env.step(int(scores.argmax()))

for row in agents.evaluate("social", ["sampled-greedy", policy, "max-degree"], budgets=10).rows:
    print(f"{row['agent']:15} {row['percent']:6.1f}%")
