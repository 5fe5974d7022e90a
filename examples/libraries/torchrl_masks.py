"""TorchRL wants the mask as bool."""

import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import ActionMask, DTypeCastTransform, GymEnv, TransformedEnv
from torchrl.modules import MaskedCategorical, ProbabilisticActor

import imma_env  # noqa: F401

env = TransformedEnv(GymEnv("IMMA-v0", categorical_action_encoding=True))
env.append_transform(DTypeCastTransform(torch.int8, torch.bool, in_keys=["action_mask"]))
env.append_transform(ActionMask())

actor = ProbabilisticActor(
    TensorDictModule(torch.nn.Linear(500, 500), in_keys=["beta"], out_keys=["logits"]),
    in_keys={"logits": "logits", "mask": "action_mask"},
    distribution_class=MaskedCategorical,
)
rollout = env.rollout(100, actor)
assert rollout["action_mask"].gather(1, rollout["action"][:, None]).all()
print(f"{len(rollout)} legal steps, spread {rollout['next', 'reward'].sum():.0f}")
