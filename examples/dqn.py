"""An n-step DQN in plain torch, which learns on small generated graphs and plays on any.

python dqn.py
imma-evaluate --suite generated --standard --agents dqn.py:load,path=dqn.pt,name=dqn
"""

import copy
import random
from collections import deque
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

import agents
from imma_env import GeneratedInstances, GraphBatch, GraphVectorEnv

STEPS = 6000  # of all envs together, each followed by one update
NUM_ENVS, BATCH_SIZE, BUFFER_SIZE = 16, 32, 20_000
N_STEP, GAMMA, REWARD_SCALE = 2, 0.5, 0.1
TARGET_EVERY, VALIDATE_EVERY = 200, 1000
WIDTH, LAYERS = 16, 3
NAMES = GraphVectorEnv.names
MAJORITY = {"diffusion": "linear-threshold", "threshold": 0.5}


class Transition(NamedTuple):
    state: GraphBatch
    action: int
    reward: float  # discounted, over up to N_STEP steps
    later_state: GraphBatch
    discount: float  # of the later state's value, and 0 if the episode has ended


class QNetwork(nn.Module):
    """Gives each node the value of asking it: that of its graph's state, plus what a yes adds."""

    trained_on = "generated graphs"

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(len(NAMES), WIDTH)
        self.sends = nn.ModuleList(nn.Linear(WIDTH, WIDTH) for _ in range(LAYERS))
        self.updates = nn.ModuleList(nn.Linear(2 * WIDTH, WIDTH) for _ in range(LAYERS))
        self.of_yes = nn.Linear(WIDTH, 1)
        self.of_state = nn.Linear(WIDTH, 1)

    def forward(self, batch: GraphBatch) -> Tensor:
        x, (sources, targets), weights, graphs = map(torch.from_numpy, batch[:4])
        # Under thresholds an arc counts by the share that it closes of what its target lacks.
        gaps = x[targets, NAMES.index("threshold_gap")]
        shares = torch.where(gaps > 0, (weights / gaps).clamp(max=1), weights)
        state = self.embed(x).relu()
        for send, update in zip(self.sends, self.updates, strict=True):
            messages = send(state).relu().index_select(0, targets) * shares[:, None]
            heard = torch.zeros_like(state).index_add(0, sources, messages)
            state = update(torch.cat([state, heard], dim=1)).relu()
        sums = state.new_zeros(batch.num_graphs, WIDTH).index_add(0, graphs, state)
        of_state = self.of_state(sums / graphs.bincount()[:, None])[graphs, 0]
        return of_state + x[:, NAMES.index("beta")] * self.of_yes(state)[:, 0]


def loss_of(network: QNetwork, target: QNetwork, sample: list[Transition]) -> Tensor:
    states, actions, rewards, later_states, discounts = zip(*sample, strict=True)
    batch, later = GraphBatch.join(states), GraphBatch.join(later_states)
    with torch.no_grad():
        values = target(later)
        best = values[later.ptr[:-1] + later.argmax(values)]
        goals = torch.tensor(rewards) + torch.tensor(discounts) * best
    return nn.functional.huber_loss(network(batch)[batch.ptr[:-1] + actions], goals)


def choose(network: QNetwork, batch: GraphBatch, epsilon: float) -> np.ndarray:
    with torch.no_grad():
        greedy = batch.argmax(network(batch))
    at_random = batch.argmax(torch.rand(len(batch.x)))
    return np.where(torch.rand(batch.num_graphs) < epsilon, at_random, greedy)


def remember(
    buffer: deque[Transition], recent: deque[tuple], later: GraphBatch, has_ended: bool
) -> None:
    """Move an env's recent steps to the buffer, as far as their n steps are known."""
    while len(recent) == N_STEP or (has_ended and recent):
        reward = sum(GAMMA**age * float(step[2]) for age, step in enumerate(recent))
        state, action, _ = recent.popleft()
        buffer.append(Transition(state, action, reward, later, 0 if has_ended else GAMMA**N_STEP))


def validate(network: QNetwork) -> float:
    """Return the mean percent of greedy on two test sets, whose graphs training never draws."""
    sets = {
        "cascade": GeneratedInstances((100, 200), (5, 15)),
        "majority": GeneratedInstances((100, 200), (5, 15), **MAJORITY),
    }
    percents = []
    for (name, source), greedy in zip(sets.items(), ("pooled-greedy", "mc-greedy"), strict=True):
        entrants = {greedy: greedy, "dqn": agents.scoring_agent(network)}
        board = agents.evaluate({name: source}, entrants, episodes=100)
        percents += [row["percent"] for row in board.rows if row["agent"] == "dqn"]
    return float(np.mean(percents))


def train(path: str) -> None:
    """Save the weights that validate best."""
    sources = [GeneratedInstances((40, 120), (3, 10), **setting) for setting in ({}, MAJORITY)]
    envs = GraphVectorEnv(
        lambda rng: sources[rng.integers(2)](rng), NUM_ENVS, autoreset_mode="SameStep"
    )
    network = QNetwork()
    optimizer = torch.optim.Adam(network.parameters(), lr=3e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1, 0, STEPS)
    buffer: deque[Transition] = deque(maxlen=BUFFER_SIZE)
    recent: list[deque[tuple]] = [deque() for _ in range(NUM_ENVS)]
    batch, _ = envs.reset(seed=0)
    states, best = batch.split(), 0.0
    for step in range(STEPS):
        actions = choose(network, batch, epsilon=max(0.1, 1 - 3 * step / STEPS))
        batch, rewards, has_ended, _, _ = envs.step(actions)
        later_states = batch.split()
        for env in range(NUM_ENVS):
            recent[env].append((states[env], actions[env], REWARD_SCALE * rewards[env]))
            remember(buffer, recent[env], later_states[env], has_ended[env])
        states = later_states

        if step % TARGET_EVERY == 0:
            target = copy.deepcopy(network)
        if len(buffer) >= BATCH_SIZE:
            optimizer.zero_grad()
            loss_of(network, target, random.sample(buffer, BATCH_SIZE)).backward()
            optimizer.step()
            schedule.step()
        if (step + 1) % VALIDATE_EVERY == 0:
            percent = validate(network)
            print(f"step {step + 1} of {STEPS}: {percent:.1f}% of greedy", flush=True)
            if percent > best:
                best = percent
                torch.save(network.state_dict(), path)


def load(path: str) -> agents.Agent:
    network = QNetwork()
    network.load_state_dict(torch.load(path))
    return agents.scoring_agent(network)


if __name__ == "__main__":
    random.seed(0)
    torch.manual_seed(0)
    torch.set_num_threads(1)  # more would add in another order, and gain little at this size
    train("dqn.pt")
