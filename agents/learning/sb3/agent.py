"""Any saved Stable-Baselines3 model as an agent."""

import io
import json
import os
import zipfile
from functools import cached_property
from pathlib import Path
from typing import Any

import sb3_contrib
import stable_baselines3

from agents.learning.sb3.observing import make_observer, shortlist_setting
from agents.learning.sb3.scaling import Scaling
from agents.learning.sb3.wrappers import refuse_other_wrappers
from agents.protocol import BaseAgent, WeightsFingerprint
from imma_env.problem.observation import Observation
from imma_env.support.arrays import digest
from imma_env.support.checks import unknown_name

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
    """A Stable-Baselines3 model or its zip file. Loading a file runs its code, so trust it first.

    The model may have been trained on the env's own observation, or under `FlattenObservation`,
    `NodeFeatures` or `Shortlist`. It plays its likeliest action, and gets the mask if it takes one.
    `vec_normalize` is the `VecNormalize` that it was trained under, or its saved file, or False
    if observations were not normalised. `rescale=True` stands for `RescaleObservation`.
    `trained_under` names the shortlist's setting, for an older file that does not tell it.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None = None,
        algorithm: str | None = None,
        *,
        model: Any = None,
        vec_normalize: Any = None,
        rescale: bool | None = None,
        trained_under: str | None = None,
    ) -> None:
        if hasattr(path, "predict"):
            path, model = None, path
        if (path is None) == (model is None):
            raise ValueError("give either path, a model's zip file, or model")
        if path is None:
            origin = "the model"
            refuse_other_wrappers(model)
            buffer = io.BytesIO()
            model.save(buffer)
            self._zip = buffer.getvalue()
            if vec_normalize is None:
                vec_normalize = model.get_vec_normalize_env()
        else:
            file = Path(path).expanduser()
            file = file if file.is_file() else file.with_name(f"{file.name}.zip")
            if not file.is_file():
                raise FileNotFoundError(f"path: there is no model at {str(path)!r}; check the path")
            origin = str(file)
            self._zip = file.read_bytes()
        self._algorithm = algorithm or _detect_algorithm(self._zip, origin)
        if self._algorithm not in _ALGORITHMS:
            raise unknown_name("algorithm", self._algorithm, _ALGORITHMS)
        self._scaling = Scaling(self._model, origin, vec_normalize, rescale)
        self._shortlist_setting = shortlist_setting(self._model, origin, trained_under)
        # A zip that is written twice differs in its time stamps.
        content = self._zip if path is not None else _weights(self._model)
        self.fingerprint = WeightsFingerprint(digest(content, *self._scaling.settings))

    @cached_property
    def _model(self) -> Any:
        # Playing needs no replay buffer, and the default one takes gigabytes. With its seed,
        # loading would reseed the global generators.
        changes = {"buffer_size": 1, "seed": None}
        kind = _ALGORITHMS[self._algorithm][0]
        return kind.load(io.BytesIO(self._zip), device="cpu", custom_objects=changes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_model"}

    def _prepare(self) -> None:
        self._observer = make_observer(self._model, self.instance, self._shortlist_setting)
        if self._observer.box is not None:
            self._scaling.prepare(self._observer.box)

    def _start(self) -> None:
        self._recurrent_state = None
        self._observer.start_episode()

    def _choose(self, observation: Observation) -> int:
        model_input = self._scaling(self._observer.observe(observation))
        nodes = self._observer.nodes()
        options: dict[str, Any] = {"state": self._recurrent_state, "deterministic": True}
        if isinstance(self._model, sb3_contrib.MaskablePPO):
            options["action_masks"] = observation["action_mask"][nodes].astype(bool)
        action, self._recurrent_state = self._model.predict(model_input, **options)
        return int(nodes[action])


def _weights(model: Any) -> bytes:
    tensors = (x.numpy().tobytes() for x in model.policy.state_dict().values())
    space = model.observation_space
    return b"".join([f"{model.policy} {space}".encode(), *tensors])


def _detect_algorithm(content: bytes, file: str) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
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
