"""One update by REINFORCE. The episodes of a group share a world, and so need no critic."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from imma_env import GraphBatch, GraphVectorEnv

GROUPS, GROUP_SIZE = 2, 8
NUM_ENVS = GROUPS * GROUP_SIZE
_MOST_KEPT_ROWS = 100_000  # nodes times steps whose activations are kept, at about 8 kB each


class _Move(NamedTuple):
    actions: np.ndarray
    is_playing: np.ndarray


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
    seeds = rng.integers(2**63, size=GROUPS).repeat(GROUP_SIZE).tolist()
    batch, _ = envs.reset(seed=seeds)
    is_over = np.zeros(NUM_ENVS, bool)
    moves: list[_Move] = []
    rewards, kept = [], []
    while not is_over.all():
        is_kept = (len(moves) + 1) * len(batch.x) <= _MOST_KEPT_ROWS
        with torch.set_grad_enabled(is_kept):
            policy = _log_policy(network(batch), batch)
        actions = (policy.detach().cpu().numpy() + rng.gumbel(size=policy.shape)).argmax(axis=1)
        moves.append(_Move(actions, ~is_over))
        if is_kept:
            kept.append(_terms(policy, moves[-1]))
        batch, reward, is_over, _, _ = envs.step(actions)
        rewards.append(reward)

    discounts = gamma ** np.arange(len(rewards))
    advantages = _advantages(discounts @ np.array(rewards))
    optimizer.zero_grad()
    if kept:
        _loss(kept, advantages, entropy).backward()
    if len(kept) < len(moves):
        for batch, move in islice(_replayed(envs, seeds, moves), len(kept), None):
            _backward_by_graph(network, batch, move, advantages, entropy)
    nn.utils.clip_grad_norm_(network.parameters(), 1.0)
    optimizer.step()
    return sum(int(move.is_playing.sum()) for move in moves), float(np.sum(rewards) / NUM_ENVS)


def _replayed(
    envs: GraphVectorEnv, seeds: list[int], moves: list[_Move]
) -> Iterator[tuple[GraphBatch, _Move]]:
    """Play the episodes again, and yield each move with the state in which it was made."""
    batch, _ = envs.reset(seed=seeds)
    for move in moves:
        yield batch, move
        batch = envs.step(move.actions)[0]


def _backward_by_graph(
    network: nn.Module, batch: GraphBatch, move: _Move, advantages: np.ndarray, entropy: float
) -> None:
    """Add one step's gradient, holding the activations of a single graph at a time."""
    graphs = batch.split()
    for env in np.flatnonzero(move.is_playing):
        policy = _log_policy(network(graphs[env]), graphs[env])
        terms = _terms(policy, _Move(move.actions[[env]], move.is_playing[[env]]))
        _loss([terms], advantages[[env]], entropy).backward()


def _terms(policy: Tensor, move: _Move) -> tuple[Tensor, Tensor]:
    """Return each episode's log chance of its action, and its policy's entropy."""
    is_playing = policy.new_tensor(move.is_playing)
    log_chances = policy[np.arange(len(policy)), move.actions]
    return log_chances * is_playing, _entropy(policy) * is_playing


def _loss(terms: list[tuple[Tensor, Tensor]], advantages: np.ndarray, entropy: float) -> Tensor:
    log_chances, entropies = (torch.stack(each).sum(dim=0) for each in zip(*terms, strict=True))
    objectives = log_chances * log_chances.new_tensor(advantages) + entropy * entropies
    return -objectives.sum() / NUM_ENVS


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
    table = scores.new_full((batch.num_graphs, np.diff(batch.ptr).max()), -torch.inf)
    table[graphs, rows - batch.ptr[graphs]] = scores[rows]
    return table.log_softmax(dim=1)
