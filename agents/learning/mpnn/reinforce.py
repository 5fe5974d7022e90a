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
    *,
    gamma: float,
    entropy: float,
) -> tuple[int, float]:
    """Play an episode in each env, and learn from them. Return the steps and the mean spread.

    Args:
        gamma: The discount. With none, the order of an episode's trials hardly counts, and the
            network may learn to put the best nodes off.
        entropy: The weight of the entropy bonus.
    """
    batch, _ = envs.reset(seed=rng.integers(2**63, size=GROUPS).repeat(GROUP_SIZE).tolist())
    is_over = np.zeros(NUM_ENVS, bool)
    steps = 0
    rewards, log_chances, entropies = [], [], []
    while not is_over.all():
        policy = _log_policy(network(batch), batch)
        actions = (policy.detach().cpu().numpy() + rng.gumbel(size=policy.shape)).argmax(axis=1)
        is_playing = policy.new_tensor(~is_over)
        log_chances.append(policy[np.arange(NUM_ENVS), actions] * is_playing)
        entropies.append(_entropy(policy) * is_playing)
        steps += int(np.count_nonzero(~is_over))
        batch, reward, is_over, _, _ = envs.step(actions)
        rewards.append(reward)

    discounts = gamma ** np.arange(len(rewards))
    returns = discounts @ np.array(rewards)
    episode_log_chances = torch.stack(log_chances).sum(dim=0)
    objective = episode_log_chances * episode_log_chances.new_tensor(_advantages(returns))
    bonus = entropy * torch.stack(entropies).sum(dim=0)
    loss = -(objective + bonus).mean()
    optimizer.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(network.parameters(), 1.0)
    optimizer.step()
    return steps, float(np.sum(rewards) / NUM_ENVS)


def _advantages(returns: np.ndarray) -> np.ndarray:
    """Standardise the returns within each group."""
    by_group = returns.reshape(GROUPS, GROUP_SIZE)
    advantages = by_group - by_group.mean(axis=1, keepdims=True)
    advantages /= by_group.std(axis=1, keepdims=True) + 1e-6
    return advantages.ravel()


def _entropy(log_policy: Tensor) -> Tensor:
    finite = log_policy.clamp(min=-50)  # that of an illegal action is minus infinity
    return -(finite.exp() * finite).sum(dim=1)


def _log_policy(scores: Tensor, batch: GraphBatch) -> Tensor:
    """Return (graphs, most nodes): the logarithm of each action's chance."""
    rows = np.flatnonzero(batch.mask)
    graphs = batch.batch[rows]
    table = scores.new_full((len(batch.ptr) - 1, np.diff(batch.ptr).max()), -torch.inf)
    table[graphs, rows - batch.ptr[graphs]] = scores[rows]
    return table.log_softmax(dim=1)
