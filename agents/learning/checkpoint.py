"""Checkpoints: a versioned JSON file that names a safetensors file. Nothing is unpickled.

The tensors are written first, under a new name, and the JSON file is replaced last. So a kill at
any moment leaves the old checkpoint or the new one.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, cast

import safetensors.torch
import torch
from torch import Tensor, nn

from agents.learning.gnn import inputs
from agents.learning.gnn.network import GraphScorer
from agents.learning.mpnn.network import MessagePassing
from agents.learning.ppo.network import NodeScorer
from agents.learning.specialist.network import RowScorer
from agents.migrations import current_checkpoint
from agents.protocol import Training
from agents.support.files import read_json, write_atomically, write_json
from imma_env import GraphVectorEnv
from imma_env.features.node_features import FEATURES
from imma_env.features.shortlist import COLUMNS_BY_SETTING
from imma_env.graphs.generators import RANDOM
from imma_env.registration import IDS


class RunRecord(TypedDict, total=False):
    """A checkpoint's JSON file."""

    format: str
    format_version: int
    features: list[str]  # the names of the policy's inputs
    command: str  # that began the run
    config: dict[str, Any]  # the run's `TrainConfig`
    versions: dict[str, str]  # of the packages
    instances: str  # a digest of the validation envs
    instance: str  # the fingerprint of the one instance that a specialist is for
    device: str  # on which it has trained last
    steps: int
    seconds: float | None  # of training
    curve: list[dict[str, Any]]  # steps, value, low and high of each validation
    rule_percent: float  # what the fixed rule reaches of the baseline
    baseline_spreads: list[int]  # in the validation worlds
    weights: str  # the name of the safetensors file
    sha256: str  # of that file


class _Kind(NamedTuple):
    """How the checkpoints of one policy are named, and how its network is built from one."""

    format: str
    features: tuple[tuple[str, ...], ...]  # each list that it may have been trained on
    scorer: Callable[[RunRecord, dict[str, Tensor]], nn.Module]


def _of_width(network: Callable[[int], nn.Module]) -> Callable[..., nn.Module]:
    return lambda record, _: network(record["config"]["hidden_units"])


def _row_scorer(record: RunRecord, tensors: dict[str, Tensor]) -> nn.Module:
    if not isinstance(record["instance"], str):
        raise KeyError("instance")
    return RowScorer(len(tensors["scorer.nodes"]), len(record["features"]))


_KINDS = {
    "ppo": _Kind("imma-checkpoint", (FEATURES,), _of_width(NodeScorer)),
    "gnn": _Kind("imma-gnn-checkpoint", (inputs.FEATURES,), _of_width(GraphScorer)),
    "mpnn": _Kind("imma-mpnn-checkpoint", (GraphVectorEnv.names,), _of_width(MessagePassing)),
    "specialist": _Kind(
        "imma-specialist-checkpoint", tuple(COLUMNS_BY_SETTING.values()), _row_scorer
    ),
}
_VERSIONS = {kind.format: (1,) for kind in _KINDS.values()}
BEST = "best.json"
LAST = "last.json"
CURVE = "learning_curve.png"
_NEEDED_TO_RESUME = ("instances", "steps", "curve", "rule_percent", "baseline_spreads")


class Checkpoint(NamedTuple):
    """A loaded checkpoint. `tensors` hold all that resuming needs, and `scorer` is the policy."""

    record: RunRecord
    tensors: dict[str, Tensor]
    scorer: nn.Module

    @property
    def training(self) -> Training:
        config = self.record["config"]
        arguments = IDS.get(config.get("env", ""), {"graph": RANDOM})
        graph = config.get("graph") or arguments.get("graph")
        is_fixed = "instance" in self.record or graph != RANDOM
        track = "one instance" if is_fixed else "generated graphs"
        return Training(track, self.record["seconds"])


