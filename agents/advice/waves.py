"""Letting any agent choose several people to ask at once."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.advice.campaign import Campaign
from agents.protocol import Agent, BaseAgent, WayOfChoosing
from agents.reference.heuristics import MaxDegreeProb
from agents.support.pending import as_if_accepted
from imma_env import Instance
from imma_env.problem.observation import UNSEEN, Observation
from imma_env.support.checks import check_action


class BestConnected(MaxDegreeProb):
    """The obvious rule: ask those with the most ties, for their chance and their cost."""

    allows_for_pending = True  # in the obvious way: it leaves them out


_MANY_NODES = 20_000


class WaveChooser:
    """Fills a campaign's waves with an agent's choices.

    An agent that declares `allows_for_pending` is shown the pending as they are, and so is one
    whose instance has waves. Any other is shown one way in which they might spread after a yes.

    Args:
        given: The user's instance. A learned agent knows it by its fingerprint.
        settled: The situation's instance.
        size: Of a wave.
        is_own: Whether it runs a user's code, which may not be safe in several threads.

    Attributes:
        way_of_choosing: As the agent declares it.
    """

    def __init__(
        self, agent: Agent, given: Instance, settled: Instance, size: int, is_own: bool = False
    ) -> None:
        self.agent = agent
        self.size = size
        self._knows_of_waves = getattr(agent, "allows_for_pending", False)
        self._unused_agent = copy.copy(agent) if self._knows_of_waves and not is_own else None
        self.way_of_choosing: WayOfChoosing = "other"
        self._instance = given
        if isinstance(agent, BaseAgent):
            self.way_of_choosing = agent.way_of_choosing(settled.model)
            self._instance = given if agent.training else settled
        if self._knows_of_waves:
            self._instance = replace(settled, wave=size)

    @property
    def gains_from_threads(self) -> bool:
        """Whether it may have a twin, and spends its time in kernels rather than in Python."""
        is_slow = self.way_of_choosing == "plan" or self._instance.graph.num_nodes > _MANY_NODES
        return is_slow and self._unused_agent is not None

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
