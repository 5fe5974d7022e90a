"""S2V-DQN: the network of Dai and others (NeurIPS 2017), as ToupleGDD's authors trained it.

It gathers along the arcs into a node, so on a directed graph it cannot see whom a node reaches.
"""

import torch
from torch import Tensor

from agents.learning.published.network import Network, WeightsFile
from imma_env.graphs.datasets import TOUPLEGDD

_ROUNDS = 3
_ARCS_AT_ONCE = 4096  # so that their messages stay in the processor's cache


class S2VDQN(Network):
    file = WeightsFile(
        f"{TOUPLEGDD}/s2vdqn.ckpt",
        "8584dc617f2d36c2b4a0c5aa06c62fbf8e7b3fc3a845737880dffc1d8fecb7e1",
    )

    def values(self, selected: Tensor, start: Tensor) -> Tensor:
        weights, arcs = self.weights, self.arcs
        node_inputs = torch.stack([torch.ones_like(selected), 1 - selected], dim=1)
        of_source = selected[arcs.sources]
        differs = (of_source - selected[arcs.targets]).abs()
        ones = torch.ones_like(differs)
        arc_inputs = torch.stack([of_source, arcs.probabilities, differs, ones], dim=1)
        nodes = (node_inputs @ weights["w_n2l"]).relu()
        for _ in range(_ROUNDS):
            received = self._messages(nodes @ weights["p_node_conv"], arc_inputs)
            nodes = (received @ weights["trans_node_1"] + nodes @ weights["trans_node_2"]).relu()
        of_node, of_graph = weights["h1_weight"].chunk(2)
        hidden = (nodes @ of_node + nodes.sum(dim=0) @ of_graph).relu()
        return (hidden @ weights["h2_weight"])[:, 0]

    def _messages(self, sent: Tensor, arc_inputs: Tensor) -> Tensor:
        """Return the sum of the messages that each node receives."""
        received = torch.zeros_like(sent)
        for first in range(0, len(arc_inputs), _ARCS_AT_ONCE):
            part = slice(first, first + _ARCS_AT_ONCE)
            messages = sent.index_select(0, self.arcs.sources[part])
            messages.addmm_(arc_inputs[part], self.weights["w_e2l"])
            received.index_add_(0, self.arcs.targets[part], messages.relu_())
        return received
