"""Two changes to the env that make training quicker. Neither applies when the policy plays."""

from typing import Any, cast

import gymnasium as gym
import numpy as np

from agents.learning.ppo.network import log_reach_per_cost
from agents.protocol import agent_stream
from agents.sampling.monte_carlo import added_spreads
from imma_env import IMMAEnv
from imma_env.features.columns import table_space
from imma_env.features.node_features import FEATURES
from imma_env.problem.budget import trial_chance
from imma_env.problem.observation import chances_of_yes, pending_chances
from imma_env.support.arrays import Array
from imma_env.support.draws import new_key

_SIMULATIONS = 32
_TOP_NODES = 32


class ExpectedReward(gym.Wrapper):
    """Pays a trial's expected reward, simulated with a stream of its own, divided by `scale`.

    Every policy's expected return stays the same, while the luck of one cascade, which is far
    larger than the gap between two good nodes, leaves the gradient. In waves a trial is paid at
    once, for what it would add to the pending ones. Under hidden betas too, that is approximate.
    """

    def __init__(self, env: IMMAEnv, scale: float) -> None:
        super().__init__(env)
        self._scale = scale
        self._rng = agent_stream(0)
        self._no_seed_nodes = np.zeros(env.instance.graph.num_nodes)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        if seed is not None:
            self._rng = agent_stream(seed)
        self._observation, info = super().reset(seed=seed, options=options)
        return self._observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        instance, observation = cast(IMMAEnv, self.env).instance, self._observation
        pending = pending_chances(instance, observation)
        spread = added_spreads(
            instance.model,
            observation["active"],
            self._no_seed_nodes if pending is None else pending,
            np.array([action]),
            _SIMULATIONS,
            new_key(self._rng),
        )[action]
        happens = trial_chance(
            instance.spending, observation["budget"][0], observation["next_cost"][action]
        )
        happens *= observation["action_mask"][action]
        self._observation, _, terminated, truncated, info = self.env.step(action)
        chance = chances_of_yes(instance, observation)[action]
        reward = float(happens * chance * spread / self._scale)
        return self._observation, reward, terminated, truncated, info


class TopByReach(gym.ObservationWrapper):
    """Offers only the nodes that `max-reach` ranks highest, best first.

    The others would almost never be sampled. Without them an update costs the same on a graph
    of any size, and graphs of different sizes can share a batch.
    """

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        size = min(_TOP_NODES, cast(IMMAEnv, env.unwrapped).instance.graph.num_nodes)
        self.action_space = gym.spaces.Discrete(size)
        self.observation_space = table_space(size, len(FEATURES))
        self._nodes = np.arange(size)

    def observation(self, observation: Array) -> Array:
        demerits = -log_reach_per_cost(observation)
        best = np.argpartition(demerits, len(self._nodes) - 1)[: len(self._nodes)]
        self._nodes = best[np.argsort(demerits[best])]
        return observation[self._nodes, : len(FEATURES)]

    def step(self, action: Any) -> Any:
        return super().step(self._nodes[action])

    def action_masks(self) -> Array:
        return cast(IMMAEnv, self.unwrapped).action_masks()[self._nodes]
