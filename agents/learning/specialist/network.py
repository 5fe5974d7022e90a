"""The policy's weights, as a checkpoint holds them."""

import torch
from torch import nn

from agents.learning.specialist.policy import SKIPPED


class RowScorer(nn.Module):
    """Starts from zero. `nodes` is the shortlist that the biases belong to."""

    nodes: torch.Tensor

    def __init__(self, size: int, columns: int) -> None:
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(2, columns - SKIPPED))
        self.biases = nn.Parameter(torch.zeros(2, size))
        self.register_buffer("nodes", torch.zeros(size, dtype=torch.int64))
