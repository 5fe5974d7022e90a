"""Checkpoints: a versioned JSON file that names a safetensors file. Nothing is unpickled.

The tensors are written first, under a new name, and the JSON file is replaced last. So a kill at
any moment leaves the old checkpoint or the new one.
"""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import safetensors.torch
from torch import Tensor

from agents.evaluation.files import read_json, write_atomically, write_json
from agents.learning.network import NodeScorer
from imma_env.features import FEATURES

FORMAT, FORMAT_VERSION = "imma-checkpoint", 1
NAMES = ("best.json", "last.json")
WEIGHTS = "weights-*.safetensors"
_NEEDED_TO_RESUME = ("instances", "steps", "curve", "rule_percent", "baseline_spreads")


class Checkpoint(NamedTuple):
    record: dict[str, Any]
    tensors: dict[str, Tensor]
    scorer: NodeScorer


def save(folder: Path, record: dict[str, Any], tensors: dict[str, Tensor], is_best: bool) -> None:
    data = safetensors.torch.save(tensors)
    checksum = hashlib.sha256(data).hexdigest()
    weights = WEIGHTS.replace("*", f"{record['steps']}-{checksum[:8]}")
    write_atomically(folder / weights, data)
    record = {"format": FORMAT, "format_version": FORMAT_VERSION, "features": FEATURES} | record
    record |= {"weights": weights, "sha256": checksum}
    for name in NAMES if is_best else NAMES[1:]:
        write_json(folder / name, record)
    paths = [folder / name for name in NAMES if (folder / name).exists()]
    needed = {read_json(path, FORMAT, FORMAT_VERSION)["weights"] for path in paths}
    for path in folder.glob(WEIGHTS):
        if path.name not in needed:
            path.unlink()


def load(path: Path) -> Checkpoint:
    """Load a checkpoint's JSON file, or the best checkpoint of a run's folder."""
    path = path / NAMES[0] if path.is_dir() else path
    if not path.is_file() or path.suffix != ".json":
        raise FileNotFoundError(
            f"path: there is no checkpoint at {str(path)!r}; name a folder that train.py wrote, "
            "or its best.json or last.json (a Stable-Baselines3 zip is for the agent sb3)"
        )
    record = read_json(path, FORMAT, FORMAT_VERSION)
    if record.get("features") != list(FEATURES):
        raise ValueError(f"{path} was trained on other features than {FEATURES}; train it again")
    try:
        if missing := [key for key in _NEEDED_TO_RESUME if key not in record]:
            raise KeyError(missing)
        weights = path.with_name(record["weights"])
        data = weights.read_bytes()
        if hashlib.sha256(data).hexdigest() != record["sha256"]:
            raise ValueError(f"{weights.name} does not match its checksum")
        tensors = safetensors.torch.load(data)
        if len(tensors["scorer.hidden.bias"]) != record["config"]["hidden_units"]:
            raise ValueError("hidden_units does not match the weights")
        scorer = NodeScorer(record["config"]["hidden_units"])
        scorer.load_state_dict({key: tensors[f"scorer.{key}"] for key in scorer.state_dict()})
        if not all(tensor.isfinite().all() for tensor in tensors.values()):
            raise ValueError("some weights are not finite")
    except Exception as error:  # any field may be missing, or of any type
        raise ValueError(
            f"{path} is damaged or mismatched ({type(error).__name__}: {error}); "
            "restore the run's folder from a copy, or train again"
        ) from None
    return Checkpoint(record, tensors, scorer)
