"""The message-passing network as an agent."""

import functools
import os
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn

from agents.learning import checkpoint
from agents.protocol import WeightsFingerprint
from agents.reference.scoring import ScoringAgent
from imma_env import GraphBatch

SHIPPED = Path(__file__).parent / "shipped"  # a run for each diffusion model


def without_gradients(network: nn.Module) -> Callable[[GraphBatch], Tensor]:
    return functools.partial(_scores, network)


def _scores(network: nn.Module, batch: GraphBatch) -> Tensor:
    with torch.inference_mode():
        return network(batch)


class MessagePassingPolicy(ScoringAgent):
    """The shipped network that learnt from reward, or with `path` a run of --policy mpnn."""

    is_deterministic = True
    allows_for_pending = True

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        paths = sorted(SHIPPED.iterdir()) if path is None else [Path(path).expanduser()]
        runs = {each.name: checkpoint.load(each, "mpnn") for each in paths}
        self._networks = {name: run.scorer for name, run in runs.items()}
        self._is_shipped = path is None
        super().__init__(without_gradients(runs[paths[0].name].scorer))
        self.fingerprint = WeightsFingerprint("+".join(x.record["sha256"] for x in runs.values()))
        self.training = max((x.training for x in runs.values()), key=lambda x: x.seconds or 0)

    def _prepare(self) -> None:
        if self._is_shipped:
            self.function = without_gradients(self._networks[self.instance.diffusion])
