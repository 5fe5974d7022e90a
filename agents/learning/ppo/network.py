"""One small network that scores every node with the same weights, and its critic."""

import math
from typing import TypeVar

import torch
from torch import Tensor, nn

from imma_env.features.node_features import FEATURES
from imma_env.support.arrays import Array

_COLUMN = {name: column for column, name in enumerate(FEATURES)}
_KEPT = ("budget_share", "log_beta", "log_cost", "log_affordable_trials", "log_inflow")
_RELATIVE = ("log_degree", "log_reach_1", "log_reach_2", "log_reach_3")
_RANKS = (0, 1, 3, 7, 15, 31)
_FLOOR = -6.0
Values = TypeVar("Values", Tensor, Array)


def _column(features: Values, name: str) -> Values:
    return features[..., _COLUMN[name]]


def log_reach_per_cost(features: Values) -> Values:
    """The score of the `max-reach` rule, and far less for a masked node."""
    gain = _column(features, "log_beta") + _column(features, "log_reach_4")
    return gain - _column(features, "log_cost") + 200 * (_column(features, "legal") - 1)


def _scale_free_inputs(features: Tensor, rule: Tensor) -> Tensor:
    """Turn sizes into ratios, so that the hub of a huge graph looks like that of a small one."""
    inputs = [_column(features, name) for name in _KEPT]
    inputs += [_column(features, name) - _column(features, "log_reach_4") for name in _RELATIVE]
    inputs.append(rule - rule.amax(dim=-1, keepdim=True))
    return torch.stack(inputs, dim=-2).clamp_(-4, 4).mT


class NodeScorer(nn.Module):
    """From (..., n, features) to (..., n) logits: the `max-reach` rule plus a learned correction.

    The correction starts at zero, so whatever differs from `max-reach` was learned. It is
    bounded, so that a node unlike any in training cannot get an absurd score.
    """

    def __init__(self, hidden_units: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(len(_KEPT) + len(_RELATIVE) + 1, hidden_units)
        self.correction = nn.Linear(hidden_units, 1, bias=False)
        self.log_sharpness = nn.Parameter(torch.tensor(math.log(10.0)))
        nn.init.zeros_(self.correction.weight)

    def forward(self, features: Tensor) -> Tensor:
        rule = log_reach_per_cost(features)
        hidden = self.hidden(_scale_free_inputs(features, rule)).relu_()
        return self.log_sharpness.exp() * (rule + self.correction(hidden).squeeze(-1).tanh())


class Critic(nn.Module):
    """From (batch, n, features), with the best nodes first, to (batch, 1) values."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(len(_RANKS) + 2 * len(FEATURES), 64),
            nn.Tanh(),
            nn.Linear(64, 64),
            nn.Tanh(),
            nn.Linear(64, 1),
        )

    def forward(self, features: Tensor) -> Tensor:
        ranks = [min(rank, features.shape[1] - 1) for rank in _RANKS]
        parts = [log_reach_per_cost(features[:, ranks]), features[:, :8].mean(1), features.mean(1)]
        value: Tensor = self.layers(torch.cat(parts, dim=1).clamp(_FLOOR, -_FLOOR) / 2)
        return value
