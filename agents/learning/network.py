"""One small network that scores every node with the same weights, and its critic."""

import math

import torch
from torch import Tensor, nn

from imma_env.features import FEATURES

_COLUMN = {name: column for column, name in enumerate(FEATURES)}
_RANKS = (0, 1, 3, 7, 15, 31)
_FLOOR = -6.0


def _column(features: Tensor, name: str) -> Tensor:
    return features[..., _COLUMN[name]]


def log_reach_per_cost(features: Tensor) -> Tensor:
    """The score of the `max-reach` rule."""
    gain = _column(features, "log_beta") + _column(features, "log_reach_4")
    return gain - _column(features, "log_cost")


def scale_free_inputs(features: Tensor) -> Tensor:
    """Turn sizes into ratios, so that the hub of a huge graph looks like that of a small one."""
    reach = _column(features, "log_reach_4")
    furthest = (reach * _column(features, "legal")).amax(dim=-1, keepdim=True)
    kept = ("budget_share", "log_beta", "log_cost", "log_affordable_trials", "log_inflow")
    relative = ("log_degree", "log_reach_1", "log_reach_2", "log_reach_3")
    inputs = [_column(features, name) for name in kept]
    inputs += [_column(features, name) - reach for name in relative]
    return torch.stack([*inputs, reach - furthest], dim=-2).clamp_(-4, 4).mT


class NodeScorer(nn.Module):
    """From (..., n, features) to (..., n) logits: the `max-reach` rule plus a learned correction.

    The correction starts at zero, so whatever differs from `max-reach` was learned.
    """

    def __init__(self, hidden_units: int) -> None:
        super().__init__()
        inputs = scale_free_inputs(torch.zeros(1, len(FEATURES))).shape[-1]
        self.hidden = nn.Linear(inputs, hidden_units)
        self.correction = nn.Linear(hidden_units, 1, bias=False)
        self.log_sharpness = nn.Parameter(torch.tensor(math.log(4.0)))
        nn.init.zeros_(self.correction.weight)

    def forward(self, features: Tensor) -> Tensor:
        correction = self.correction(self.hidden(scale_free_inputs(features)).relu_()).squeeze(-1)
        return self.log_sharpness.exp() * (log_reach_per_cost(features) + correction)


class Critic(nn.Module):
    """From (batch, n, features) to (batch, 1) values, by way of the best and the mean node."""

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
        legal = _column(features, "legal")
        scores = log_reach_per_cost(features).clamp(min=_FLOOR).masked_fill(legal == 0, _FLOOR)
        best = scores.topk(min(_RANKS[-1] + 1, scores.shape[1]))
        ranked = best.values[:, [min(rank, scores.shape[1] - 1) for rank in _RANKS]]
        leaders = features.take_along_dim(best.indices[:, :8, None], dim=1).mean(dim=1)
        everyone = (legal[:, None] @ features).squeeze(1) / legal.shape[1]
        summary = torch.cat([ranked, leaders, everyone], dim=1).clamp(_FLOOR, -_FLOOR)
        value: Tensor = self.layers(summary / 2)
        return value
