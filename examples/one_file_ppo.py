"""Masked PPO in one file, in the manner of CleanRL. It learns to beat greedy under thresholds."""

import gymnasium as gym
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

import agents
import imma_env

ENV_ID, SIZE = "IMMA-Majority-v0", 96
NUM_ENVS, NUM_STEPS, ITERATIONS = 64, 64, 150
EPOCHS, MINIBATCHES, LEARNING_RATE, CLIP, ENTROPY = 2, 8, 5e-3, 0.2, 0.01
GAE_LAMBDA, REWARD_SCALE = 0.95, 0.02


class Agent(nn.Module):
    def __init__(self, columns: int) -> None:
        super().__init__()
        self.actor = nn.Sequential(nn.Linear(columns, 16), nn.ReLU(), nn.Linear(16, 1))
        self.row_bias = nn.Parameter(torch.zeros(SIZE))
        self.critic = nn.Sequential(
            nn.Flatten(),
            nn.Linear(SIZE * columns, 32),
            nn.LayerNorm(32),
            nn.Tanh(),
            nn.Linear(32, 1),
        )

    def policy(self, tables: torch.Tensor, masks: torch.Tensor) -> Categorical:
        logits = self.actor(tables).squeeze(-1) + self.row_bias
        return Categorical(logits=logits.masked_fill(~masks, -torch.inf))

    # These two methods let it enter a leaderboard.
    def reset(self, instance: imma_env.Instance, seed: int | None = None) -> None:
        self.instance = instance

    def act(self, observation: dict) -> int:
        nodes, table = imma_env.shortlist_features(self.instance, observation, SIZE)
        mask = torch.tensor(observation["action_mask"][nodes] == 1)
        return int(nodes[self.policy(torch.tensor(table), mask).logits.argmax()])


def train() -> Agent:
    torch.manual_seed(0)
    shortlists = imma_env.VectorShortlist(gym.make_vec(ENV_ID, NUM_ENVS), SIZE)
    envs = gym.wrappers.vector.RecordEpisodeStatistics(shortlists)
    agent = Agent(len(shortlists.names))
    optimizer = torch.optim.Adam(agent.parameters(), LEARNING_RATE)
    table = torch.tensor(envs.reset(seed=0)[0])
    has_ended = torch.zeros(NUM_ENVS, dtype=torch.bool)

    for iteration in range(ITERATIONS):
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - iteration / ITERATIONS)
        rollout = []
        with torch.no_grad():
            for _ in range(NUM_STEPS):
                mask = torch.tensor(imma_env.action_masks(envs))
                policy = agent.policy(table, mask)
                action = policy.sample()
                next_table, reward, terminated, _, _ = envs.step(action.numpy())
                scaled = torch.tensor(REWARD_SCALE * reward, dtype=torch.float32)
                rollout.append((table, mask, action, policy.log_prob(action), scaled, has_ended))
                table = torch.tensor(next_table)
                has_ended = torch.tensor(terminated)
            tables, masks, actions, log_probs, rewards, ended = map(
                torch.stack, zip(*rollout, strict=True)
            )
            states = torch.cat([tables, table[None]])
            values = agent.critic(states.flatten(0, 1)).view(-1, NUM_ENVS)
            goes_on = ~torch.cat([ended, has_ended[None]])
            advantages = torch.zeros_like(values)
            for step in reversed(range(NUM_STEPS)):
                future = values[step + 1] + GAE_LAMBDA * advantages[step + 1]
                advantages[step] = rewards[step] + goes_on[step + 1] * future - values[step]

        # The step after an episode's end only resets it, so there is nothing to learn from it.
        fields = (tables, masks, actions, log_probs, advantages[:-1], (advantages + values)[:-1])
        batch = [field[~ended] for field in fields]
        for _ in range(EPOCHS):
            for chosen in torch.randperm(len(batch[0])).chunk(MINIBATCHES):
                seen, legal, taken, old_log_prob, advantage, target = (x[chosen] for x in batch)
                policy = agent.policy(seen, legal)
                ratio = (policy.log_prob(taken) - old_log_prob).exp()
                advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
                gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
                value_loss = (agent.critic(seen).squeeze(-1) - target).square().mean()
                loss = value_loss / 2 - gain.mean() - ENTROPY * policy.entropy().mean()
                optimizer.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
                optimizer.step()
        if iteration % 10 == 0:
            print(f"iteration {iteration}: mean spread {np.mean(envs.return_queue):.1f}")
    return agent


if __name__ == "__main__":
    entrants = {"mc-greedy": "mc-greedy", "draft-greedy": "draft-greedy", "ppo": train()}
    for row in agents.evaluate(ENV_ID, entrants, episodes=300).rows:
        margin = row["percent_high"] - row["percent"]
        print(f"{row['agent']:13} {row['percent']:.1f} ± {margin:.1f}%")
