"""One update by REINFORCE. The episodes of a group share a world, and so need no critic."""

import numpy as np
import torch
from torch import Tensor, nn

from imma_env import GraphBatch, GraphVectorEnv

GROUPS, GROUP_SIZE = 2, 8
NUM_ENVS = GROUPS * GROUP_SIZE


def reinforce(
    network: nn.Module,
    optimizer: torch.optim.Optimizer,
    envs: GraphVectorEnv,
    rng: np.random.Generator,
) -> tuple[int, float]:
    """Play an episode in each env, and learn from them. Return the steps and the mean spread."""
    batch, _ = envs.reset(seed=rng.integers(2**63, size=GROUPS).repeat(GROUP_SIZE).tolist())
    is_over = np.zeros(NUM_ENVS, bool)
    spreads = np.zeros(NUM_ENVS)
    steps, log_chances = 0, []
    while not is_over.all():
        policy = _log_policy(network(batch), batch)
        actions = (policy.detach().cpu().numpy() + rng.gumbel(size=policy.shape)).argmax(axis=1)
        log_chances.append(policy[np.arange(NUM_ENVS), actions] * policy.new_tensor(~is_over))
        steps += int(np.count_nonzero(~is_over))
        batch, rewards, is_over, _, _ = envs.step(actions)
        spreads += rewards

    by_group = spreads.reshape(GROUPS, GROUP_SIZE)
    advantages = by_group - by_group.mean(axis=1, keepdims=True)
    advantages /= by_group.std(axis=1, keepdims=True) + 1e-6
    of_episodes = torch.stack(log_chances).sum(dim=0)
    loss = -(of_episodes * of_episodes.new_tensor(advantages.ravel())).mean()
    optimizer.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(network.parameters(), 1.0)
    optimizer.step()
    return steps, float(spreads.mean())


def _log_policy(scores: Tensor, batch: GraphBatch) -> Tensor:
    """Return (graphs, most nodes): the logarithm of each action's chance."""
    rows = np.flatnonzero(batch.mask)
    graphs = batch.batch[rows]
    table = scores.new_full((len(batch.ptr) - 1, np.diff(batch.ptr).max()), -torch.inf)
    table[graphs, rows - batch.ptr[graphs]] = scores[rows]
    return table.log_softmax(dim=1)
