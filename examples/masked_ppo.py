"""Masked PPO in one file, on the native vector env, and then on the leaderboard.

One small network scores every node from its features, so the policy plays any graph.
"""

from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import torch
import tyro
from torch import Tensor, nn
from torch.distributions import Categorical

import agents
import imma_env


@dataclass
class Settings:
    updates: int = 80
    num_envs: int = 64
    steps: int = 32
    """Steps of each env between updates."""
    minibatches: int = 8
    learning_rate: float = 1e-2
    gae_lambda: float = 0.9
    clip: float = 0.2
    episodes: int = 200
    """Episodes on the leaderboard."""
    seed: int = 0


class Policy(nn.Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.hidden = nn.Sequential(nn.Linear(features, 16), nn.ReLU(), nn.Linear(16, 1))
        self.direct = nn.Linear(features, 1)
        self.critic = nn.Sequential(nn.Linear(features, 32), nn.Tanh(), nn.Linear(32, 1))

    def forward(self, features: Tensor) -> tuple[Categorical, Tensor]:
        logits = (self.hidden(features) + self.direct(features)).squeeze(-1)
        logits = logits.masked_fill(features[..., 0] == 0, -1e9)  # column 0 is the mask
        summary = features.mean(-2).clamp(-5, 5)
        return Categorical(logits=logits, validate_args=False), self.critic(summary).squeeze(-1)

    # These two make it an agent.
    def reset(self, instance: imma_env.Instance, seed: int | None = None) -> None:
        self.instance = instance

    @torch.no_grad()
    def act(self, observation: dict[str, np.ndarray]) -> int:
        features = torch.from_numpy(imma_env.node_features(self.instance, observation))
        return int(self(features)[0].logits.argmax())


def train(settings: Settings) -> Policy:
    torch.manual_seed(settings.seed)
    native = gym.make_vec("IMMA-Majority-v0", settings.num_envs, autoreset_mode="SameStep")
    envs = imma_env.VectorNodeFeatures(native)
    policy = Policy(len(envs.names))
    optimizer = torch.optim.Adam(policy.parameters(), settings.learning_rate)
    features = torch.from_numpy(envs.reset(seed=settings.seed)[0])
    for update in range(settings.updates):
        optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - update / settings.updates)
        rollout, returns = [], []
        with torch.no_grad():
            for _ in range(settings.steps):
                choice, value = policy(features)
                action = choice.sample()
                following, reward, over, _, info = envs.step(action.numpy())
                outcome = torch.tensor(reward / 50).float(), torch.tensor(~over)
                rollout.append((features, action, choice.log_prob(action), value, *outcome))
                returns += list(info["final_info"]["spread"][over]) if over.any() else []
                features = torch.from_numpy(following)
            seen, actions, old, values, rewards, goes_on = map(
                torch.stack, zip(*rollout, strict=True)
            )
            advantages, next_value, ahead = (
                torch.zeros_like(rewards),
                policy(features)[1],
                torch.zeros(()),
            )
            for step in reversed(range(settings.steps)):
                future = goes_on[step] * (next_value + settings.gae_lambda * ahead)
                advantages[step] = ahead = rewards[step] + future - values[step]
                next_value = values[step]

        seen, actions, old, targets, advantages = (
            x.flatten(0, 1) for x in (seen, actions, old, values + advantages, advantages)
        )
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        for batch in torch.randperm(len(actions)).chunk(settings.minibatches):
            choice, value = policy(seen[batch])
            ratio = (choice.log_prob(actions[batch]) - old[batch]).exp()
            clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
            gain = torch.min(ratio * advantages[batch], clipped * advantages[batch]).mean()
            optimizer.zero_grad()
            (nn.functional.mse_loss(value, targets[batch]) / 2 - gain).backward()
            optimizer.step()
        if returns:
            print(f"update {update + 1:3}: mean return {np.mean(returns):6.1f}")
    return policy


if __name__ == "__main__":
    chosen = tyro.cli(Settings)
    entrants = ["mc-greedy", "max-degree-prob", train(chosen)]
    for row in agents.evaluate("IMMA-Majority-v0", entrants, episodes=chosen.episodes).rows:
        print(f"{row['agent']:16} {row['spread']:6.1f} {row['percent']:6.1f}%  {row['verdict']}")
