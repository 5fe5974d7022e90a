"""ToupleGDD, by Chen, Yan, Guo and Wu (arXiv:2210.07500).

Three coupled networks update each node's state, and two vectors for it as a source and as a target
of influence. Its values differ only in the fifth digit, so it runs in float64, unlike the original.
"""

import torch
from torch import Tensor

from agents.learning.published.network import Network, WeightsFile, leaky
from imma_env.graphs.datasets import TOUPLEGDD

_LAYERS = 3
_SLOPE = 0.01  # outside the attention and the gates
_ATTENTION_VECTORS = {"state": "influgate_etas", "source": "source_betas", "target": "target_taus"}


class ToupleGDD(Network):
    file = WeightsFile(
        f"{TOUPLEGDD}/tripling.ckpt",
        "e3eba1fb887e73d45bf41eed39e701ef5303be17cac984d7075afe2211c98aac",
    )
    start_width = 100

    def values(self, selected: Tensor, start: Tensor) -> Tensor:
        state = selected
        source, target = start.chunk(2, dim=1)
        for layer in range(_LAYERS):
            state, source, target = self._update(layer, state, source, target)
            state = torch.maximum(state, selected)
        weights = self.weights
        of_selected = (selected @ source @ weights["theta4"]).expand_as(source)
        of_others = ((1 - selected) @ target - target) @ weights["theta3"]
        joined = torch.cat([source @ weights["theta2"], of_selected, of_others], dim=1)
        return (leaky(joined, _SLOPE) @ weights["theta1"])[:, 0]

    def _update(
        self, layer: int, state: Tensor, source: Tensor, target: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        arcs, transform = self.arcs, self.weights[f"trans_weights.{layer}"]
        own_source, own_target = source @ transform, target @ transform

        def arc_weights(part: str, groups: Tensor) -> Tensor:
            of_source, of_target = self.weights[f"{_ATTENTION_VECTORS[part]}.{layer}"].chunk(2)
            scores = (own_source @ of_source)[arcs.sources] + (own_target @ of_target)[arcs.targets]
            attention = _softmax_within(groups, leaky(scores[:, 0]), arcs.num_nodes)
            return scalar(part, "attention") * attention + scalar(part, "edge") * arcs.probabilities

        def scalar(part: str, name: str) -> Tensor:
            return self.weights[f"{part}_weights_{name}.{layer}"]

        def gate(part: str, vectors: Tensor) -> Tensor:
            hidden = leaky(self.linear(f"{part}gate_layer1s.{layer}", vectors))
            return leaky(self.linear(f"{part}gate_layer2s.{layer}", hidden))

        def mix(part: str, own: Tensor, received: Tensor) -> Tensor:
            return scalar(part, "self") * own + scalar(part, "neibor") * received

        def new_vectors(part: str, own: Tensor, received: Tensor) -> Tensor:
            return leaky(mix(part, own, received) + scalar(part, "state") * state[:, None], _SLOPE)

        to_state = arcs.sum_incoming(arc_weights("state", arcs.targets), state)
        to_source = arcs.sum_outgoing(arc_weights("source", arcs.sources), gate("source", target))
        to_target = arcs.sum_incoming(arc_weights("target", arcs.targets), gate("target", source))
        return (
            mix("state", state, to_state).sigmoid(),
            new_vectors("source", own_source, to_source),
            new_vectors("target", own_target, to_target),
        )


def _softmax_within(groups: Tensor, scores: Tensor, num_groups: int) -> Tensor:
    highest = scores.new_full((num_groups,), -torch.inf).scatter_reduce(0, groups, scores, "amax")
    odds = (scores - highest[groups]).exp()
    return odds / scores.new_zeros(num_groups).index_add(0, groups, odds)[groups]
