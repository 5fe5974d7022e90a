"""Any saved Stable-Baselines3 model as an agent."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import sb3_contrib
import stable_baselines3
from gymnasium import spaces

from agents.protocol import BaseAgent
from agents.unsuitable import UnsuitableInstanceError
from imma_env.arrays import digest
from imma_env.checks import unknown_name
from imma_env.features import FeatureExtractor, feature_names
from imma_env.observation import Observation, observation_space

# Each algorithm, with its policy's module or an attribute of its files. The first match counts.
_ALGORITHMS: dict[str, tuple[Any, str]] = {
    "MaskablePPO": (sb3_contrib.MaskablePPO, "sb3_contrib.common.maskable"),
    "RecurrentPPO": (sb3_contrib.RecurrentPPO, "sb3_contrib.common.recurrent"),
    "QRDQN": (sb3_contrib.QRDQN, "sb3_contrib.qrdqn"),
    "ARS": (sb3_contrib.ARS, "n_delta"),
    "TRPO": (sb3_contrib.TRPO, "cg_max_steps"),
    "DQN": (stable_baselines3.DQN, "exploration_fraction"),
    "PPO": (stable_baselines3.PPO, "clip_range"),
    "A2C": (stable_baselines3.A2C, "gae_lambda"),
}


class SavedModel(BaseAgent):
    """A Stable-Baselines3 zip file. Loading one runs code from it: use only files you trust.

    The model may have been trained on the env's own observation, or under `FlattenObservation`
    or `NodeFeatures`. It plays its likeliest action, and gets the mask if it takes one.
    """

    def __init__(self, path: str | os.PathLike[str], algorithm: str | None = None) -> None:
        file = Path(path).expanduser()
        file = file if file.is_file() else file.with_name(f"{file.name}.zip")
        if not file.is_file():
            raise FileNotFoundError(f"path: there is no model at {str(path)!r}; check the path")
        algorithm = algorithm or _detect_algorithm(file)
        if algorithm not in _ALGORITHMS:
            raise unknown_name("algorithm", algorithm, _ALGORITHMS)
        # Playing needs no replay buffer, and the default one takes gigabytes.
        smaller = {"buffer_size": 1}
        self._model = _ALGORITHMS[algorithm][0].load(file, device="cpu", custom_objects=smaller)
        self.fingerprint = digest(file.read_bytes())

    def _prepare(self) -> None:
        nodes, trained_on = self.instance.graph.num_nodes, self._model.observation_space
        self._space = observation_space(self.instance)
        if self._model.action_space != spaces.Discrete(nodes):
            raise UnsuitableInstanceError(
                f"the model acts in {self._model.action_space} and this graph has {nodes} nodes; "
                "use the graph that it was trained on"
            )
        shapes = (None, (nodes, len(feature_names(self.instance))), (spaces.flatdim(self._space),))
        if trained_on.shape not in shapes:
            raise UnsuitableInstanceError(
                f"the model observes shape {trained_on.shape}, from a wrapper that is not known "
                "here; write an agent that applies it"
            )

    def _start(self) -> None:
        self._memory = None
        wants_features = len(self._model.observation_space.shape or ()) == 2
        self._extract = FeatureExtractor(self.instance) if wants_features else None

    def _choose(self, observation: Observation) -> int:
        trained_on = self._model.observation_space
        seen: Any
        if self._extract:
            seen = self._extract(observation).T
        elif isinstance(trained_on, spaces.Dict):
            seen = {key: observation[key] for key in trained_on}
        else:
            seen = spaces.flatten(self._space, observation)
        options: dict[str, Any] = {"state": self._memory, "deterministic": True}
        if isinstance(self._model, sb3_contrib.MaskablePPO):
            options["action_masks"] = observation["action_mask"].astype(bool)
        action, self._memory = self._model.predict(seen, **options)
        return int(action)


def _detect_algorithm(file: Path) -> str:
    try:
        with zipfile.ZipFile(file) as archive:
            data = json.loads(archive.read("data"))
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise ValueError(f"{file} is not a Stable-Baselines3 model; pass its zip file") from None
    if "maskable" in json.dumps(data.get("rollout_buffer_class", "")).lower():
        return "MaskablePPO"  # whatever policy class it was given
    module = data.get("policy_class", {}).get("__module__", "")
    for name, (_, mark) in _ALGORITHMS.items():
        if mark in data or module.startswith(mark):
            return name
    raise ValueError(
        f"cannot tell the algorithm of {file}; pass algorithm= one of {[*_ALGORITHMS]}"
    )
