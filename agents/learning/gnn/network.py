"""Message passing over a subgraph of the residual graph."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from agents.learning.gnn.inputs import CANDIDATES, FEATURES, Subgraph

_LAYERS = 3


class _Layer(nn.Module):
    """A node hears from those that press on it, from those that it presses on, and from all.

    In two layers a candidate so learns which others press on the same nodes.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.local = nn.Linear(3 * width, width)
        self.overall = nn.Linear(2 * width, width)
        self.output = nn.Linear(width, width)

    def forward(
        self, state: Tensor, inward: Tensor, outward: Tensor, is_candidate: Tensor
    ) -> Tensor:
        own = self.norm(state)
        messages = own.relu()
        candidates = messages[:, :CANDIDATES] * is_candidate
        summary = torch.cat([candidates.sum(1) / is_candidate.sum(1), candidates.amax(1)], dim=-1)
        received = self.local(torch.cat([own, inward @ messages, outward @ messages], dim=-1))
        change: Tensor = self.output((received + self.overall(summary)[:, None]).relu())
        return state + change


class GraphScorer(nn.Module):
    """From a batch of subgraphs to (batch, CANDIDATES) logits, very low for empty slots."""

    def __init__(self, hidden_units: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(
            nn.Linear(len(FEATURES), hidden_units), nn.ReLU(), nn.Linear(hidden_units, hidden_units)
        )
        self.layers = nn.ModuleList(_Layer(hidden_units) for _ in range(_LAYERS))
        self.head = nn.Sequential(
            nn.Linear(hidden_units + len(FEATURES), hidden_units),
            nn.ReLU(),
            nn.Linear(hidden_units, 1),
        )

    def forward(self, subgraphs: Sequence[Subgraph]) -> Tensor:
        features = torch.from_numpy(np.stack([subgraph.features for subgraph in subgraphs])).float()
        arcs = (
            torch.from_numpy(np.stack([subgraph.arcs for subgraph in subgraphs])).float().div_(255)
        )
        # Sums tell how much pressure there is; the root keeps a hub's in range.
        inward = (arcs * (1 + arcs.sum(1, keepdim=True)).rsqrt()).mT
        outward = arcs * (1 + arcs.sum(2, keepdim=True)).rsqrt()
        is_candidate = features[:, :CANDIDATES, :1]
        state = self.embed(features)
        for layer in self.layers:
            state = layer(state, inward, outward, is_candidate)
        logits: Tensor = self.head(torch.cat([state[:, :CANDIDATES], features[:, :CANDIDATES]], -1))
        return logits.masked_fill(is_candidate == 0, -1e4).squeeze(-1)
