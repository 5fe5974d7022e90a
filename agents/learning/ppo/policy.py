"""The networks as a policy for sb3-contrib's MaskablePPO."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from agents.learning.ppo.network import Critic, NodeScorer


class _Heads(nn.Module):
    """Takes the place of Stable-Baselines3's hidden layers, and gives final outputs."""

    def __init__(self, hidden_units: int) -> None:
        super().__init__()
        self.scorer = NodeScorer(hidden_units)
        self.critic = Critic()

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.scorer(features), self.critic(features)

    def forward_actor(self, features: Tensor) -> Any:
        return self.scorer(features)

    def forward_critic(self, features: Tensor) -> Any:
        return self.critic(features)


class NodePolicy(MaskableActorCriticPolicy):
    """Scores each node with `NodeScorer`, in place of a layer with an output for each action."""

    def __init__(self, *args: Any, hidden_units: int, **kwargs: Any) -> None:
        self._hidden_units = hidden_units
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        untyped: Any = self
        untyped.mlp_extractor = _Heads(self._hidden_units)
        untyped.features_extractor.flatten = nn.Identity()  # the networks want a row per node
        untyped.action_net = untyped.value_net = nn.Identity()
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5)

    @property
    def scorer(self) -> NodeScorer:
        heads: Any = self.mlp_extractor
        scorer: NodeScorer = heads.scorer
        return scorer
