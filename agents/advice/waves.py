"""Letting any agent choose several people to ask at once."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.advice.campaign import Campaign
from agents.protocol import Agent
from agents.reference.adaptive import MonteCarloGreedy, PooledGreedy, SampledGreedy
from agents.reference.heuristics import MaxDegreeProb
from agents.reference.planners import CreditGreedy
from agents.sampling.reverse import has_sets
from agents.support.pending import as_if_accepted
from imma_env import Instance
from imma_env.problem.observation import UNSEEN, Observation
from imma_env.support.checks import check_action


class BestConnected(MaxDegreeProb):
    """The obvious rule: ask those with the most ties, for their chance and their cost."""


_MANY_NODES = 20_000
_KNOW_OF_WAVES = (PooledGreedy, SampledGreedy, MonteCarloGreedy, CreditGreedy, BestConnected)


class WaveChooser:
    """Fills a campaign's waves with an agent's choices.

    The built-in greedy agents and planners allow for pending answers themselves, and so does an
    agent whose instance has waves. Any other is shown one way in which the pending might spread if
    they all said yes.

    Args:
        given: The user's instance. A learned agent knows it by its fingerprint.
        settled: The situation's instance.
        size: Of a wave.
    """

    def __init__(self, agent: Agent, given: Instance, settled: Instance, size: int) -> None:
        self.agent = agent
        self._unused_agent = copy.copy(agent) if isinstance(agent, _KNOW_OF_WAVES) else None
        self.size = size
        self._knows_of_waves = isinstance(agent, _KNOW_OF_WAVES)
        is_built_in = type(agent).__module__.startswith("agents.")
        if self._knows_of_waves:
            self._instance = replace(settled, wave=size)
        elif is_built_in and not getattr(agent, "training", None):
            self._instance = settled
        else:
            self._instance = given

    @property
    def gains_from_threads(self) -> bool:
        """Whether it may have a twin, and spends its time in kernels rather than in Python."""
        if self._unused_agent is None or not type(self.agent).__module__.startswith("agents."):
            return False
        graph, model = self._instance.graph, self._instance.model
        is_planning = isinstance(self.agent, CreditGreedy) and not has_sets(model)
        return is_planning or graph.num_nodes > _MANY_NODES

    def twin(self) -> "WaveChooser":
        """Return one that makes the same choices, for another thread."""
        twin = copy.copy(self)
        twin.agent = copy.copy(self._unused_agent)  # type: ignore[assignment]
        return twin

    def start(self, rng: np.random.Generator) -> None:
        """Begin a campaign."""
        self._rng = rng
        self._reset_agent()

    def ask_wave(
        self, campaign: Campaign, first: Sequence[int] = (), size: int | None = None
    ) -> list[int]:
        """Ask the nodes `first`, and then the agent's choices until the wave is full."""
        if self._has_imagined:  # it may trust that what it was shown has happened
            self._reset_agent()
        imagining_seed = int(self._rng.integers(2**63))
        wave: list[int] = []
        while len(wave) < (size or self.size) and campaign.is_wave_open:
            if len(wave) < len(first):
                node: int | None = first[len(wave)]
            else:
                node = self._choose(campaign.observe(), imagining_seed)
            if node is None:
                break
            campaign.ask(node)
            wave.append(node)
        return wave

    def _reset_agent(self) -> None:
        self.agent.reset(self._instance, seed=int(self._rng.integers(2**32)))
        self._has_imagined = False

    def _choose(self, observation: Observation, imagining_seed: int) -> int | None:
        if not observation["action_mask"].any():
            return None
        if not self._knows_of_waves:
            observation = self._in_its_own_terms(observation, imagining_seed)
        legal = observation["action_mask"].copy()
        action = self.agent.act(observation)
        if action is None:
            return None
        node = check_action(action, len(legal))
        if not legal[node]:
            raise ValueError(
                f"agent chose {self._instance.graph.labels[node]!r}, who cannot be asked; "
                "use an agent that keeps to action_mask"
            )
        return node

    def _in_its_own_terms(self, observation: Observation, imagining_seed: int) -> Observation:
        """Return an observation such as the agent's instance could give."""
        instance = self._instance
        is_waiting = instance.wave == 1 and observation["pending"].any()
        if is_waiting or UNSEEN in observation:
            imagined = as_if_accepted(instance, observation, np.random.default_rng(imagining_seed))
            if imagined is observation and self._has_imagined:  # the yeses would leave no one
                self._reset_agent()
            observation = imagined
            self._has_imagined = True
        if instance.has_known_betas:
            observation = observation | {"beta": instance.beta.astype(np.float32)}
        foreign = (UNSEEN,) if instance.wave > 1 else (UNSEEN, "pending")
        return {key: values for key, values in observation.items() if key not in foreign}
