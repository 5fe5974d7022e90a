"""One way in which a campaign may go on, played in the env."""

from dataclasses import replace

import numpy as np

from agents.advice.situation import Situation
from agents.sampling.monte_carlo import simulate
from imma_env import Graph, IMMAEnv
from imma_env.diffusion import DEFAULT_MODEL
from imma_env.problem.observation import UNSEEN, Observation
from imma_env.support.arrays import Array
from imma_env.support.draws import named_stream, new_key


class Campaign:
    """An env whose waves end when they are told to.

    A blind campaign learns nothing from how a yes spreads. So its env has no arcs, and the spread
    of its yeses is simulated only when it is asked for.

    Attributes:
        spent: What has been spent, the log's trials included.
        is_wave_open: False once the env has ended the wave, as it does when no one else is left.
    """

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        instance = replace(situation.instance, wave=1 + situation.instance.graph.num_nodes)
        if situation.is_blind:
            no_arcs = np.empty(0)
            graph = Graph(instance.graph.labels, no_arcs, no_arcs, no_arcs)
            instance = replace(instance, graph=graph, diffusion=DEFAULT_MODEL, threshold=None)
        self._env = IMMAEnv.from_instance(instance)
        self._might_accept = (instance.beta > 0).astype(np.int8)
        self._no_one = np.zeros(instance.graph.num_nodes, np.int8)

    def reset(self, seed: int) -> None:
        """Go back to the end of the log, in the world that the seed picks."""
        self._observation, info = self._env.reset(seed=seed, options=self._situation.state)  # type: ignore[arg-type]
        self._spread_key = new_key(named_stream(seed, "unseen spread"))
        self.spent: float = info["spent"]
        self.is_wave_open = True
        self._is_over = False

    def observe(self) -> Observation:
        """Return what the campaign knows. Those who never accept are masked."""
        observation = self._observation.copy()
        observation["action_mask"] = observation["action_mask"] & self._might_accept
        if self._situation.is_blind:
            observation[UNSEEN] = observation["active"]
            observation["active"] = self._no_one.copy()
            for key in self._situation.instance.model.observed:
                observation[key] = np.zeros(len(self._no_one), np.float32)
        return observation

    def ask(self, node: int) -> None:
        self._observation, _, self._is_over, _, info = self._env.step(node)
        self.spent = info["spent"]
        self.is_wave_open = bool(self._observation["pending"][node])

    def end_wave(self) -> None:
        """Let the answers come, and begin the next wave."""
        if not self._is_over:
            self._observation, _, self._is_over, _, _ = self._env.end_wave()
        self.is_wave_open = not self._is_over

    def reached(self) -> Array:
        """Return (n,) bool: who has the message now, seen or not, of those who count."""
        active = self._observation["active"]
        if self._situation.is_blind:
            model, chances = self._situation.instance.model, active.astype(float)
            _, active = simulate(model, self._no_one, chances, self._spread_key, range(1))
        return (active != 0) & ~self._situation.is_gone
