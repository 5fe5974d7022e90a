"""The published networks as agents.

They know no betas, and their Q is not in units of spread. So each sees the residual graph, with the
pending as its selected nodes, and asks the node with the most (Q - the lowest Q) x beta / cost. In
the classic problem that is their own rule, and anywhere else it is our adaptation.
"""

from typing import ClassVar

import numpy as np
import torch

from agents.learning.published.bigdn import BiGDN
from agents.learning.published.network import Arcs, Network
from agents.learning.published.s2v_dqn import S2VDQN
from agents.learning.published.touplegdd import ToupleGDD
from agents.protocol import PUBLISHED, BaseAgent, Training, WeightsFingerprint
from agents.support.choice import best_per_cost
from imma_env.problem.observation import Observation
from imma_env.support.arrays import Array
from imma_env.support.checks import true_or_false

_DIGITS = 9  # of the range of Q; past them, rounding would decide among equal nodes


class PublishedAgent(BaseAgent):
    """Plays by a network's Q.

    Args:
        one_pass: Whether to keep the Q of an episode's first state, as large graphs need.
    """

    name: ClassVar[str]
    network: ClassVar[type[Network]]

    def __init__(self, one_pass: bool = False) -> None:
        self.one_pass = true_or_false("one_pass", one_pass)
        self._weights = self.network.file.load(self.name)
        self.fingerprint = WeightsFingerprint(self.network.file.sha256)
        self.training = Training(PUBLISHED, None)

    def _prepare(self) -> None:
        self._on_graph: tuple[bytes, Network] | None = None  # with its inactive nodes
        self._state: bytes | None = None  # in which the values were computed

    def _start(self) -> None:
        self._draws = self.rng.standard_normal((len(self.instance.beta), self.network.start_width))
        if self.network.start_width:
            self._state = None
        self._has_values = False

    def _choose(self, observation: Observation) -> int:
        if not (self.one_pass and self._has_values):
            self._update_values(observation)
        self._has_values = True
        legal_values = self._values[observation["action_mask"] != 0]
        lowest, spread = legal_values.min(), np.ptp(legal_values)
        leads = np.round((self._values - lowest) / (spread or 1), _DIGITS)
        # The lowest node is still better than one who never accepts.
        return best_per_cost(self.instance, observation, leads + 0.1**_DIGITS)

    def _update_values(self, observation: Observation) -> None:
        is_inactive = observation["active"] == 0
        selected = np.asarray(observation.get("pending", np.zeros(len(is_inactive))), float)
        state = is_inactive.tobytes() + selected.tobytes()
        if state == self._state:  # as after a no
            return
        inputs = (torch.from_numpy(each[is_inactive]) for each in (selected, self._draws))
        values = np.zeros(len(is_inactive))
        values[is_inactive] = self._network_on(is_inactive).values(*inputs).numpy()
        self._values, self._state = values, state

    def _network_on(self, is_inactive: Array) -> Network:
        if self._on_graph is None or self._on_graph[0] != is_inactive.tobytes():
            graph, numbers = self.instance.graph, is_inactive.cumsum() - 1
            is_left = is_inactive[graph.sources] & is_inactive[graph.targets]
            ends = numbers[graph.sources[is_left]], numbers[graph.targets[is_left]]
            arcs = Arcs(int(is_inactive.sum()), *ends, graph.probabilities[is_left])
            self._on_graph = is_inactive.tobytes(), self.network(self._weights, arcs)
        return self._on_graph[1]


class ToupleGDDAgent(PublishedAgent):
    """ToupleGDD, by Chen, Yan, Guo and Wu, with their weights."""

    name = "touplegdd"
    network = ToupleGDD


class BiGDNAgent(PublishedAgent):
    """BiGDN, by Zhu, Zhang, Zhong, Hou and Ji, with their weights."""

    name = "bigdn"
    network = BiGDN


class S2VDQNAgent(PublishedAgent):
    """The network of Dai and others, with the weights that ToupleGDD's authors trained."""

    name = "s2v-dqn"
    network = S2VDQN
