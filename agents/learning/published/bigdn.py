"""BiGDN, by Zhu, Zhang, Zhong, Hou and Ji (doi:10.1016/j.eswa.2025.126384).

It gathers along the arcs in both directions. This follows the authors' released code, in which both
directions of the encoder share their weights, and the attention comes to two linear layers.
"""

import torch
from torch import Tensor

from agents.learning.published.network import Arcs, Network, Weights, WeightsFile, leaky

_HOME = "https://raw.githubusercontent.com/zwl1985/BiGDN/f386e417d7de298d579e9328c4846b156f787acc"
_LAYERS, _WIDTH = 3, 64
_OUTGOING, _INCOMING = 1, 2  # the directions, as the names of the weights have them


class BiGDN(Network):
    file = WeightsFile(
        f"{_HOME}/q_net.pth",
        "9094719a781e3280b9bfd06396d07e8dde1bc03b6035cdd9324d6b59c0af68a0",
    )

    def __init__(self, weights: Weights, arcs: Arcs) -> None:
        super().__init__(weights, arcs)
        encoded = torch.cat([self._encode(_OUTGOING), self._encode(_INCOMING)], dim=1)
        self._codes = self.linear("encoder.fc1", encoded).chunk(2, dim=1)

    def values(self, selected: Tensor, start: Tensor) -> Tensor:
        outgoing = self.linear("beta0", self._blocks(_OUTGOING, selected))
        incoming = self.linear("beta1", self._blocks(_INCOMING, selected))
        nodes = leaky(self.linear("beta2", torch.cat([outgoing, incoming], dim=1)))
        of_node, of_selected, of_graph = self.weights["gamma3.weight"].T.chunk(3)
        shared = self.linear("gamma1", selected @ nodes) @ of_selected
        shared += self.linear("gamma2", nodes.sum(dim=0)) @ of_graph
        return self.linear("gamma4", leaky(self.linear("gamma0", nodes) @ of_node + shared))[:, 0]

    def _encode(self, direction: int) -> Tensor:
        nodes = torch.ones(self.arcs.num_nodes, _WIDTH, dtype=torch.float64)
        for layer in range(_LAYERS):
            sent = self.linear(f"encoder.convs1.conv_1_{layer}.lin", nodes)
            gathered = self._gather(direction, sent)
            nodes = leaky(gathered + sent if layer else gathered)
        return self.linear(f"encoder.w{direction}", nodes)

    def _blocks(self, direction: int, selected: Tensor) -> Tensor:
        nodes = self._codes[direction - 1]
        total = torch.zeros_like(nodes)
        for layer in range(_LAYERS):
            block = f"blocks{direction}.block{layer}"
            marked = nodes + self.linear(f"{block}.alpha0", selected[:, None])
            sent = self.linear(f"{block}.conv.lin", leaky(self.linear(f"{block}.alpha1", marked)))
            nodes = leaky(self._gather(direction, sent))
            total += nodes
        attention = f"attention{direction}"
        return total + self.linear(f"{attention}.wo", self.linear(f"{attention}.wv", total))

    def _gather(self, direction: int, values: Tensor) -> Tensor:
        gather = self.arcs.sum_outgoing if direction == _OUTGOING else self.arcs.sum_incoming
        return gather(self.arcs.probabilities, values)
