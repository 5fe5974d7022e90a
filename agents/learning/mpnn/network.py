"""The message-passing network."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from agents.learning.mpnn.arcs import Arcs, arcs_of
from imma_env import GraphBatch, GraphVectorEnv

MOST_TRIALS = 12  # of a training episode. A larger budget is shown as this one.
_LAYERS = 4
_LOUDEST = 20.0  # the logarithm of a message, so that sums stay finite


class MessagePassing(nn.Module):
    """Scores every node of a batch.

    Args:
        width: That of a node's state.
        names: The columns of the batches' `x`.
    """

    def __init__(self, width: int, names: Sequence[str] = GraphVectorEnv.names) -> None:
        super().__init__()
        self._names = names
        self.embed = nn.Linear(len(names), width)
        self.layers = nn.ModuleList(_Layer(width) for _ in range(_LAYERS))
        self.score = nn.Linear(width, 1)

    def forward(self, batch: GraphBatch) -> Tensor:
        x, edge_index, weights = (
            torch.from_numpy(array).to(self.score.weight.device)
            for array in (batch.x, batch.edge_index, batch.edge_weight)
        )
        columns = dict(zip(self._names, x.T, strict=True))
        if "beta" in columns:  # the bare state
            columns["beta"] = columns["beta"].clamp(min=0.001).log()
            columns["log_budget"] = columns["log_budget"].clamp(max=math.log1p(MOST_TRIALS))
        if "threshold_gap" in columns:  # an arc counts by the share of its target's gap
            gaps = columns["threshold_gap"].where(columns["threshold_gap"] > 0, 1)
            weights = (weights / gaps.index_select(0, edge_index[1])).clamp(max=1)
        arcs = arcs_of(edge_index, weights, len(x))
        channels = (arcs, arcs.to_the_power(4), arcs.reversed())
        state = self.embed(torch.stack(list(columns.values()), dim=1))
        for layer in self.layers:
            state = layer(state, channels)
        return self.score(state)[:, 0]


class _Layer(nn.Module):
    """A node hears log(1 + the sum of weight * exp(W h)) over each channel's arcs.

    The logarithm of a sum lets it form a reach, at any size of graph. The channels are whom it
    reaches, whom it reaches strongly, and who reaches it.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        quarter = math.ceil(width / 4)
        self._widths = [2 * quarter, quarter, quarter]
        self.send = nn.Linear(width, 4 * quarter)
        self.update = nn.Linear(width + 4 * quarter, width)

    def forward(self, state: Tensor, channels: Sequence[Arcs]) -> Tensor:
        messages = self.send(state).clamp(max=_LOUDEST).exp().split(self._widths, dim=1)
        sums = [arcs.sum(sent) for arcs, sent in zip(channels, messages, strict=True)]
        heard = torch.cat(sums, dim=1).add(1).log()
        return state + self.update(torch.cat([state, heard], dim=1)).relu()