def save(folder: Path, record: RunRecord, tensors: dict[str, Tensor], is_best: bool) -> None:
    """Write last.json, and best.json too if `is_best`. Delete the weights that neither names."""
    data = safetensors.torch.save(tensors)
    checksum = _checksum(data)
    weights = f"weights-{record['steps']}-{checksum[:8]}.safetensors"
    write_atomically(folder / weights, data)
    kind = _KINDS[record["config"]["policy"]]
    header = {"format": kind.format, "format_version": 1, "features": kind.features[0]}
    content = {**header, **record, "weights": weights, "sha256": checksum}
    if is_best:
        write_json(folder / BEST, content)
    write_json(folder / LAST, content)

    needed = {read_json(path, _VERSIONS)["weights"] for path in saved_in(folder)}
    for path in folder.glob("weights-*-*.safetensors"):
        # Ours are named by their content.
        if path.name not in needed and path.stem.endswith(_checksum(path.read_bytes())[:8]):
            with contextlib.suppress(PermissionError):  # it is open, and goes next time
                path.unlink()


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def check_replaceable(folder: Path) -> None:
    """Refuse a folder in which a run would replace a file that IMMA did not write."""
    checkpoints = saved_in(folder)
    foreign = [path for path in checkpoints if b'"imma-' not in path.read_bytes()]
    if len(foreign) < len(checkpoints):  # it is a run's, and the other is damaged
        return
    if foreign or (folder / CURVE).exists():
        raise FileExistsError(
            f"a run would replace {(*foreign, folder / CURVE)[0]}, which IMMA did not write; move "
            "it, or use another --out"
        )


def saved_in(folder: Path) -> list[Path]:
    """Return the checkpoints that a run's folder holds, the best before the last."""
    return [folder / name for name in (BEST, LAST) if (folder / name).exists()]


def load(path: Path, policy: str | None = None) -> Checkpoint:
    """Load a checkpoint's JSON file, or the best checkpoint of a run's folder."""
    path = path / BEST if path.is_dir() else path
    if not path.is_file() or path.suffix != ".json":
        raise FileNotFoundError(
            f"path: there is no checkpoint at {str(path)!r}; name a folder that train.py wrote, "
            "or its best.json or last.json (a Stable-Baselines3 zip is for the agent sb3)"
        )
    record = cast(RunRecord, read_json(path, _VERSIONS))
    name = next(name for name, kind in _KINDS.items() if kind.format == record["format"])
    kind = _KINDS[name]
    if policy not in (None, name):
        raise ValueError(f"path: {path} holds a {name} policy; use the agent {name}")
    if record.get("features") not in [list(names) for names in kind.features]:
        raise ValueError(f"{path} was trained on other features than {name} has; train again")
    try:
        return _load_weights(path, cast(RunRecord, current_checkpoint(dict(record))), kind)
    except Exception as error:  # any field may be missing, or of any type
        problem = " ".join(str(error).split())[:200]
        raise ValueError(
            f"{path} is damaged or mismatched ({type(error).__name__}: {problem}); "
            "restore the run's folder from a copy, or train again"
        ) from None


def _load_weights(path: Path, record: RunRecord, kind: _Kind) -> Checkpoint:
    if missing := [key for key in _NEEDED_TO_RESUME if key not in record]:
        raise KeyError(missing)
    weights = path.with_name(record["weights"])
    data = weights.read_bytes()
    if _checksum(data) != record["sha256"]:
        raise ValueError(f"{weights.name} does not match its checksum")
    tensors = safetensors.torch.load(data)
    with torch.device("meta"):  # a wrong width takes no memory, and no random number is drawn
        scorer = kind.scorer(record, tensors)
    own = {key: tensors[f"scorer.{key}"].clone() for key in scorer.state_dict()}
    scorer.load_state_dict(own, assign=True)
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise ValueError("some weights are not finite")
    return Checkpoint(record, tensors, scorer)


def load_latest(paths: list[Path]) -> Checkpoint:
    """Load the checkpoint that a run has come to, out of those that `saved_in` gives."""
    last = load(paths[-1])
    with contextlib.suppress(ValueError):  # a damaged best.json need not stop the run
        best = load(paths[0])
        # A kill between the two files of an overwriting run leaves the old run's last.json.
        if best.record.get("command") != last.record.get("command"):
            return best
    return last


def training_state(module: nn.Module, optimizer: torch.optim.Optimizer) -> dict[str, Tensor]:
    """Return the weights and Adam's moments as one flat mapping."""
    state = dict(module.state_dict())
    for number, moments in optimizer.state_dict()["state"].items():
        state |= {f"adam.{number}.{name}": tensor for name, tensor in moments.items()}
    return state


def restore(module: nn.Module, optimizer: torch.optim.Optimizer, state: dict[str, Tensor]) -> None:
    """Put what `training_state` gave back into a network and its optimiser."""
    module.load_state_dict({key: state[key] for key in module.state_dict()})
    restored = optimizer.state_dict()
    for key in state:
        if key.startswith("adam."):
            _, number, name = key.split(".")
            restored["state"].setdefault(int(number), {})[name] = state[key].clone()
    optimizer.load_state_dict(restored)
