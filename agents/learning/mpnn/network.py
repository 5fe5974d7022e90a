"""The message-passing network."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from agents.learning.mpnn.arcs import Arcs, arcs_of
from imma_env import GraphBatch, GraphVectorEnv

MOST_TRIALS = 12  # of a training episode. A larger budget is shown as this one.
_NAMES = GraphVectorEnv.names
_LAYERS = 6
_POWER = 16  # of an arc's weight, which leaves only the arcs that are all but certain
_SHARPNESS = 2.0  # scales the scores, so that Adam's small steps make a decided policy sooner
_INITIAL_SCALE = 0.1  # of the weights of the embedding and the corrections
_LOUDEST = 20.0  # the logarithm of a message, so that sums stay finite


class MessagePassing(nn.Module):
    """Scores every node of a batch. `width` is that of a node's state."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed = _small_linear(len(_NAMES), width)
        self.layers = nn.ModuleList(_Layer(width) for _ in range(_LAYERS))
        self.score = nn.Linear(width + len(_NAMES), 1)

    def forward(self, batch: GraphBatch) -> Tensor:
        x, edge_index, weights = (
            torch.from_numpy(array).to(self.score.weight.device)
            for array in (batch.x, batch.edge_index, batch.edge_weight)
        )
        columns = dict(zip(_NAMES, x.T, strict=True))
        columns["beta"] = columns["beta"].clamp(min=0.001).log()
        columns["log_budget"] = columns["log_budget"].clamp(max=math.log1p(MOST_TRIALS))
        # An arc counts by the share of its target's gap that it closes.
        gaps = columns["threshold_gap"].where(columns["threshold_gap"] > 0, 1)
        weights = (weights / gaps.index_select(0, edge_index[1])).clamp(max=1)
        arcs = arcs_of(edge_index, weights, len(x))
        channels = (arcs, arcs.to_the_power(_POWER), arcs.reversed())
        inputs = torch.stack(list(columns.values()), dim=1)
        state = self.embed(inputs)
        for layer in self.layers:
            state = layer(state, inputs, channels)
        scores = self.score(torch.cat([state, inputs], dim=1))
        return _SHARPNESS * scores[:, 0]


class _Layer(nn.Module):
    """A node's new state is log(1 + the sum of weight * exp(state)) over arcs, plus a correction.

    With no correction, layers count the walks from a node, at any size of graph. They start near
    that, so that REINFORCE need not find it.
    Each channel carries a part of the state: whom a node reaches, whom it reaches for sure, and
    who reaches it.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        behind = width // 4
        for_sure = (width - behind) // 2
        ahead = width - behind - for_sure
        self._widths = [ahead, for_sure, behind]
        self.hidden = nn.Linear(2 * width + len(_NAMES), width)
        self.correct = _small_linear(width, width)

    def forward(self, state: Tensor, inputs: Tensor, channels: Sequence[Arcs]) -> Tensor:
        messages = state.clamp(max=_LOUDEST).exp().split(self._widths, dim=1)
        sums = [arcs.sum(sent) for arcs, sent in zip(channels, messages, strict=True)]
        heard = torch.cat(sums, dim=1).add(1).log()
        hidden = self.hidden(torch.cat([state, heard, inputs], dim=1)).relu()
        return heard + self.correct(hidden)


def _small_linear(num_inputs: int, num_outputs: int) -> nn.Linear:
    linear = nn.Linear(num_inputs, num_outputs)
    with torch.no_grad():
        linear.weight.mul_(_INITIAL_SCALE)
        linear.bias.mul_(_INITIAL_SCALE)
    return linear
