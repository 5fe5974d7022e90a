"""Train a PyTorch Geometric network from reward on generated graphs, and enter a standard run."""

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.nn import SimpleConv
from torch_geometric.utils import softmax

import agents
import imma_env

UPDATES = 800
GROUPS, GROUP_SIZE = 2, 8  # the episodes of a group share an instance and a world
WIDTH, LAYERS = 16, 3
NAMES = imma_env.GraphVectorEnv.names


class Network(nn.Module):
    """Gives each node of a batch a score."""

    trained_on = "generated graphs"

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(len(NAMES), WIDTH)
        self.sends = nn.ModuleList(nn.Linear(WIDTH, WIDTH) for _ in range(LAYERS))
        self.updates = nn.ModuleList(nn.Linear(2 * WIDTH, WIDTH) for _ in range(LAYERS))
        self.gather = SimpleConv("sum", flow="target_to_source")  # hear from whom you reach
        self.score = nn.Linear(WIDTH, 1)

    def forward(self, batch: imma_env.GraphBatch) -> Tensor:
        x = torch.from_numpy(batch.x)
        edge_index = torch.from_numpy(batch.edge_index)
        weights = torch.from_numpy(batch.edge_weight)
        # An arc counts by the share that it closes of what its target lacks.
        gaps = x[edge_index[1], NAMES.index("threshold_gap")]
        shares = weights / gaps.maximum(weights).clamp(min=1e-9)
        state = self.embed(x)
        for send, update in zip(self.sends, self.updates, strict=True):
            messages = send(state).clamp(max=20).exp()
            heard = self.gather(messages, edge_index, shares).log1p()
            state = state + update(torch.cat([state, heard], dim=1)).relu()
        return self.score(state)[:, 0]


def sample(scores: Tensor, batch: imma_env.GraphBatch) -> tuple[np.ndarray, Tensor]:
    """Draw a legal node of each graph. Return their numbers, and their chances' logarithms."""
    actions = batch.argmax(scores - torch.empty_like(scores).exponential_().log())  # Gumbel's trick
    scores = scores.masked_fill(~torch.from_numpy(batch.mask), -torch.inf)
    chances = softmax(scores, torch.from_numpy(batch.batch))
    return actions, chances[batch.ptr[:-1] + actions].log()


def loss_of_episodes(network: Network, envs: imma_env.GraphVectorEnv, update: int) -> Tensor:
    """Play an episode in each env, and return the loss of REINFORCE."""
    seeds = [GROUPS * update + group for group in range(GROUPS) for _ in range(GROUP_SIZE)]
    batch, _ = envs.reset(seed=seeds)
    is_over = np.zeros(envs.num_envs, bool)
    log_chances = torch.zeros(envs.num_envs)
    while not is_over.all():
        actions, of_step = sample(network(batch), batch)
        log_chances = log_chances + of_step * torch.from_numpy(~is_over)
        batch, _, is_over, _, infos = envs.step(actions)
    spreads = torch.from_numpy(infos["spread"]).float().view(GROUPS, GROUP_SIZE)
    advantages = spreads - spreads.mean(dim=1, keepdim=True)
    advantages = advantages / (spreads.std(dim=1, keepdim=True) + 1e-6)
    return -(advantages.flatten() * log_chances).mean()


def train() -> Network:
    source = imma_env.GeneratedInstances(
        num_nodes=(40, 150), budget=(3, 10), diffusion="linear-threshold", threshold=0.5
    )
    envs = imma_env.GraphVectorEnv(source, num_envs=GROUPS * GROUP_SIZE)
    network = Network()
    optimizer = torch.optim.Adam(network.parameters(), lr=3e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1, 0, UPDATES)
    for update in range(UPDATES):
        optimizer.zero_grad()
        loss_of_episodes(network, envs, update).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        schedule.step()
        if update % 100 == 0:
            print(f"update {update} of {UPDATES}", flush=True)
    return network


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)  # more would add in another order, and gain little at this size
    agent = agents.scoring_agent(train())
    agents.check_agent(agent)
    board = agents.evaluate("social", {"mine": agent}, suite="majority", standard=True)
    for row in board.rows:
        print(f"{row['agent']:16} {row['percent']:6.1f}% of greedy")
